skip_if_not_installed("timeDate")

test_that("days off are those that governments publish", {
  days_off <- function(code, year) {
    date <- renewal_holidays(
      code, paste0(year, "-01-01"), paste0(year, "-12-31")
    )$date
    format(date[!as.POSIXlt(date)$wday %in% c(0, 6)], "%m%d")
  }
  # The US Office of Personnel Management's list, without Inauguration Day.
  expect_identical(days_off("US", 2021), c(
    "0101", "0118", "0215", "0531", "0618", "0705", "0906", "1011", "1111",
    "1125", "1224", "1231"
  ))
  # The British government's list for England and Wales.
  expect_identical(days_off("GB", 2021), c(
    "0101", "0402", "0405", "0503", "0531", "0830", "1227", "1228"
  ))
  skip_if_not_installed("timeDate", "4022.108")
  expect_identical(days_off("GB", 2022), c(
    "0103", "0415", "0418", "0502", "0602", "0603", "0829", "0919", "1226",
    "1227"
  ))
  for (code in names(holiday_countries)) expect_true(
    "1225" %in% days_off(code, 2024)
  )
  expect_refusal(days_off("AU", 2024), "argument", "\"US\".*data.frame")
})

# Two years of days and four weeks more, where a holiday multiplies each site's
# mean by its factor. The last weeks have Thanksgiving and Christmas.
holiday_sales <- function(factors, mean = 100) {
  set.seed(1)
  data <- expand.grid(
    day = days_from(730, "2023-01-01"), site = seq_along(factors)
  )
  off <- data$day %in% renewal_holidays("US", "2023-01-01", "2024-12-31")$date
  data$mean <- mean * ifelse(off, factors[data$site], 1)
  data$n <- rpois(nrow(data), data$mean)
  split(data, ifelse(data$day < "2024-11-20", "past", "later"))
}

with_days_off <- function(data, holidays = "US", n.ahead = 41, ...) {
  forecast_counts(
    n ~ 1, data, index = "day", key = "site", n.ahead = n.ahead,
    holidays = holidays, ...
  )
}

test_that("a shop may be shut, busier or no different on a holiday", {
  data <- holiday_sales(c(0, 0.5, 1, 4))
  ahead <- with_days_off(data$past)
  expect_close((ahead$pred + 20) / (data$later$mean + 20), 1, 0.15)
  table <- tidy(ahead, exponentiate = TRUE)
  expect_close(
    table$estimate[table$term == "Thanksgiving"] / 4, c(0, 0.5, 1, 4) / 4, 0.1
  )
  expect_match(printed(summary(ahead)), "Thanksgiving")
  expect_close(update(ahead, refit = FALSE)$pred / ahead$pred, 1, 1e-8)
  expect_identical(outcome(list(
    plot(ahead, type = "pattern"), renewal_cv(ahead, origins = 1),
    aggregate(ahead)
  )), "ok")
})

test_that("every member and family sees them", {
  data <- holiday_sales(0.5)
  short <- tail(data$past, 330)
  for (members in c("model", "auto")) {
    expect_ratio(
      with_days_off(short, members = members)$pred, data$later$mean, 1.2
    )
  }
  ahead <- renewal_forecast(
    n ~ 1, data$past, 1000, 41, index = day, holidays = "US"
  )
  expect_ratio(ahead$pred, data$later$mean, 1.15)
})

test_that("holidays that do nothing change next to nothing", {
  past <- holiday_sales(1)$past
  expect_ratio(with_days_off(past)$pred, with_days_off(past, NULL)$pred, 1.05)
})

test_that("a table may name regions, and holidays never yet seen", {
  data <- holiday_sales(c(0.4, 1))
  table <- cbind(renewal_holidays("US", "2023-01-01", "2025-01-31"), site = 1)
  table$name[table$date == "2024-12-25"] <- "Coronation"
  expect_ratio(with_days_off(data$past, table)$pred, data$later$mean, 1.15)
  prophet <- data.frame(ds = format(table$date), holiday = table$name, site = 1)
  expect_identical(
    with_days_off(data$past, prophet)$pred, with_days_off(data$past, table)$pred
  )
  expect_caution(
    with_days_off(data$past, table$date[1:20]), "holidays", "ends on"
  )
  expect_refusal(forecast_counts(lynx, holidays = "US"), "data", "index")
})

test_that("hours, weeks and months lose their working days", {
  set.seed(1)
  day <- days_from(3654, "2015-01-05")
  off <- day %in% renewal_holidays("GB", day[1], day[3654])$date
  mean <- 400 * (!off & as.POSIXlt(day)$wday %in% 1:5)
  steps <- list(week = 40, month = 12)
  for (over in names(steps)) {
    all <- suppressMessages(
      renewal_counts(data.frame(day, mean), day, over = over, count = mean)
    )
    all <- head(all, -1)
    past <- transform(head(all, -steps[[over]]), n = rpois(length(n), n))
    ahead <- forecast_counts(
      n ~ 1, past, index = day, n.ahead = steps[[over]], holidays = "GB",
      members = "regression"
    )
    expect_ratio(ahead$pred, tail(all$n, steps[[over]]), 1.15)
  }
  hour <- as.POSIXct("2024-01-01", tz = "UTC") + 3600 * 0:3575
  mean <- (30 + 20 * sinpi(0:3575 / 12)) / (1 + as.Date(hour) %in% day[off])
  data <- data.frame(hour, n = rpois(3576, mean))
  ahead <- forecast_counts(
    n ~ 1, data[1:3504, ], index = hour, n.ahead = 72, holidays = "GB"
  )
  expect_ratio(ahead$pred, mean[3505:3576], 1.25)
})

test_that("times ahead skip the holidays that have been closed", {
  data <- lapply(holiday_sales(0), function(x) {
    x[x$mean > 0 & as.POSIXlt(x$day)$wday %in% 1:5, ]
  })
  ahead <- with_days_off(
    data$past, n.ahead = nrow(data$later), absent = "closed"
  )
  expect_identical(ahead$index, data$later$day)
})

test_that("an event belongs to its step, on whatever day it is dated", {
  set.seed(1)
  weeks <- data.frame(day = as.Date("2016-01-03") + 7 * 0:199)
  sundays <- weeks$day[1] + 7 * c(20, 75, 130, 170, 201)
  weeks$y <- rpois(200, ifelse(weeks$day %in% sundays, 100, 400))
  ahead <- suppressWarnings(renewal_forecast(
    y ~ 1, weeks, Inf, 2, index = day, holidays = sundays
  ))
  expect_close(ahead$pred / c(400, 100), 1, 0.15)
  expect_close(tidy(ahead, TRUE)$estimate[1], 0.25, 0.05)
  months <- data.frame(day = seq(as.Date("2017-01-01"), by = "month", len = 53))
  closed <- months$day[42:43]
  months$y <- rpois(53, ifelse(months$day %in% closed, 50, 800))
  ahead <- suppressWarnings(renewal_forecast(
    y ~ 1, months, Inf, 2, index = day, holidays = closed
  ))
  expect_close(ahead$pred / 800, 1, 0.06)
})

test_that("idle holidays do not take up an epidemic's season", {
  skip_if_not_installed("timeDate")
  set.seed(2)
  data <- expand.grid(day = as.Date("2019-07-01") + 7 * 0:259, area = 1:8)
  season <- as.numeric(data$day - data$day[1]) / 365.25
  year <- floor(season) + 1
  peak <- rnorm(5, 0.58, 0.06)[year]
  height <- 400 * exp(rnorm(5))[year]
  data$y <- rpois(nrow(data), 2 + height * exp(-80 * (season %% 1 - peak)^2))
  ahead <- renewal_forecast(
    y ~ 1, data, Inf, index = day, key = area, holidays = "FR"
  )
  expect_close(tidy(ahead, TRUE)$estimate, 1, 0.12)
})

test_that("a list of holidays may begin after the data, but must meet them", {
  set.seed(3)
  all <- as.Date(outer(2021:2024, c("-01-01", "-05-01", "-12-25"), paste0))
  data <- data.frame(day = seq(as.Date("2021-01-04"), max(all) - 1, 1))
  data$y <- rpois(nrow(data), ifelse(data$day %in% all, 50, 200))
  run <- function(from) {
    renewal_forecast(y ~ 1, data, Inf, index = day, holidays = all[all >= from])
  }
  expect_close(run("2023-01-01")$pred, 50, 10)
  expect_refusal(run("2024-12-01"), "data", "none at a time with a count")
})

test_that("the dates that timeDate lacks are there from their first year", {
  skip_if_not_installed("timeDate")
  has <- function(code, date) nrow(renewal_holidays(code, date, date)) > 0
  expect_true(all(
    has("IT", "2024-06-02"), has("IT", "2026-10-04"), has("DE", "2017-10-31"),
    has("CA", "2021-09-30")
  ))
  expect_false(any(
    has("IT", "2025-10-04"), has("DE", "2018-10-31"), has("CA", "2020-09-30")
  ))
})
