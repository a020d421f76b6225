# Harmonics follow the calendar, whatever times are closed.

set.seed(2)
shop <- data.frame(day = as.Date("2023-01-02") + 0:139)
shop <- shop[format(shop$day, "%u") < 6, , drop = FALSE]
shop$sold <- rpois(100, c(30, 10, 10, 10, 10))
shop <- shop[-c(21, 32, 53, 74), ]
weekday_means <- as.vector(tapply(shop$sold, format(shop$day, "%u"), mean))
closed <- function(data, ...) {
  renewal_fit(
    sold ~ 1, data, Inf, order = 0, index = "day", absent = "closed", ...
  )
}

test_that("a holiday does not slip the week, in the fit or ahead", {
  fit <- closed(shop, harmonics = 2, period = "week")
  expect_close(predict(fit, 5)$pred, weekday_means, 1e-4)
  no_tuesday <- data.frame(day = max(shop$day) + c(3, 5, 6, 7, 10))
  expect_close(
    predict(fit, newdata = no_tuesday)$pred, weekday_means[c(1, 3:5, 1)], 1e-4
  )
  auto <- renewal_auto(sold ~ 1, shop, Inf,
    index = day, absent = "closed", order = 0, shock = FALSE, latent = FALSE
  )
  expect_close(predict(auto, 5)$pred, weekday_means, 1e-4)
  expect_close(logLik(eval(auto$call)), logLik(auto), 1e-6)
})

test_that("a period in steps warns only when it slips", {
  for (period in c(5, 7)) {
    expect_warning(
      closed(shop, harmonics = 1, period = period), "slips.*\"week\"",
      class = "renewalts_warning_period"
    )
  }
  expect_no_warning(closed(shop[1:20, ], harmonics = 1, period = 5))
  expect_refusal(closed(shop, period = "day"), "argument", "\"week\"")
})

test_that("closed weeks keep the year, and a short day keeps the hours", {
  weeks <- setdiff(0:155, c(28:33, 80:85))
  set.seed(1)
  school <- data.frame(
    day = as.Date("2020-01-06") + 7 * weeks, sold = rpois(144, 9)
  )
  angle <- 2 * pi * weeks * 7 / 365.25
  expect_close(
    logLik(closed(school, harmonics = 1)),
    logLik(glm(school$sold ~ cos(angle) + sin(angle), poisson)), 1e-6
  )
  hours <- as.POSIXlt(as.POSIXct("2023-03-20", "Europe/London") + 3600 * 0:500)
  open <- hours$wday > 0 & hours$hour >= 9 &
    hours$hour < ifelse(hours$wday == 6, 12, 17)
  till <- data.frame(day = as.POSIXct(hours[open]), sold = rpois(sum(open), 9))
  angle <- 2 * pi * hours$hour[open] / 8
  fit <- closed(till[1:80, ], harmonics = 1)
  model <- glm(sold ~ cos(angle) + sin(angle), poisson, till, subset = 1:80)
  expect_close(logLik(fit), logLik(model), 1e-6)
  expect_equal(predict(fit, 10)$index, till$day[81:90])
})

test_that("three days a week continue on those days", {
  fit <- closed(shop[format(shop$day, "%u") %in% c(1, 3, 5), ])
  expect_identical(predict(fit, 4)$index, max(shop$day) + c(3, 5, 7, 10))
})

test_that("US weeks are told from ISO's by their week 53", {
  sundays <- as.Date("2015-01-04") + 7 * (0:109)
  middle <- as.POSIXlt(sundays + 3)
  us <- 100 * (middle$year + 1900) + middle$yday %/% 7 + 1
  data <- data.frame(week = us, y = 1:110 %% 4, x = sin(1:110))
  expect_message(
    fit <- renewal_fit(y ~ x, data[1:108, ], Inf, index = week, order = 1),
    "Sunday"
  )
  expect_identical(augment(fit)$week, sundays[1:108])
  expect_identical(
    predict(fit, newdata = data[109:110, ])$index, sundays[109:110]
  )
  data$week <- format(sundays + 1, "%G%V")
  expect_identical(
    augment(renewal_fit(y ~ 1, data, Inf, index = week, order = 1))$week,
    sundays + 1
  )
})

test_that("text with a zone's name or offset crosses daylight saving", {
  skip_on_cran()
  set.seed(1)
  n <- rpois(100, 4)
  starts <- c(
    "Europe/Berlin" = "2023-10-27", "America/New_York" = "2023-03-10",
    "Australia/Sydney" = "2023-03-31"
  )
  for (zone in names(starts)) {
    hours <- as.POSIXct(starts[[zone]], zone) + 3600 * 0:101
    angle <- 2 * pi * as.POSIXlt(hours)$hour / 24
    model <- glm(
      n ~ cos(angle) + sin(angle), poisson, data.frame(n, angle = angle[1:100])
    )
    for (mark in c(" %Z", "%z", paste0("%z[", zone, "]"))) {
      at <- format(hours, paste0("%Y-%m-%d %H:%M:%S", mark))
      fit <- renewal_fit(n, Inf, 0, harmonics = 1, index = at[1:100])
      expect_close(logLik(fit), logLik(model), 1e-6)
      ahead <- predict(fit, newdata = data.frame(index = at[101:102]))
      expect_close(as.numeric(ahead$index), as.numeric(hours[101:102]))
      expect_close(
        ahead$pred, predict(model, list(angle = angle[101:102]), "response"),
        1e-4
      )
    }
  }
})

test_that("the search finds a weekday that is closed or unlike the rest", {
  skip_on_cran()
  for (sunday in c(0, 60)) {
    set.seed(1)
    cafe <- data.frame(
      day = as.Date("2023-01-02") + 0:139,
      cups = rnbinom(140, 20, mu = c(rep(200, 6), sunday))
    )
    ahead <- predict(renewal_auto(cups ~ 1, cafe, Inf, index = day), 7)$pred
    expect_close(ahead[7], sunday, 0.01 + sunday / 5)
    expect_close(ahead[1:6], 200, 40)
  }
})
