# A forecast as the baseline: slow rises, totals, nowcasts and summaries.

weekly <- function(means, seed = 1) {
  set.seed(seed)
  data.frame(
    week = as.Date("2021-01-04") + 7 * (c(row(means)) - 1),
    site = c(col(means)),
    n = rpois(length(means), means), step = c(row(means))
  )
}

usual_of <- function(data, formula = n ~ 1, ...) {
  forecast_counts(
    formula, data[data$step <= 156, ], index = "week", key = "site", ...
  )
}

test_that("a slow rise in a wandering series sounds, and stays in alarm", {
  set.seed(1)
  walk <- replicate(20, arima.sim(list(ar = 0.98), 180, sd = 0.06))
  data <- weekly(2000 * exp(walk) * 5^(pmax(1:180 - 156, 0) / 24))
  table <- as.data.frame(renewal_monitor(usual_of(data), data))
  expect_gt(mean(matrix(table$alarm, 24)[12:24, ]), 0.8)
})

test_that("neither one zero nor steady growth locks the chart", {
  steady <- weekly(matrix(200, 208, 30))
  steady$n[steady$step == 157] <- 0
  growing <- weekly(500 * exp(0.01 * 1:256) %o% rep(1, 15))
  for (data in list(steady, growing)) {
    x <- renewal_monitor(usual_of(data), data)
    expect_lt(sum(x$table$alarm), qpois(0.995, x$false_alarms))
    expect_lte(x$false_alarms, 0.01 * nrow(x$table))
  }
})

test_that("p-values of sparse counts keep the Poisson's tail", {
  data <- weekly(matrix(0.08, 182, 300))
  table <- as.data.frame(renewal_monitor(usual_of(data), data))
  poisson <- ppois(table$observed - 1, table$expected, lower.tail = FALSE)
  expect_gt(min(table$p_value / poisson), 0.5)
  expect_ratio(median(table$p_value[table$observed == 2]), 0.003, 2.5)
})

test_that("a total shows a rise that no series does, and keeps covariates", {
  means <- matrix(20, 170, 60)
  means[168:170, ] <- 24
  set.seed(2)
  offer <- matrix(rep(runif(170) < 0.3, 60), 170)
  data <- transform(weekly(means * 2^offer), offer = 1 * c(offer))
  usual <- usual_of(data, n ~ offer, newdata = data[data$step == 157, -3])
  table <- tidy(renewal_monitor(aggregate(usual), data))
  expect_equal(table$observed, c(rowsum(data$n, data$step))[157:170])
  expect_ratio(table$expected[1:11], 1200 * 2^offer[157:167, 1], 1.04)
  expect_identical(which(table$alarm), 12:14)
  groups <- data.frame(site = 1:60, half = c("a", "b"))
  fortnights <- tidy(renewal_monitor(aggregate(usual, groups, 2), data))
  expect_identical(fortnights$half, rep(c("a", "b"), each = 7))
  expect_equal(sum(fortnights$observed), sum(table$observed))
  late <- data[data$site != 1 | data$step < 170, ]
  expect_identical(
    is.na(tidy(renewal_monitor(aggregate(usual), late))$observed), 1:14 == 14
  )
})

test_that("totals of a ts, and of shares, are watched", {
  deaths <- cbind(mdeaths, fdeaths)
  usual <- aggregate(forecast_counts(window(deaths, end = c(1977, 12))))
  table <- tidy(renewal_monitor(usual, window(deaths, start = 1978)))
  expect_equal(table$time, c(time(ldeaths))[49:72])
  expect_equal(table$observed, ldeaths[49:72])
  data <- transform(weekly(matrix(300, 166, 5)), tested = n)
  data$n <- rbinom(830, data$tested, ifelse(data$step == 166, 0.26, 0.2))
  usual <- renewal_forecast(
    n ~ 1, data[data$step <= 156, ], tested, index = week, key = site
  )
  table <- tidy(renewal_monitor(aggregate(usual), data))
  expect_ratio(
    table$expected, tail(rowsum(data$tested, data$step), 10) / 5, 1.04
  )
  expect_identical(which(table$alarm), 10L)
})

test_that("a nowcast sounds before its reports are in", {
  shares <- dnbinom(0:20, 2, mu = 4)
  all <- late_reports(shares, 200, 140, 8)$final
  today <- max(all$day)
  rising <- all$site == 2 & all$day > today - 4
  all$n[rising] <- 2 * all$n[rising]
  known <- all[all$entered <= today, ]
  before <- nowcast_of(known, as_of = today - 7)
  x <- renewal_monitor(before, known)
  last <- x$table[x$table$index > today - 4, ]
  expect_identical(last$alarm[last$site == 2], rep(TRUE, 4))
  expect_lt(sum(x$table$alarm), 4 + qpois(0.995, x$false_alarms))
  expect_ratio(last$reported_share, rev(cumsum(shares)[1:4]), 1.15)
  expect_lt(max(last$observed[last$index > today - 2]), 200)
  later <- known[known$entered > today - 7, ]
  expect_identical(renewal_monitor(before, later)$table, x$table)
  now <- nowcast_of(known)
  expect_identical(summary(renewal_monitor(now))$site[1], 2L)
  total <- tidy(renewal_monitor(aggregate(now)))
  expect_ratio(total$expected, 1600 * total$reported_share, 1.1)
})

test_that("summaries and plots put the series in alarm first", {
  means <- matrix(100, 166, 9)
  means[164:166, 8] <- 300
  means[166, 7] <- 150
  means[160, 9] <- 200
  data <- weekly(means)
  x <- renewal_monitor(usual_of(data), data, alpha = 1e-4)
  table <- summary(x)
  expect_identical(table$site[1:3], c(8L, 7L, 9L))
  expect_identical(table$alarm, 1:9 <= 2)
  expect_identical(table$since[1:3], data$week[c(164, 166, NA)])
  expect_identical(table$alarms[1:4], c(3L, 1L, 1L, 0L))
  expect_equal(table$observed[1], sum(data$n[data$site == 8][164:166]))
  expect_ratio(table$ratio[1:2], c(3, 1.6), 1.2)
  expect_match(printed(x), "Now in alarm: 8; 7")
  skip_if_not_installed("ggplot2")
  expect_message(drawn <- ggplot2::autoplot(x), "6 of 9")
  expect_match(levels(drawn$data$series)[1], "8")
  expect_identical(outcome(print(drawn)), "ok")
})

test_that("a total keeps its series' closed days, and their period", {
  data <- weekly(matrix(100 + 50 * sinpi(1:180 / 6), 180, 4))
  data$day <- as.Date("2024-01-01") +
    with(data, step - 1 + (step - 1) %/% 5 * 2)
  past <- data[data$step <= 168, ]
  for (usual in list(
    forecast_counts(n ~ 1, past, index = step, key = site, period = 12),
    forecast_counts(n ~ 1, past, index = day, key = site, absent = "closed")
  )) {
    table <- tidy(renewal_monitor(aggregate(usual), data))
    expect_equal(table$observed, c(rowsum(data$n, data$step))[169:180])
    if (is.numeric(table$index)) {
      expect_ratio(table$expected, 400 + 200 * sinpi(1:12 / 6), 1.08)
    }
  }
})

test_that(
  "a chosen model is watched, though its far forecast is out of reach",
  {
    sold <- c(
      numeric(15), 48, 102, 74, 73, 38, 27, 3, 12, 2, 1, 31, 25, 0, 4, 4, 89, 2,
      21, 25
    )
    fit <- renewal_fit(sold, Inf, order = 1, shock = "gamma", feedback = TRUE)
    watch <- renewal_monitor(fit, c(133, 120))
    expect_close(
      as.data.frame(watch)$threshold[1], quantile(predict(fit), 0.99)
    )
    set.seed(1)
    visits <- sample(9000:12000, 25)
    waits <- rbinom(25, visits, plogis(rnorm(25, -1.7, 0.3)))
    fit <- renewal_fit(
      waits[-25], visits[-25], order = 1, latent = TRUE,
      fixed = c(h1 = 0.57, h2 = 0.08, latent_sd = 0.33, latent_ar = 0.45)
    )
    expect_false(can_look_back(fit))
    small <- renewal_fit(discoveries, Inf, order = 1, latent = TRUE)
    expect_output(print(renewal_monitor(small, 3)), "1 and 12")
  }
)
