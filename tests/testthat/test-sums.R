# Joint paths, totals, scores and hubs.

# Weekly counts that share a wandering factor within each of two regions.
wandering <- function(sd, series = 20, weeks = 150) {
  set.seed(1)
  factors <- replicate(2, arima.sim(list(ar = 0.8), weeks, sd = 1)) * sd
  region <- rep(1:2, length.out = series)
  data.frame(
    region = rep(c("east", "west")[region], each = weeks),
    site = rep(seq_len(series), each = weeks),
    week = as.Date("2021-01-09") + 7 * (seq_len(weeks) - 1),
    y = rpois(series * weeks, 100 * exp(factors[, region]))
  )
}

forecast_sites <- function(data, n.ahead = 4, ...) {
  renewal_forecast(
    y ~ 1, data, Inf, n.ahead, index = "week", key = c("region", "site"),
    period = 1, ...
  )
}

paths_of <- function(x, nsim = 2000) {
  table <- simulate(x, nsim, seed = 1)
  as.matrix(table[startsWith(names(table), "sim_")])
}

linked <- forecast_sites(wandering(0.15))

test_that("paths keep each step's law, and the user's stream", {
  set.seed(2)
  seed <- .Random.seed
  table <- simulate(linked, 4000, seed = 1)
  expect_identical(.Random.seed, seed)
  expect_identical(names(table)[1:4], c("region", "site", "index", "sim_1"))
  paths <- as.matrix(table[-(1:3)])
  expect_close(rowMeans(paths) / linked$pred, 1, 0.02)
  expect_close(apply(paths, 1, sd) / linked$se, 1, 0.06)
  expect_false(identical(simulate(linked), simulate(linked)))
})

test_that("independent series and steps stay so, with a total too", {
  skip_on_cran()
  data <- wandering(0, 100)
  ahead <- forecast_sites(data)
  paths <- paths_of(ahead)
  first <- seq(1, 400, by = 4)
  expect_close(var(colSums(paths[first, ])) / sum(ahead$se[first]^2), 1, 0.25)
  expect_lt(mean(abs(cor(t(paths[first, ]))[upper.tri(diag(100))])), 0.05)
  running <- update(ahead, cumulative = TRUE)
  expect_close(mean(running$se[first + 3]^2) / 400, 1, 0.2)
  skip_on_cran()
  bounded <- renewal_forecast(
    y ~ 1, data[data$site <= 12, ], 400, index = week, key = site, period = 1
  )
  expect_close(aggregate(bounded)$se^2 / sum(bounded$se^2), 1, 0.3)
})

test_that("series that move together, and errors that last, widen a total", {
  skip_on_cran()
  # Given the factor's last value, its next has the sd 0.15, and the one after
  # has the correlation 0.8 / sqrt(1.64) with it.
  paths <- paths_of(linked)
  first <- seq(1, 80, by = 4)
  r <- cor(t(paths[first, ]))
  expect_close(mean(r[1:10, 1:10][upper.tri(diag(10))]), 0.65, 0.2)
  expect_lt(mean(r[1:10, 11:20]), 0.4)
  regions <- aggregate(linked, by = "region")
  expect_close(regions$se[c(1, 5)] / regions$pred[c(1, 5)], 0.16, 0.04)
  expect_close(cor(t(paths_of(regions)[1:2, ]))[1, 2], 0.62, 0.15)
  skip_on_cran()
  data <- wandering(0.15, 6)
  bounded <- renewal_forecast(
    y ~ 1, data[data$region == "east", ], 1000, index = week, key = site,
    period = 1
  )
  expect_gt(aggregate(bounded)$se^2 / sum(bounded$se^2), 2)
})

test_that("a total's means and paths are the sums of its terms'", {
  skip_on_cran()
  total <- aggregate(linked, by = "region", over = 3)
  group <- paste(linked$key$region, linked$index > linked$index[3])
  expect_close(total$pred, rowsum(linked$pred, group))
  expect_close(paths_of(total, 5), rowsum(paths_of(linked, 5), group))
  expect_identical(as.data.frame(total)$partial, c(FALSE, TRUE, FALSE, TRUE))
  expect_identical(total$index, rep(linked$index[c(1, 4)], 2))
  expect_close(
    total$lower[, 2] / apply(paths_of(total), 1, quantile, 0.025), 1, 0.03
  )
  whole <- aggregate(total)
  expect_close(whole$pred, rowsum(total$pred, total$index))
  expect_identical(whole$partial, c(FALSE, TRUE))
  running <- update(linked, cumulative = TRUE)
  expect_close(
    paths_of(running, 5)[1:4, ], apply(paths_of(linked, 5)[1:4, ], 2, cumsum)
  )
  expect_refusal(aggregate(linked, by = "town"), "argument", "region")
})

test_that("days add up to the calendar's weeks and months", {
  set.seed(1)
  days <- data.frame(day = as.Date("2024-01-01") + 0:86, y = rpois(87, 20))
  ahead <- renewal_forecast(
    y ~ 1, days, Inf, 35, index = day, members = "regression"
  )
  for (unit in c("week", "month")) {
    total <- aggregate(ahead, over = unit)
    expected <- tapply(ahead$pred, cut(ahead$index, unit), sum)
    expect_close(total$pred, expected)
    expect_identical(format(total$index), names(expected))
    expect_identical(
      total$partial,
      as.vector(table(cut(ahead$index, unit)) < c(week = 7, month = 30)[unit])
    )
    past <- tapply(days$y, cut(days$day, unit), sum)
    expect_close(total$x[1:2], past[1:2])
  }
  expect_match(printed(total), "partial")
})

test_that("scores are the weighted interval score, against seasonal naive", {
  ahead <- renewal_forecast(window(ldeaths, end = c(1978, 12)), Inf, 12)
  y <- ldeaths[61:72]
  alpha <- c(0.05, 0.2)
  scores <- accuracy(ahead, ldeaths, probs = c(0.025, 0.1, 0.5, 0.9, 0.975))
  # As Bracher and others define it.
  wis <- function(median, lower, upper) {
    intervals <- upper - lower +
      (pmax(lower - y, 0) + pmax(y - upper, 0)) %*% diag(2 / alpha)
    (abs(y - median) / 2 + intervals %*% (alpha / 2)) / 2.5
  }
  limits <- function(x) unclass(x)[, 2:1]
  expect_close(
    scores$wis, wis(c(ahead$median), limits(ahead$lower), limits(ahead$upper)),
    1e-8
  )
  reach <- outer(
    rep(sqrt(mean(diff(ldeaths[1:60], 12)^2)), 12), qnorm(1 - alpha / 2)
  )
  last <- ldeaths[49:60]
  expect_close(scores$baseline_wis, wis(last, last - reach, last + reach), 1e-8)
  expect_identical(accuracy(ahead, y)$wis, accuracy(ahead, ldeaths)$wis)
  all <- summary(scores, by = NULL)
  expect_close(all$ratio, sum(scores$wis) / sum(scores$baseline_wis))
  expect_close(all$below_80, mean(y < ahead$lower[, 1]))
  expect_identical(outcome(list(plot(scores), plot(ahead, actual = y))), "ok")
  expect_refusal(accuracy(ahead, c(ldeaths)), "data", "72 counts")
})

test_that("a backtest is the forecaster on the rows up to each origin", {
  set.seed(1)
  data <- wandering(0.15, 4, 60)
  data$x <- rnorm(240)
  data <- data[-c(1:20, 110:112, 239:240), ]
  run <- function(data, ...) {
    renewal_forecast(
      y ~ x, data, Inf, index = week, key = c(region, site), ...,
      members = "regression"
    )
  }
  ahead <- suppressMessages(run(data, newdata = data.frame(x = c(0, 0, 0))))
  scores <- renewal_cv(ahead, origins = 2)
  weeks <- sort(unique(data$week))
  expect_identical(unique(scores$origin), weeks[c(54, 57)])
  for (origin in as.list(weeks[c(54, 57)])) {
    next_rows <- data[data$week > origin & data$week <= origin + 21, ]
    then <- suppressMessages(run(
      data[data$week <= origin, ], newdata = next_rows
    ))
    own <- scores[scores$origin == origin, ]
    expect_close(own$pred, then$pred, 1e-8)
    expect_close(own$wis, accuracy(then, data)$wis, 1e-8)
    expect_identical(own$horizon, as.integer(own$index - origin) %/% 7L)
  }
  expect_identical(renewal_cv(ahead, origins = weeks[c(54, 57)]), scores)
  expect_identical(nrow(summary(scores, by = "site")), 4L)
  totals <- renewal_cv(aggregate(linked, by = "region"), origins = 1)
  seen <- wandering(0.15)
  seen <- seen[seen$week > totals$origin[1], ]
  expect_close(
    totals$observed, t(tapply(seen$y, seen[c("region", "week")], sum))
  )
})

test_that("a backtest takes a plain series, and totals that vary", {
  skip_on_cran()
  set.seed(1)
  tests <- sample(80:120, 31, TRUE)
  y <- rbinom(30, tests, 0.3)
  scores <- renewal_cv(renewal_forecast(y, tests), origins = 1)
  expect_close(scores$pred, renewal_forecast(y[-30], tests[-31])$pred)
  plain <- renewal_cv(renewal_forecast(ldeaths, Inf, 2), origins = 1)
  then <- renewal_forecast(window(ldeaths, end = c(1979, 10)), Inf, 2)
  expect_close(plain$pred, then$pred)
  expect_close(plain$origin, 1979.75)
})

test_that("a fit's rolling scores gain the same columns", {
  y <- c(2, 4, 3, 9, 5)
  scores <- renewal_cv(fixed_fit(y, 0.3, 20), initial = 3, probs = 0.5)
  expect_close(scores$wis, abs(y[4:5] - qbinom(0.5, 20, 0.3)))
  expect_close(scores$baseline_wis, abs(diff(y))[3:4])
  expect_close(scores$upper_95, qbinom(0.975, 20, 0.3))
})

test_that("update() makes the same request, also after saving", {
  skip_on_cran()
  data <- wandering(0.15)
  early <- forecast_sites(data[data$week < max(data$week), ], level = 50)
  saved <- unserialize(serialize(aggregate(early, by = "region"), NULL))
  expect_identical(
    update(saved, data = data)$upper,
    aggregate(forecast_sites(data, level = 50), by = "region")$upper
  )
  expect_length(update(early, n.ahead = 1)$pred, 20)
  columns <- renewal_forecast(cbind(mdeaths, fdeaths)[1:60, ], Inf, period = 12)
  expect_close(
    update(columns, cbind(mdeaths, fdeaths))$pred,
    renewal_forecast(cbind(mdeaths, fdeaths), Inf)$pred, 1e-6
  )
})

test_that("a hub's horizons count from one date, to each week's last day", {
  data <- wandering(0.15, 12)
  data <- data[-150, ]
  last <- max(data$week)
  ahead <- forecast_sites(data, 2)
  hub <- renewal_hub(ahead, "cases", last + 7, c(0.1, 0.9), samples = 3)
  expect_named(hub, c(
    "reference_date", "target", "horizon", "target_end_date", "location",
    "output_type", "output_type_id", "value"
  ))
  expect_identical(hub$target_end_date, hub$reference_date + 7 * hub$horizon)
  expect_identical(unique(hub$horizon[hub$location == "east_1"]), 0:1)
  expect_identical(unique(hub$horizon[hub$location == "west_2"]), 0:1)
  each <- aggregate(ahead, c("region", "site"))
  expect_ratio(
    hub$value[hub$output_type == "quantile"], t(quantile(each, c(0.1, 0.9))),
    1.03
  )
  expect_false(anyDuplicated(hub[-8]) > 0)
  weeks <- data.frame(week = sprintf("2024-W%02d", 1:40), y = rep(4:8, 8))
  named <- renewal_forecast(y ~ 1, weeks, Inf, index = week, weeks = "us")
  row <- renewal_hub(named, "cases", "2024-10-12", 0.5, location = "US")
  expect_identical(row$target_end_date, as.Date("2024-10-12"))
  expect_identical(row$horizon, 0L)
  expect_refusal(renewal_hub(renewal_forecast(1:9, Inf), "a", last), "data")
})

test_that("a backtest fills the zeros that have no row", {
  set.seed(1)
  data <- data.frame(id = rep(1:12, each = 30), t = 1:30, y = rpois(360, 0.7))
  run <- function(data, ...) {
    renewal_cv(origins = 3, renewal_forecast(
      y ~ 1, data, Inf, 2, index = t, key = id, ...
    ))
  }
  sparse <- run(data[data$y > 0, ], absent = "zero", extend = "both")
  expect_close(sparse$wis, run(data)$wis, 1e-8)
})

test_that("independent counts add up over a long horizon", {
  set.seed(1)
  ahead <- renewal_forecast(rpois(2000, 5), Inf, 96, members = "regression")
  total <- aggregate(ahead, over = 96)
  expect_close(total$pred, 480, 20)
  expect_close(total$se / sqrt(480), 1, 0.4)
})

test_that("key columns may be named bare, as `key` is", {
  skip_on_cran()
  by_region <- aggregate(linked, by = region)
  expect_close(
    by_region$pred,
    c(t(tapply(linked$pred, list(linked$key$region, linked$index), sum)))
  )
  expect_refusal(aggregate(linked, by = regoin), "argument", "regoin")
  chosen <- "region"
  expect_identical(aggregate(linked, by = chosen)$key, by_region$key)
  scores <- accuracy(linked, rep(100, 80))
  expect_close(
    summary(scores, by = region)$wis, tapply(scores$wis, scores$region, mean)
  )
  apart <- forecast_sites(wandering(0.15, 4), pool = region)
  expect_length(apart$about$pools, 2)
})

test_that("a partial total is not compared with whole ones", {
  set.seed(1)
  days <- data.frame(day = as.Date("2024-01-01") + 0:86, y = rpois(87, 20))
  ahead <- renewal_forecast(y ~ 1, days, Inf, 14, index = day)
  scores <- accuracy(aggregate(ahead, over = "week"), c(80, 150, 60))
  expect_identical(is.na(scores$baseline_wis), c(TRUE, FALSE, TRUE))
  expect_close(
    summary(scores, by = NULL)$ratio, scores$wis[2] / scores$baseline_wis[2]
  )
  expect_identical(summary(scores)$ratio[1], NA_real_)
})

test_that("a print keeps its times apart, and does not fill the screen", {
  both <- cbind(mdeaths, fdeaths)
  ahead <- renewal_forecast(both, Inf, 2, members = "regression")
  expect_match(printed(ahead), "mdeaths Feb 1980")
  long <- data.frame(y = c(both), id = c(col(both)), year = c(time(both)))
  ahead <- renewal_forecast(y ~ 1, long, Inf, 2, index = year, key = id)
  expect_match(printed(ahead), "1980.083")
  expect_match(printed(renewal_cv(linked, origins = 2)), "24 of 160 rows")
  expect_refusal(
    renewal_forecast(y ~ 1, long, Inf, index = c(y, id, year)), "data"
  )
})

test_that("with no dates, later counts are found by time or by order", {
  both <- cbind(mdeaths, fdeaths)
  ahead <- renewal_forecast(
    window(both, end = c(1979, 9)), Inf, 3, members = "regression"
  )
  expect_close(accuracy(ahead, both)$observed, c(both[70:72, ]))
  expect_close(accuracy(ahead, both[70:72, 2:1])$observed, c(both[70:72, ]))
  expect_close(
    renewal_cv(ahead, origins = c(1978, 1978.5))$observed,
    c(both[50:52, ], both[56:58, ])
  )
})
