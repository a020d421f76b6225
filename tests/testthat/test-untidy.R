# Rhythms of reporting, dates and names, as real tables have them.

test_that("a weekly report keeps its size whichever day the table ends on", {
  set.seed(1)
  data <- data.frame(day = days_from(140))
  data$n <- rpois(140, 700) * (1:140 %% 7 == 0)
  for (last in c(140, 137)) {
    ahead <- forecast_counts(
      n ~ 1, data[1:last, ], index = day, n.ahead = 7, members = "regression"
    )
    expect_ratio(sum(ahead$pred), 700, 1.08)
  }
  data$n[data$n == 0] <- NA
  expect_refusal(forecast_counts(n ~ 1, data), "data", "no count on Monday")
})

test_that("a series that is open only in winter keeps its dates and shape", {
  set.seed(1)
  winter <- function(year) days_from(62, paste0(year, "-12-01"))
  data <- data.frame(day = do.call(c, lapply(2013:2016, winter)))
  data$n <- rpois(248, rep(c(100, 40), each = 31))
  ahead <- as.data.frame(forecast_counts(
    n ~ 1, data, index = day, absent = "closed",
    newdata = data.frame(day = winter(2017))
  ))[c(10, 50), ]
  expect_ratio(ahead$pred, c(100, 40), 1.15)
  expect_close(ahead$time, 2018 + c(-22, 18) / 365, 0.01)
})

test_that("an absent time takes a shared covariate from other series", {
  set.seed(1)
  data <- expand.grid(day = days_from(700), shop = 1:12)
  data$feast <- 1 * (data$day %in% days_from(730)[seq(9, 730, 53)])
  data$n <- rpois(8400, ifelse(data$feast, 0.5, 20))
  expect_message(
    fit <- renewal_fit(
      n ~ feast, data[data$n > 0, ], size = Inf, order = 0, index = day,
      key = shop, absent = "zero", extend = "both"
    ),
    "other series"
  )
  whole <- glm(n ~ feast, poisson, data)
  expect_close(coef(fit)[["feast"]], coef(whole)[["feast"]], 1e-4)
})

test_that("dates in `newdata` are its index, whatever their name", {
  set.seed(1)
  data <- data.frame(day = days_from(140), offer = rbinom(140, 1, 0.3))
  data$n <- rpois(140, 20 + 60 * data$offer)
  run <- function(rows, newdata) {
    forecast_counts(
      n ~ offer, data[rows, ], index = day, newdata = newdata,
      members = "regression"
    )
  }
  fit <- renewal_fit(n ~ offer, data, size = Inf, order = 0, index = day)
  for (label in c("Day", "when")) {
    later <- data.frame(days_from(144)[144:141], offer = c(1, 0, 0, 0))
    names(later)[1] <- label
    expect_ratio(run(1:140, later)$pred, c(20, 20, 20, 80), 1.15)
    watch <- as.data.frame(renewal_monitor(fit, cbind(later, n = 20)))
    expect_ratio(watch$expected, c(20, 20, 20, 80), 1.15)
  }
  ahead <- run(1:133, data.frame(day = days_from(161)[134:161], offer = 0))
  expect_caution(update(ahead, data = data), "newdata", "21 of the 28")
})

test_that("an index may be a year with a month, quarter, week or day", {
  first_ahead <- function(...) {
    data <- data.frame(..., n = 5)
    forecast_counts(
      n ~ 1, data, index = setdiff(names(data), "n"), members = "regression"
    )$index
  }
  years <- function(each) rep(2018:2019, each = each)
  new_year <- as.Date("2020-01-01")
  expect_identical(first_ahead(year = years(12), month = 1:12), new_year)
  expect_identical(first_ahead(a = month.abb, b = years(12)), new_year)
  expect_identical(first_ahead(year = years(4), k = 1:4), new_year)
  expect_identical(first_ahead(year = years(52), k = 1:52), new_year - 2)
  expect_identical(first_ahead(year = 2019, month = 12, day = 1:31), new_year)
})

test_that("months and weeks in one table are refused", {
  data <- rbind(
    data.frame(land = "M", year = rep(2016:2019, each = 12), k = 1:12, n = 9),
    data.frame(land = "W", year = rep(2016:2019, each = 52), k = 1:52, n = 2)
  )
  data$when <- paste(data$year, data$k, sep = "-")
  expect_refusal(
    forecast_counts(n ~ 1, data, index = when, key = land), "data",
    "weeks .* months"
  )
})

test_that("a week 53 that its year lacks is explained", {
  day <- do.call(c, lapply(2003:2006, function(year) {
    as.Date(paste0(year, "-01-01")) + 7 * 0:51
  }))
  data <- data.frame(week = format(day, "%Y-W%V"), n = 20)
  expect_refusal(
    forecast_counts(n ~ 1, data, index = week), "data",
    "2005-W53.*no week 53.*year before"
  )
})

test_that("keys that are not ASCII are read from a file", {
  skip_if_not(l10n_info()[["UTF-8"]])
  data <- site_months()[1:72, ]
  data$site <- rep(c("S\u00e3o Paulo", "Lima"), each = 36)
  path <- tempfile()
  write.csv(data, path, row.names = FALSE)
  data <- read.csv(path)
  expect_setequal(forecast_months(data)$key$site, data$site)
  fit <- renewal_fit(n ~ 1, data, Inf, order = 0, index = month, key = site)
  expect_close(coef(fit), mean(data$n), 1e-4)
  data$n[2] <- 2e8
  expect_caution(forecast_months(data), "failures", "Paulo")
})

test_that("a key may have the name of a column of the results", {
  for (name in c("origin", "time", "index", "pred", "horizon", "partial")) {
    data <- setNames(site_months(), c("month", name, "n"))
    ahead <- forecast_counts(n ~ 1, data, index = month, key = (name))
    tables <- list(
      as.data.frame(ahead), simulate(ahead), renewal_cv(ahead, origins = 1)
    )
    for (table in tables) {
      expect_identical(anyDuplicated(names(table)), 0L)
      expect_identical(table[[1]], letters[1:12])
    }
  }
})

test_that("a backtest takes as many origins as the data hold", {
  set.seed(1)
  ahead <- forecast_counts(ts(rpois(30, 20), frequency = 12), n.ahead = 12)
  expect_length(unique(renewal_cv(ahead)$origin), 2)
})

test_that("requests that are too large are refused", {
  set.seed(1)
  many <- ts(matrix(rpois(12000, 20), 60), frequency = 12)
  expect_refusal(forecast_counts(many, n.ahead = 1e6), "too_large")
  expect_refusal(renewal_fit(rpois(100, 3), Inf, order = 12), "too_large")
  expect_refusal(renewal_fit(rpois(200, 1e6), Inf, order = 2), "too_large")
})
