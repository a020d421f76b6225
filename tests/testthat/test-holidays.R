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
