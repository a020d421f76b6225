# drenewal() is the reference for these tests. It is held against an enumeration
# of the units' paths in test-lifetime-periodic.R.

seasonal_model <- function(hazards, size) {
  renewal_model(lifetime_periodic(lapply(hazards, lifetime_hazard)), size)
}
seasonal_hazards <- list(c(0.8, 0.2), c(0.2, 0.5), c(0.6, 0.3))

test_that("the fit maximises the likelihood, and anova() tests it", {
  set.seed(1)
  y <- renewal_sim(seasonal_model(seasonal_hazards, 3), 240, start = c(1, 2))
  y[c(5, 40, 41)] <- NA
  fit <- renewal_fit(y, 3, lifetime = "periodic")
  expect_named(coef(fit), paste0("h", 1:2, "_", rep(1:3, each = 2)))
  loglik <- function(x) {
    drenewal(y, seasonal_model(split(unname(x), rep(1:3, each = 2)), 3), TRUE)
  }
  best <- optim(
    unlist(seasonal_hazards), loglik, method = "L-BFGS-B", lower = 0.01,
    upper = 0.99, control = list(fnscale = -1), hessian = TRUE
  )
  expect_true(fit$converged)
  expect_equal(c(logLik(fit)), best$value, tolerance = 1e-6)
  expect_equal(unname(vcov(fit)), solve(-best$hessian), tolerance = 0.01)
  expect_equal(renewal_acf(fit, 2), renewal_acf(fit$model, 2))

  plain <- renewal_fit(y, 3, order = 1)
  table <- anova(plain, fit)
  expect_equal(table$Df[2], 4)
  expect_equal(table$Chisq[2] / 2, best$value - plain$loglik, tolerance = 1e-4)
  expect_error(anova(fit, update(plain, harmonics = 1)), "not nested")
  lower <- update(fit, order = 0)
  expect_error(anova(lower, update(plain, order = 3)), "not nested")
})

test_that("forecasts and paths go on from the right season", {
  hazards <- list(c(0.8, 0.1, 0.4), c(0.2, 0.5, 0.3), c(0.6, 0.3, 0.7))
  fixed <- setNames(unlist(hazards), paste0("h", 1:3, "_", rep(1:3, each = 3)))
  model <- seasonal_model(hazards, 3)
  y <- ts(c(2, 1, NA, 3, 0, 1, 2), start = c(1, 3), frequency = 3)
  fit <- renewal_fit(y, 3, 2, "periodic", fixed = fixed)
  chance <- function(...) drenewal(c(...), model, season = 3)
  ahead <- predict(fit, 3)
  for (h in 1:3) {
    expect_equal(unname(ahead$pmf[h, ]), vapply(0:3, function(k) {
      chance(y, rep(NA, h - 1), k) / chance(y)
    }, 0))
  }
  paths <- as.matrix(simulate(fit, 2e4, 1, n.ahead = 3))
  expect_equal(unname(rowMeans(paths == 1)), ahead$pmf[, 2], tolerance = 0.04)
  means <- mean(model)[c(3, 1:3, 1:3)]
  expect_equal(c(fitted(fit, type = "marginal")), means)
  expect_equal(fitted(fit)[1], means[1])
  expect_equal(
    unname(rowMeans(simulate(fit, 4000, 1))), means, tolerance = 0.04
  )

  # The quasi-likelihood is the normal density with the model's covariances.
  seen <- which(!is.na(y))
  covariance <- renewal_acf(model, 6, "covariance")
  sigma <- outer(seen, seen, function(s, t) {
    covariance[cbind((pmin(s, t) + 1) %% 3 + 1, abs(s - t) + 1)]
  })
  error <- (y - means)[seen]
  expect_equal(
    c(logLik(update(fit, method = "gaussian"))),
    -(6 * log(2 * pi) + log(det(sigma)) + sum(error * solve(sigma, error))) / 2
  )
})

test_that("series of a table each begin in their own season", {
  model <- seasonal_model(list(c(0.8, 0.2), c(0.2, 0.5), 0.3, 0.6), 2)
  quarters <- seq(as.Date("2000-04-01"), by = "quarter", length.out = 41)
  set.seed(2)
  data <- data.frame(
    time = c(quarters, quarters[-1]), id = rep(1:2, 41:40),
    y = rbinom(81, 2, 0.4)
  )
  fit <- renewal_fit(y ~ 1, data, 2,
    lifetime = "periodic", index = time, key = id
  )
  expect_true(fit$converged)
  expect_equal(
    c(logLik(fit)),
    drenewal(data$y[1:41], fit$model, TRUE, 2) +
      drenewal(data$y[42:81], fit$model, TRUE, 3)
  )
  new <- predict(fit, newdata = data.frame(id = 3, time = "2010-07-01"))
  expect_equal(c(new$pred), mean(fit$model)[3])
})

test_that("a periodic fit needs a whole period, enough counts and a total", {
  y <- ts(rep(0:3, 12), frequency = 12)
  periodic <- function(...) renewal_fit(..., lifetime = "periodic")
  expect_error(periodic(y, 3), "too many seasons", class = "renewalts_error")
  expect_error(
    periodic(rep(y, 22), 3, period = 52), class = "renewalts_error_too_large"
  )
  expect_error(periodic(c(y), 3), "`period` must be one whole number")
  expect_error(periodic(y, 3, period = 2.5), "one whole number")
  expect_error(periodic(y, Inf, period = 2), "fixed total")
  expect_error(periodic(y, marginal = "poisson", period = 2), "fixed total")
})

test_that("the check finds correlation that differs by season, at its level", {
  set.seed(3)
  hazards <- list(c(0.8, 0.2), c(0.2, 0.5), c(0.7, 0.3), c(0.3, 0.4))
  y <- renewal_sim(seasonal_model(hazards, 10), 800)
  check <- renewal_check(renewal_fit(y, 10, harmonics = 2, order = 1))
  expect_lt(check$seasonal$p.value, 1e-4)
  expect_output(print(check), "differs by season")
  model <- renewal_model(lifetime_hazard(c(0.6, 0.3)), 10)
  p <- replicate(100, {
    fit <- renewal_fit(renewal_sim(model, 200, frequency = 4), 10, order = 1)
    seasonal_test(fit, c(residuals(fit)))$p.value
  })
  expect_gt(ks.test(p, "punif")$p.value, 0.01)
  expect_null(renewal_check(renewal_fit(c(y), 10, order = 1))$seasonal)
})

test_that("a periodic fit of a high order is refused before it begins", {
  expect_refusal(
    renewal_fit(rep(0:4, 1000), 5, 30, "periodic", period = 4), "too_large",
    "`order`"
  )
})
