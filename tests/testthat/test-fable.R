skip_on_cran()
# Loading it asks the system for its time zone, which can warn.
suppressWarnings(skip_if_not_installed("fabletools"))

rain <- rain_data()[1:60, ]
long <- tsibble::tsibble(
  week = tsibble::yearweek(rep(as.Date(rain$week), 2)),
  days = c(rain$new_york, rain$seattle), x = sin(1:120), n = 7 + 1:120 %% 2,
  city = rep(c("New York", "Seattle"), each = 60), index = week, key = city
)
fits <- fabletools::model(
  long,
  renewal = RENEWAL(
    days, 7,
    order = 1, shock = TRUE, latent = FALSE, zeros = FALSE
  )
)
direct <- renewal_fit(rain$seattle, 7, shock = TRUE)

test_that("each series of a tsibble gets the fit that it would alone", {
  expect_close(glance(fits)$log_lik[2], logLik(direct), 1e-6)
  expect_close(tidy(fits)$estimate[4:6], coef(direct), 1e-4)
  expect_close(fitted(fits)$.fitted[61:120], fitted(direct), 1e-4)
  expect_close(residuals(fits)$.resid[61:120], residuals(direct), 1e-4)
  expect_close(
    fabletools::accuracy(fits)$MAE[2], mean(abs(residuals(direct, "response"))),
    1e-4
  )
  expect_output(fabletools::report(fits[2, ]), "shock")
})

test_that("its forecasts are count distributions, and its paths follow them", {
  law <- forecast(fits, h = 2)$days[3:4]
  ahead <- predict(direct, 2)
  expect_close(mean(law), ahead$pred, 1e-4)
  expect_close(distributional::variance(law), ahead$se^2, 1e-4)
  expect_close(density(law, 3), ahead$pmf[, "3"], 1e-4)
  expect_close(quantile(law, 0.9), ahead$upper[, 1])
  set.seed(1)
  paths <- fabletools::generate(fits[2, ], h = 1, times = 1000)
  expect_frequencies(tabulate(paths$.sim + 1, 8), ahead$pmf[1, ])
})

test_that("covariates, a trend and a column of totals reach the forecast", {
  past <- long[c(1:57, 61:117), ]
  mable <- fabletools::model(past, RENEWAL(days ~ x + trend(), n,
    order = 0, shock = FALSE, latent = FALSE, zeros = FALSE
  ))
  rows <- cbind(as.data.frame(long)[61:120, ], t = 1:60)
  model <- glm(cbind(days, n - days) ~ x + t, binomial, rows[1:57, ])
  expect_close(
    forecast(mable, long[c(58:60, 118:120), ])$.mean[4:6],
    (rows$n * predict(model, rows, "response"))[58:60], 1e-4
  )
})

test_that("a tsibble gives renewal_fit its index and key", {
  fit <- renewal_fit(days ~ 1, long, 7)
  plain <- renewal_fit(days ~ 1, as.data.frame(long), 7, key = city)
  expect_close(logLik(fit), logLik(plain), 1e-7)
  expect_identical(predict(fit)$index, long$week[c(60, 60)] + 1)
})

test_that("models are fitted under a future plan", {
  skip_if_not_installed("future.apply")
  skip_unless_installed_here()
  old <- future::plan(future::multisession, workers = 2)
  on.exit(future::plan(old))
  again <- fabletools::model(long, RENEWAL(days, 7,
    order = 1, shock = TRUE, latent = FALSE, zeros = FALSE
  ))
  expect_close(glance(again)$log_lik[2], logLik(direct), 1e-6)
})
