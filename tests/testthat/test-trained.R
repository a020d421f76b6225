# What a forecast keeps of its training, and what users can do with that.

set.seed(1)
shops <- expand.grid(month = months_from(50), site = 1:14)
shops$offer <- rbinom(700, 1, 0.3)
shops$mean <- with(shops, {
  20 * site * exp(0.5 * offer + 0.4 * sinpi(1:50 / 6))
})
shops$n <- rpois(700, shops$mean)
until <- function(k, sites = 1:14) {
  shops[shops$month <= months_from(k)[k] & shops$site %in% sites, ]
}
planned <- function(sites = 1:14) shops[shops$site %in% sites, 1:3]
offers <- function(sites = 1:14, ...) {
  forecast_months(
    until(46, sites), formula = n ~ offer, newdata = planned(sites),
    n.ahead = 2, ...
  )
}
ahead <- offers()

test_that("tidy() gives each series' log rate ratio", {
  for (x in list(ahead, offers(9:10), offers(9:10, members = "model"))) {
    table <- tidy(x)
    expect_named(table, c("site", "term", "estimate"))
    expect_identical(table$site, unique(x$key$site))
    expect_close(table$estimate, 0.5, 0.08)
  }
  expect_close(tidy(ahead, TRUE)$estimate, exp(tidy(ahead)$estimate))
  expect_identical(nrow(tidy(forecast_counts(lynx))), 0L)
})

test_that("carried on to the same data, a forecaster repeats itself", {
  cases <- list(
    ahead, offers(1:2), offers(pool = FALSE, members = "regression"),
    forecast_counts(ldeaths, n.ahead = 3)
  )
  for (x in cases) {
    expect_close(update(x, refit = FALSE)$pred / x$pred, 1, 1e-8)
  }
})

test_that("it follows later counts with the effects that it had", {
  for (sites in list(1:14, 9:10)) {
    old <- offers(sites)
    data <- until(48, sites)
    new <- update(old, data, refit = FALSE)
    later <- shops$month > max(data$month) & shops$site %in% sites
    expect_identical(new$index, shops$month[later])
    expect_ratio(new$pred, shops$mean[later], 1.2)
    expect_close(tidy(new)$estimate, tidy(old)$estimate, 0.01)
  }
  expect_refusal(update(ahead, pool = FALSE, refit = FALSE), "argument")
  expect_refusal(update(ahead, size = 1e4, refit = FALSE), "argument")
})

test_that("a new series, even alone, takes its pool's season and effects", {
  young <- tail(until(46, 14), 3)
  new <- update(offers(1:13), young, planned(14), refit = FALSE, n.ahead = 4)
  expect_ratio(new$pred, tail(shops$mean, 4), 1.2)
})

test_that("totals, paths, backtests and plots do not read the table again", {
  ahead$request$input$counts <- "gone"
  expect_identical(outcome(list(
    aggregate(ahead), simulate(ahead), renewal_cv(ahead, origins = 1),
    plot(ahead, type = "pattern"), tidy(ahead)
  )), "ok")
})

test_that("a backtest is the forecast that the earlier rows would give", {
  data <- site_months()[-c(5, 40:44), ]
  data$n[30] <- 9999
  scores <- renewal_cv(forecast_months(data, n.ahead = 3), origins = 1)
  early <- forecast_months(data[data$month < "2020-10-01", ], n.ahead = 3)
  expect_close(scores$pred, early$pred, 1e-8)
})

test_that("`observed` completes a period that has begun", {
  set.seed(1)
  data <- expand.grid(day = days_from(200), site = 1:3)
  data$n <- rpois(600, 20)
  run <- function(data) {
    forecast_counts(n ~ 1, data, index = day, key = site, n.ahead = 10)
  }
  rest <- aggregate(run(data), over = "week")
  whole <- aggregate(run(data), over = "week", observed = TRUE)
  seen <- c(sum(data$n[data$day >= "2024-07-15"]), 0)
  expect_identical(c(rest$partial, whole$partial), c(TRUE, logical(3)))
  expect_close(whole$pred - rest$pred, seen)
  expect_close(quantile(whole) - quantile(rest), rep(seen, 5), 1)
  later <- expand.grid(day = days_from(10, "2024-07-19"), site = 1:3, n = 1)
  expect_close(accuracy(whole, later)$observed, seen + c(9, 21))
  data$n[199] <- NA
  expect_true(aggregate(run(data), over = "week", observed = TRUE)$partial[1])
})

test_that("a fit's forecast has sums and paths, of independent series", {
  data <- site_months()[1:108, ]
  fit_of <- function(data) {
    renewal_fit(n ~ site, data, Inf, order = 0, index = month, key = site)
  }
  for (data in list(data, data[-108, ])) {
    mean <- 3 * sum(tapply(data$n, data$site, mean))
    total <- aggregate(predict(fit_of(data), 3), over = "quarter")
    expect_identical(total$index, as.Date("2021-01-01"))
    expect_false(total$partial)
    expect_close(total$pred, mean, 1e-2)
    expect_close(quantile(total, 1:9 / 10), qpois(1:9 / 10, mean), 2)
  }
  fit <- fixed_fit(c(1, 0, 1), c(0.9, 0.1), 1)
  paths <- as.matrix(simulate(predict(fit, 2), 4000, seed = 1)[-1])
  expect_frequencies(
    path_counts(t(paths), 1), c(0.1 * 0.9, 0.9 * 0.1, 0.1 * 0.1, 0.9 * 0.9)
  )
  running <- aggregate(predict(fit, 2, cumulative = TRUE), over = 2)
  expect_close(running$pred, 0.9 + 0.82)
  expect_close(quantile(running, 1), 2)
})

test_that("the default fits models only to short records", {
  set.seed(1)
  expect_named(forecast_counts(rpois(50, 9))$about$weights, "regression")
  expect_length(forecast_counts(rpois(40, 9))$about$weights, 2)
})

test_that("Texas house sales are forecast far better than by last year's", {
  skip_if_not_installed("ggplot2")
  ahead <- forecast_counts(
    sales ~ 1, ggplot2::txhousing, index = c(year, month), key = city,
    n.ahead = 6
  )
  scores <- summary(renewal_cv(ahead), by = NULL)
  expect_lt(scores$ratio, 0.75)
  expect_close(scores$below_95 + scores$above_95, 0.05, 0.03)
})
