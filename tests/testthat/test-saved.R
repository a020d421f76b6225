# Objects as they were saved in each released format.
saved <- readRDS(test_path("fixtures", "format-1.rds"))

test_that("saved lifetimes keep their laws", {
  n <- 1:6
  masses <- list(
    hazard = masses_of(paper_hazard)[n],
    rational = 3 * (0.5^(n - 1) - 0.4^(n - 1)),
    nbinom = dnbinom(n - 1, 2.5, mu = 2), weibull = -diff(exp(-(0:6 / 3)^1.7)),
    pareto = -diff((1 + 0:6)^-1.5)
  )
  for (family in names(masses)) {
    expect_close(dlifetime(n, saved$lifetimes[[family]]), masses[[family]])
  }
  # Half of those born in season 1 renew in season 2, and all are back by 1.
  expect_close(mean(renewal_model(saved$lifetimes$periodic, 1)), c(1, 0.5))
})

test_that("saved models keep their probabilities", {
  y <- c(2, NA, 0, 3)
  expect_close(
    drenewal(y, saved$models$shock, log = TRUE),
    enumerate(y, paper_hazard, 3, 0.8)$log
  )
  expect_close(
    renewal_acf(saved$models$geometric, 0, "covariance"),
    90 / 37 * (1 + 90 / 37)
  )
})

test_that("a saved fit keeps its likelihood, covariates and settings", {
  fit <- saved$fits$exact
  b <- coef(fit)
  x <- c(sin(1:30), 0.5)
  shift <- b[["x"]] * (x - mean(x[1:30])) + b[["cos1"]] * cospi(1:31 / 3) +
    b[["sin1"]] * sinpi(1:31 / 3)
  truth <- enumerate(c(fit$y, NA), b[1:2], 3, b[["shock"]], shift)
  expect_close(logLik(fit), truth$log, 1e-8)
  expect_close(
    predict(fit, newdata = data.frame(x = 0.5))$pred,
    truth$smoothed[31, ] %*% truth$chain$count
  )
})

test_that("every saved fit prints, plots, refits and bootstraps", {
  skip_on_cran()
  set.seed(1)
  for (fit in saved$fits) {
    expect_close(coef(update(fit)), coef(fit), 1e-3)
    expect_identical(
      outcome(list(print(summary(fit)), plot(fit), renewal_boot(fit, 2))), "ok"
    )
  }
})

test_that("an older fit is migrated wherever it is met, and not in place", {
  fit <- saved$fits$exact
  expect_identical(fit$format, 1L)
  future <- data.frame(x = 0.5)
  uses <- list(
    print, summary, residuals, fitted, renewal_check, renewal_states, simulate,
    tidy, glance, augment, formula, update, function(x) renewal_sim(x, 3),
    function(x) confint(x, 1), function(x) drenewal(1:2, x),
    function(x) renewal_cv(x, initial = 29),
    function(x) forecast(x, newdata = future),
    function(x) anova(x, update(x, shock = FALSE))
  )
  for (use in uses) expect_identical(outcome(use(fit)), "ok")
})

wider <- readRDS(test_path("fixtures", "format-2.rds"))

test_that("models of format 2 keep their probabilities", {
  skip_on_cran()
  y <- c(2, NA, 1, 0)
  expect_close(
    drenewal(y, wider$models$varying, log = TRUE),
    dense_filter(y, c(0.6, 0.3), c(4, 2, 3, 0))$log
  )
  open <- dense_filter(y, 0.3, Inf, 0.4, 0.2, c(sd = 0.3, ar = 0.5), 0.1)
  expect_close(drenewal(y, wider$models$open, log = TRUE), open$log, 1e-6)
})

test_that("fits of format 2 keep their dates, keys and lags", {
  ahead <- predict(wider$fits$keyed, size = 10)
  expect_identical(ahead$key$site, c("a", "b"))
  expect_identical(ahead$index, as.Date(c("2022-05-01", "2022-05-01")))
  set.seed(1)
  for (fit in wider$fits) {
    expect_close(logLik(suppressMessages(update(fit))), logLik(fit), 1e-5)
    expect_identical(
      outcome(list(print(summary(fit)), plot(fit), renewal_boot(fit, 2))), "ok"
    )
  }
})

latest <- readRDS(test_path("fixtures", "format-3.rds"))

test_that("objects of format 3 keep their shocks, levels, draws and trends", {
  expect_close(
    drenewal(3, latest$model), dnbinom(3, 1 / (0.25 + 1.25 * 0.36), mu = 2)
  )
  expect_close(logLik(update(latest$fit)), logLik(latest$fit), 1e-6)
  ahead <- data.frame(law = 1)
  expect_identical(outcome(list(
    print(latest$posterior), predict(latest$posterior, newdata = ahead),
    plot(latest$effect), quantile(latest$forecast),
    predict(latest$forecast$fits[[1]])
  )), "ok")
  expect_close(
    renewal_effect(latest$posterior, 0 * ahead, type = "marginal")$total,
    latest$effect$total
  )
})

test_that("a format 3 fit keeps an intercept for each series", {
  saved <- readRDS(test_path("fixtures", "format-3-keyed.rds"))
  expect_close(
    predict(saved$fit)$pred, tapply(saved$data$y, saved$data$id, mean), 1e-4
  )
})

test_that("forecasts of format 1 keep their numbers, and robust mables work", {
  saved <- readRDS(test_path("fixtures", "format-3-keyed.rds"))
  old <- saved$forecast
  expect_close(quantile(old, c(0.1, 0.9)), c(old$lower[, 1], old$upper[, 1]))
  expect_identical(as.data.frame(old)$pred, old$pred)
  expect_identical(outcome(list(
    print(old), summary(old), plot(old, actual = 1:4), accuracy(old, 1:4),
    predict(old$fits[[1]], 2), print(latest$effect)
  )), "ok")
  expect_refusal(simulate(old), "unsupported", "again")
  skip_on_cran()
  suppressWarnings(skip_if_not_installed("fabletools"))
  data <- tsibble::as_tsibble(discoveries)[1:30, ]
  new <- mable <- fabletools::model(
    data, m = RENEWAL(value, Inf, robust = TRUE)
  )
  mable$m[[1]]$fit <- saved$robust
  expect_close(forecast(mable, h = 2)$.mean, forecast(new, h = 2)$.mean, 1e-6)
  expect_identical(
    nrow(generics::generate(fabletools::refit(mable, data), h = 2)), 2L
  )
})

test_that("objects of format 4 keep their laws, requests and shut times", {
  saved <- readRDS(test_path("fixtures", "format-4.rds"))
  ahead <- saved$forecast
  expect_close(
    quantile(ahead, c(0.1, 0.9)), c(ahead$lower[, 1], ahead$upper[, 1])
  )
  expect_close(aggregate(ahead)$pred, saved$total$pred)
  expect_close(predict(saved$fit, 3)$pred[3], 0)
  expect_identical(outcome(list(
    print(summary(ahead)), simulate(saved$total), update(saved$total),
    coef(ahead$fits[[1]]), plot(saved$scores), plot(saved$effect),
    renewal_cv(ahead, origins = 1), renewal_cv(saved$total, origins = 1),
    update(ahead, refit = FALSE), tidy(ahead)
  )), "ok")
})

test_that("objects of format 5 keep their training, reports and holidays", {
  saved <- readRDS(test_path("fixtures", "format-5.rds"))
  for (x in saved[c("nowcast", "shares", "one", "predicted")]) {
    expect_close(quantile(x, c(0.1, 0.9)), c(x$lower[, 1], x$upper[, 1]))
    expect_close(sum(aggregate(x)$pred), sum(x$pred), 1e-8)
  }
  expect_s3_class(saved$one$fits[[1]], "renewal_shrunk_fit")
  expect_close(
    saved$effect$difference, saved$effect$observed - saved$shares$pred
  )
  expect_identical(outcome(list(
    update(saved$shares, saved$data, refit = FALSE), tidy(saved$shares),
    renewal_cv(saved$nowcast, origins = 1), plot(saved$effect),
    print(saved$monitor), plot(saved$monitor), predict(saved$one$fits[[1]])
  )), "ok")
})

test_that("a regression saved before it had terms for new series is whole", {
  saved <- readRDS(test_path("fixtures", "format-6-reading.rds"))$forecast
  expect_close(update(saved, refit = FALSE)$pred / saved$pred, 1, 1e-6)
})

test_that("objects of format 6 keep their levels, seasons and refits", {
  saved <- readRDS(test_path("fixtures", "format-6.rds"))
  level <- saved$level
  expect_close(
    sum(tapply(level$y, rep(1:10, each = 4), drenewal, level$model, TRUE)),
    level$loglik, 1e-6
  )
  periodic <- saved$periodic
  expect_close(drenewal(periodic$y, periodic, TRUE), periodic$loglik, 1e-6)
  expect_close(
    vcov(saved$jackknife), 8.1 * cov(saved$jackknife$estimates), 1e-10
  )
  expect_identical(outcome(list(
    ranef(level), predict(level), predict(periodic), print(saved$jackknife)
  )), "ok")
})

test_that("an earlier release's table is read again as it was then", {
  saved <- readRDS(test_path("fixtures", "format-6-reading.rds"))
  expect_close(coef(update(saved$gaps)), mean(saved$gaps$y, na.rm = TRUE), 1e-5)
  expect_close(coef(update(saved$running)), mean(saved$running$y), 1e-4)
  expect_close(update(saved$forecast)$pred, saved$forecast$pred, 1e-6)
  expect_identical(outcome(list(
    aggregate(saved$forecast), coef(saved$forecast$fits[[1]]),
    print(saved$effect), tidy(saved$effect)
  )), "ok")
})

test_that("objects of format 7 keep their running totals and sums", {
  saved <- readRDS(test_path("fixtures", "format-7.rds"))
  last <- tapply(saved$data$n, saved$data$site, max)
  expect_true(all(simulate(saved$forecast)$sim_1 >= rep(last, each = 2)))
  parts <- matrix(saved$forecast$pred, 2)[, -4]
  expect_close(aggregate(saved$forecast)$pred, rowSums(parts))
  expect_true(all(predict(saved$fit)$lower >= c(last[-4])))
  expect_close(saved$effect$overall[[1]], sum(tidy(saved$effect)$estimate[-4]))
  expect_identical(tidy(saved$monitor)$alarm, c(FALSE, TRUE))
})

test_that("every kind of object that 0.5.0 saved opens whole", {
  saved <- readRDS(test_path("fixtures", "release-403c9df.rds"))
  later <- saved$data[saved$data$month >= "2021-03-01", ]
  expect_close(predict(saved$fit, newdata = later)$pred, saved$predicted$pred)
  expect_close(
    vcov(update(saved$fit))["x", "x"], saved$fit$vcov["x", "x"], 1e-5
  )
  expect_close(renewal_cv(saved$fit, initial = 13)$log, saved$then$cv, 1e-4)
  expect_close(coef(saved$deferred), saved$then$deferred, 1e-6)
  ahead <- saved$forecast
  expect_close(aggregate(ahead)$pred, saved$total$pred)
  expect_close(update(ahead, refit = FALSE)$pred / ahead$pred, 1, 0.02)
  expect_close(tidy(saved$excess)$observed, tapply(later$n, later$site, sum))
  expect_null(check_forecast(ahead)$fits)
  expect_match(printed(saved$monitor), "Baseline: Open renewal model")
  for (x in saved[!names(saved) %in% c("data", "then")]) {
    expect_identical(outcome(list(print(x), plot(x))), "ok")
  }
  expect_identical(outcome(list(
    simulate(ahead), simulate(saved$total), renewal_cv(ahead, origins = 1),
    update(ahead, saved$data[1:15, ], later[2, ]), summary(saved$watch)
  )), "ok")
})

test_that("objects that record no format have the first, or are damaged", {
  fit <- renewal_fit(c(2, 1, NA, 3, 0, 4, 2, 1, 3, 5, 2, 2), 7, order = 1)
  for (x in list(renewal_check(fit), renewal_states(fit))) {
    first <- x
    first[c("format", "series", "other_remedies")] <- NULL
    expect_identical(outcome(list(print(first), plot(first))), "ok")
    expect_refusal(print(replace(x, "format", 3L)), "unsupported", "later")
  }
  expect_refusal(print(replace(fit, "format", list(NULL))), "damaged", "format")
})
