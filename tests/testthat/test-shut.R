# Times at which every count is 0.

days <- as.Date("2023-01-02") + 0:349
week <- c(90, 95, 90, 100, 140, 0, 0)
set.seed(2)
office <- data.frame(day = days, calls = rnbinom(350, 15, mu = week))

shut_fit <- function(..., size = Inf) {
  renewal_fit(..., size = size, order = 0, shut = TRUE)
}

test_that("shut times are as if they had no rows", {
  open <- office[office$calls > 0, ]
  fit <- shut_fit(calls ~ 1, office, index = day, harmonics = 3, period = 7)
  model <- glm(calls ~ weekdays(day), poisson, open)
  expect_close(logLik(fit), logLik(model), 1e-6)
  expect_identical(attr(logLik(fit), "df"), 5L)
  expect_close(predict(fit, 7)$pred, c(fitted(model)[1:5], 0, 0), 1e-3)
  expect_match(printed(fit), "0 on Saturday and Sunday")
  expect_close(
    renewal_check(fit)$dispersion$estimate,
    mean(residuals(model, "pearson")[-1]^2), 0.2
  )
  later <- update(fit, data = office[101:200, ], refit = FALSE)
  expect_close(fitted(later), fitted(fit)[101:200])
  total <- shut_fit(calls ~ 1, office, index = day, size = 400)
  expect_close(coef(total), mean(open$calls) / 400, 1e-6)
  expect_refusal(update(total, method = "gaussian"), "unsupported")
})

test_that("the search finds any weekdays, hours and months", {
  skip_on_cran()
  set.seed(1)
  hours <- as.POSIXct("2024-03-18", "Europe/Berlin") + 3600 * 0:502
  local <- function(x) as.POSIXlt(x)
  gate <- function(x) 30 * (local(x)$hour %in% 9:16 & local(x)$wday %in% 1:5)
  months <- seq(as.Date("2018-01-01"), by = "month", length.out = 60)
  cases <- list(
    list(days, function(x) week[(local(x)$wday + 6) %% 7 + 1], 7),
    list(days, function(x) 8 * (local(x)$wday %in% c(2, 5)), 7),
    list(hours, gate, 168),
    list(months, function(x) 20 * !local(x)$mon %in% c(0, 6, 7), 12),
    list(days[1] + 7 * 0:199, function(x) 9 * (local(x)$mon != 7), 52)
  )
  for (case in cases) {
    data <- data.frame(at = case[[1]])
    data$y <- rpois(nrow(data), case[[2]](data$at))
    fit <- renewal_auto(y ~ 1, data, Inf, index = at)
    ahead <- predict(fit, case[[3]])
    truth <- case[[2]](ahead$index)
    expect_close(ahead$pred[truth == 0], 0, 1e-10)
    expect_close(ahead$pred[truth > 0] / truth[truth > 0], 1, 0.2)
    expect_close(logLik(eval(fit$call)), logLik(fit), 1e-4)
  }
  plain <- renewal_auto(ts(office$calls, frequency = 7), Inf)
  expect_close(predict(plain, 7)$pred[6:7], 0)
})

test_that("zeros that chance or a covariate explains are not shut", {
  set.seed(1)
  found <- replicate(200, {
    fit <- set_up_fit(
      series_input(ts(rpois(60, 0.3), frequency = 12), list(
        size = list(value = list(Inf))
      )), shut = TRUE
    )
    !is.null(fit$design$shut)
  })
  expect_lte(sum(found), 1)
  office$weekend <- office$calls == 0
  fit <- renewal_auto(
    calls ~ weekend, office, Inf, index = day, order = 0, latent = FALSE,
    shock = FALSE, zeros = FALSE
  )
  expect_null(fit$call$shut)
})
