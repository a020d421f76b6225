# The times ahead, when some are closed; zones; and the two kinds of week.

next_times <- function(times, count, ...) {
  data <- data.frame(at = times, y = rep_len(c(3, 5, 4), length(times)), ...)
  fit <- if (...length() == 0) {
    renewal_fit(y ~ 1, data, Inf, order = 0, index = "at", absent = "closed")
  } else {
    renewal_fit(
      y ~ 1, data, Inf, order = 0, index = "at", absent = "closed", key = "site"
    )
  }
  predict(fit, count)$index
}

days <- as.Date("2021-01-04") + 0:999
weekday <- as.POSIXlt(days)$wday
date <- as.POSIXlt(days)$mday

test_that("times ahead follow the open weekdays and days of the month", {
  patterns <- list(
    weekday %in% c(1, 4), weekday %in% c(2, 3), weekday %in% c(1, 3, 6),
    date %in% c(1, 16), date == 15 | as.POSIXlt(days + 1)$mday == 1,
    date %in% c(5, 15, 25), weekday == 2 & (date - 1) %/% 7 %in% c(0, 2),
    weekday %in% 1:5 | seq_along(days) %% 14 == 6, seq_along(days) %% 10 == 0
  )
  for (open in patterns) {
    times <- days[open]
    for (n in length(times) - 14:15) {
      expect_no_warning(ahead <- next_times(times[1:n], 14))
      expect_identical(ahead, times[n + 1:14])
    }
  }
})

test_that("a holiday or a stray day does not change them", {
  mondays <- days[weekday == 1]
  moved <- replace(mondays[1:60], c(20, 60), mondays[c(20, 60)] + 1)
  expect_identical(next_times(moved, 3), mondays[61:63])
  working <- days[weekday %in% 1:5]
  stray <- sort(c(working[1:200][-190], days[weekday == 6][38]))
  expect_identical(next_times(stray, 7), working[201:207])
})

test_that("so do hours, and each series has its own", {
  hours <- as.POSIXct("2024-03-04", "Europe/Berlin") + 3600 * 0:999
  open <- hours[as.POSIXlt(hours)$hour %in% c(8, 20, 21)]
  for (n in c(8, 70)) {
    expect_equal(next_times(open[1:n], 30), open[n + 1:30])
  }
  own <- list(days[weekday %in% c(1, 4)], days[weekday == 5])
  expect_identical(
    next_times(c(own[[1]][1:40], own[[2]][1:20]), 3, site = rep(1:2, 2:1 * 20)),
    c(own[[1]][41:43], own[[2]][21:23])
  )
})

test_that("two days a week are a period of 2", {
  clinic <- data.frame(day = days[weekday %in% c(1, 4)][1:79])
  clinic$seen <- rep_len(c(60, 20), 79)
  fit <- renewal_fit(
    seen ~ 1, clinic, Inf, order = 0, index = day, absent = "closed",
    harmonics = 1, period = "week"
  )
  expect_close(predict(fit, 4)$pred, c(20, 60, 20, 60), 1e-3)
})

test_that("dates with no pattern are said to be a guess, unless given", {
  set.seed(1)
  data <- data.frame(at = sort(sample(days, 150)), y = rpois(150, 4))
  fit <- renewal_fit(y ~ 1, data, Inf, index = at, absent = "closed", order = 1)
  expect_warning(predict(fit, 2), "guess", class = "renewalts_warning_schedule")
  expect_no_warning(predict(fit, newdata = data.frame(at = max(days) + 1:2)))
})

test_that("a zone's one name or offset is kept", {
  cases <- list(
    c("2024-07-01", "Europe/Berlin", "%F %T %Z"),
    c("2024-01-08", "America/New_York", "%F %T %Z"),
    c("2024-07-01", "Asia/Kolkata", "%F %T%z"),
    c("2024-07-01", "Europe/Berlin", "%F %T%z")
  )
  for (case in cases) {
    hours <- as.POSIXct(case[1], case[2]) + 3600 * 0:72
    data <- data.frame(at = format(hours[-73], case[3]), n = rep(2:4, 24))
    ahead <- predict(renewal_fit(n ~ 1, data, Inf, index = at, order = 1))$index
    expect_identical(as.numeric(ahead), as.numeric(hours[73]))
    expect_identical(format(ahead, case[3]), format(hours[73], case[3]))
  }
})

test_that("US weeks can be asked for, or shown by newdata", {
  data <- data.frame(
    week = sprintf("%d-W%02d", rep(2024:2025, each = 52), 1:52)[1:103],
    n = rep_len(4:8, 103), x = sin(1:103)
  )
  fit <- function(...) renewal_fit(n ~ x, data, Inf, index = week, ...)
  later <- data.frame(week = c("2025-W52", "2025-W53", "2026-W01"), x = 1:3)
  us <- predict(fit(weeks = "us"), newdata = later)
  expect_identical(us$index, as.Date("2025-12-21") + 7 * 0:2)
  expect_message(found <- predict(fit(), newdata = later), "US epidemiological")
  expect_identical(found$index, us$index + 1)
  expect_close(found$pred, us$pred)
  expect_refusal(
    predict(fit(weeks = "iso"), newdata = later), "data", "2025-W53.*\"us\""
  )
  # ISO's 2026 has a week 53, and the US's has none.
  data$week <- sprintf("%d-W%02d", rep(2025:2026, each = 52), 1:52)[1:103]
  later <- data.frame(week = c("2026-W52", "2027-W01"), x = 0)
  expect_length(suppressMessages(predict(
    update(fit(), data = data[53:103, ]), newdata = later
  ))$pred, 2)
  data$week <- days[1:103]
  expect_refusal(fit(weeks = "us"), "argument", "a year and a week")
})
