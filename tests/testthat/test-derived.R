# The delta method's covariance, from a function of the coefficients.
by_delta <- function(f, fit) {
  slopes <- sapply(seq_along(coef(fit)), function(j) {
    step <- 1e-6 * (seq_along(coef(fit)) == j)
    (f(unname(coef(fit)) + step) - f(unname(coef(fit)) - step)) / 2e-6
  })
  slopes %*% vcov(fit) %*% t(slopes)
}

# The binomial AR(1) out of 10: its coefficient, mean and noise variance.
ar1_form <- function(h) {
  prob <- h[2] / (1 - h[1] + h[2])
  c(h[1] - h[2], 10 * prob, 10 * prob * (1 - prob) * (1 - (h[1] - h[2])^2))
}

set.seed(1)
ar1 <- renewal_sim(renewal_model(lifetime_hazard(c(0.7, 0.2)), 10), 300)

test_that("a binomial AR(1) has the closed form's standard errors", {
  fit <- renewal_fit(ar1, 10, order = 1)
  form <- renewal_arma(fit)
  expect_named(coef(form), c("ar1", "mean", "sigma2"))
  expect_close(coef(form), ar1_form(coef(fit)))
  covariance <- by_delta(ar1_form, fit)
  expect_close(vcov(form), covariance, 1e-7)
  se <- sqrt(diag(covariance))
  expect_close(
    confint(form, 1, 0.9), form$ar + c(-1, 1) * qnorm(0.95) * se[1], 1e-6
  )
  expect_close(tidy(form, conf.int = TRUE)$std.error, se, 1e-6)
  expect_output(print(form), "s.e.", fixed = TRUE)
  meaning <- function(h) {
    c(ar1_form(h)[2] / 10, 10 / ar1_form(h)[2], h[1] - h[2])
  }
  expect_close(
    summary(fit)$derived,
    cbind(meaning(coef(fit)), sqrt(diag(by_delta(meaning, fit)))), 1e-6
  )
  expect_output(print(summary(fit)), "Renewal probability [0-9.]+ \\(s.e.")
  expect_refusal(vcov(renewal_arma(fit$model)), "unsupported", "a fit")
})

test_that("a posterior's form is that of its draws", {
  post <- renewal_posterior(
    renewal_fit(ar1, 10, order = 1), 200, method = "normal"
  )
  draws <- t(apply(post$draws, 1, ar1_form))
  form <- renewal_arma(post)
  expect_close(coef(form), colMeans(draws))
  expect_close(vcov(form), cov(draws))
  expect_close(confint(form, "ar1"), quantile(draws[, 1], c(0.025, 0.975)))
})

test_that("the delta method takes a boundary as known, and says so", {
  fit <- renewal_fit(as.numeric(MASS::geyser$duration < 3), 1, order = 2)
  form <- renewal_arma(fit)
  expect_named(coef(form), c("ar1", "ar2", "ma1", "mean", "sigma2"))
  expect_warning(limits <- confint(form), class = "renewalts_warning_delta")
  known <- confint(renewal_arma(update(fit, fixed = c(h1 = 0))))
  expect_equal(limits, known, tolerance = 1e-3)
  for (x in list(form, summary(fit))) expect_output(print(x), "statistic")
  held <- renewal_arma(update(fit, fixed = c(h1 = 0)))
  expect_identical(
    unname(diag(vcov(held)) > 0), c(TRUE, TRUE, FALSE, TRUE, TRUE)
  )
  # With equal hazards an order-1 model is of order 0.
  level <- renewal_fit(ar1, 10, order = 1)
  level$coefficients[] <- level$model$lifetime$hazard <- c(0.4, 0.4)
  expect_output(print(renewal_arma(level)), "order drops")
})

test_that("the bootstrap takes any statistic", {
  fit <- renewal_fit(ar1, 10, order = 1)
  set.seed(2)
  own <- renewal_boot(fit, 5)$estimates
  set.seed(2)
  boot <- renewal_boot(fit, 5, statistic = function(x) coef(renewal_arma(x)))
  expect_close(boot$estimates, t(apply(own, 1, ar1_form)))
  expect_refusal(renewal_boot(fit, statistic = function(x) 1), "argument")
})

test_that("an INGARCH is the ARMA(1, 1) of its recursion", {
  model <- renewal_open(6, feedback = c(sd = 0.4, decay = 0.5))
  a <- 6 * 0.16 / (1 + 0.16 * 6 / 0.5)
  # A Poisson count's variance about its conditional mean is the mean.
  expect_close(coef(renewal_arma(model)), c(a + 0.5, -0.5, 6, 6))
  model <- renewal_open(
    6, shock = 0.3, shock_law = "gamma", feedback = c(sd = 0.4, decay = 0.5)
  )
  set.seed(3)
  found <- arima(renewal_sim(model, 3e4), c(1, 0, 1), method = "CSS")
  expect_close(
    coef(renewal_arma(model)) / c(coef(found), found$sigma2), 1, 0.06
  )
  fit <- renewal_fit(discoveries, Inf, order = 0, feedback = TRUE)
  expect_close(renewal_arma(fit)$ma, -coef(fit)[["feedback_decay"]])
  expect_close(vcov(renewal_arma(fit))[2, 2], vcov(fit)[3, 3], 1e-7)
})
