# The references integrate the likelihood of a model with no random level, which
# the other tests hold against a dense filter, with stats::integrate().

shifted_model <- function(model, level) {
  model$level_sd <- NULL
  if (is.null(model$arrivals)) {
    model$lifetime$hazard <- plogis(qlogis(model$lifetime$hazard) + level)
  } else {
    model$arrivals <- model$arrivals * exp(level)
  }
  model
}

over_level <- function(y, model, f = function(level) 1) {
  density <- Vectorize(function(level) {
    f(level) * drenewal(y, shifted_model(model, level)) *
      dnorm(level, 0, model$level_sd)
  })
  reach <- 8 * model$level_sd
  integrate(density, -reach, reach, rel.tol = 1e-10, abs.tol = 0)$value
}

level_cases <- list(
  list(size = Inf, order = 0, fixed = c(arrivals = 2)),
  list(size = 6, order = 0, zeros = TRUE, fixed = c(h1 = 0.4, zeros = 0.2)),
  list(
    size = Inf, order = 0, shock = "gamma", zeros = TRUE,
    fixed = c(arrivals = 2, shock = 0.5, zeros = 0.1)
  ),
  list(size = Inf, order = 2, fixed = c(h1 = 0.4, h2 = 0.2, arrivals = 1)),
  list(
    size = 6, order = 1, shock = TRUE,
    fixed = c(h1 = 0.6, h2 = 0.3, shock = 0.5)
  ),
  list(
    size = Inf, order = 1, latent = TRUE,
    fixed = c(h1 = 0.3, arrivals = 1.5, latent_sd = 0.3, latent_ar = 0.6)
  )
)
level_counts <- c(2, 1, NA, 3, 0, 4, 2)

level_fit <- function(case, y = level_counts, level_sd = 0.7) {
  case$fixed <- c(case$fixed, level_sd = level_sd)
  do.call(renewal_fit, c(list(y ~ (1 | id), data.frame(y, id = 1)), case))
}

test_that("the likelihood, levels and states are integrals over the level", {
  for (case in level_cases) {
    fit <- level_fit(case)
    whole <- over_level(level_counts, fit$model)
    expect_equal(c(logLik(fit)), log(whole), tolerance = 1e-7)
    mean <- over_level(level_counts, fit$model, identity) / whole
    square <- over_level(level_counts, fit$model, function(x) x^2) / whole
    expect_equal(
      unlist(ranef(fit)[-1]), c(mean, sqrt(square - mean^2)),
      tolerance = 1e-5, ignore_attr = TRUE
    )
    expect_equal(
      unname(renewal_states(fit)$missing[1, "3"]),
      over_level(replace(level_counts, 3, 3), fit$model) / whole,
      tolerance = 1e-5
    )
  }
})

test_that("forecasts of a known and a new series are ratios of likelihoods", {
  for (case in level_cases) {
    fit <- level_fit(case)
    chance <- function(...) drenewal(c(...), fit$model)
    ahead <- predict(fit, newdata = data.frame(id = c(1, 1, 2, 2)))
    for (k in c(0, 2, 6)) {
      expect_equal(unname(ahead$pmf[, k + 1]), c(
        c(chance(level_counts, k), chance(level_counts, NA, k)) /
          chance(level_counts),
        chance(k), chance(NA, k)
      ), tolerance = 1e-5)
    }
    counts <- seq_len(ncol(ahead$pmf)) - 1
    expect_equal(c(ahead$pred), drop(ahead$pmf %*% counts), tolerance = 1e-5)
    expect_equal(c(ahead$pred)[3], mean(fit$model), tolerance = 0.1)
    steps <- one_step(fit, TRUE)
    expect_equal(sum(steps$log_prob, na.rm = TRUE), c(logLik(fit)))
    expect_equal(
      unname(steps$summary[4, "below"]),
      sum(vapply(0:2, function(k) chance(2, 1, NA, k), 0)) / chance(2, 1),
      tolerance = 1e-5
    )
    paths <- simulate(fit, 2e4, 1, newdata = data.frame(id = c(1, 1, 2, 2)))
    z <- (rowMeans(paths[-(1:2)]) - c(ahead$pred)) / c(ahead$se) * sqrt(2e4)
    expect_lt(max(abs(z)), 4)
  }
})

test_that("large counts and series of zeros keep their accuracy", {
  for (y in list(c(0, 0, 0, 0), c(5210, 5105, 5333), c(3e5, 3.001e5))) {
    case <- list(size = Inf, order = 0, fixed = c(arrivals = 50))
    fit <- level_fit(case, y, 3)
    joint <- Vectorize(function(level) {
      sum(dpois(y, 50 * exp(level), TRUE)) + dnorm(level, 0, 3, TRUE)
    })
    top <- optimize(joint, c(-30, 12), maximum = TRUE, tol = 1e-9)
    reach <- 30 / sqrt(sum(y) + 1)
    area <- integrate(
      function(x) exp(joint(x) - top$objective), top$maximum - reach,
      top$maximum + reach, rel.tol = 1e-9
    )
    expect_equal(c(logLik(fit)), top$objective + log(area$value))
    expect_equal(sum(one_step(fit)$log_prob), c(logLik(fit)))
  }
})

test_that("the score agrees with differences of the likelihood", {
  data <- data.frame(
    y = c(level_counts, 5, 6, 4, 0, 1, 0, 0), id = rep(1:3, c(7, 3, 4)),
    x = sin(1:14)
  )
  for (case in level_cases) {
    values <- c(case$fixed, x = 0.3, level_sd = 0.6)
    case$fixed <- values
    fit <- do.call(renewal_fit, c(list(y ~ x + (1 | id), data), case))
    fit$spec$fixed <- NULL
    problem <- new_problem(fit)
    objective <- filter_objective(problem, "verified")
    theta <- to_theta(problem$space, values)
    slopes <- vapply(seq_along(theta), function(j) {
      at <- function(by) objective(theta + by * (seq_along(theta) == j), FALSE)
      (at(1e-4)$value - at(-1e-4)$value) / 2e-4
    }, 0)
    expect_equal(objective(theta, TRUE)$gradient, slopes, tolerance = 1e-4)
  }
})

test_that("the epilepsy trial has its known maximum, and every tool works", {
  skip_if_not_installed("MASS")
  # Later versions of MASS have 23 for this count.
  epil <- transform(MASS::epil, y = replace(y, 31, 21))
  fit <- renewal_fit(
    y ~ lbase + trt + lage + V4 + (1 | subject), epil, Inf, order = 0,
    se = "information"
  )
  expect_equal(c(logLik(fit)), -666.7664, tolerance = 1e-7)
  expect_equal(
    c(coef(fit)[c(3, 6)], sqrt(vcov(fit)[3, 3])), c(-0.3153, 0.5174, 0.1511),
    tolerance = 3e-4, ignore_attr = TRUE
  )
  expect_identical(ranef(fit)$subject, 1:59)
  expect_output(print(fit), "Poisson regression with a random intercept")
  pooled <- update(fit, . ~ . - (1 | subject))
  expect_equal(
    c(logLik(pooled)),
    c(logLik(glm(y ~ lbase + trt + lage + V4, poisson, epil)))
  )
  expect_equal(coef(update(pooled, . ~ . + (1 | subject))), coef(fit))
  expect_match(attr(anova(pooled, fit), "heading"), "mixture", all = FALSE)
  expect_identical(rownames(drop1(fit))[-1], c("lbase", "trt", "lage", "V4"))
  expect_gt(renewal_check(fit)$dispersion$estimate, 2)
  set.seed(1)
  expect_equal(coef(renewal_posterior(fit)), coef(fit), tolerance = 0.05)

  # Given its level, a patient's expected total is close to the one seen.
  effect <- renewal_effect(
    renewal_posterior(fit, 20, method = "normal"), data.frame(trt = "placebo"),
    type = "conditional"
  )
  expect_equal(sum(effect$mean), sum(epil$y), tolerance = 0.02)
  ratio <- fitted(fit, type = "marginal")$fitted /
    exp(drop(scale(model.matrix(fit)[, -1], scale = FALSE) %*% coef(fit)[2:5]))
  expect_equal(
    unname(ratio), rep(coef(fit)[[1]] * exp(coef(fit)[[6]]^2 / 2), 236)
  )
})

test_that("moments are those across series", {
  open <- renewal_open(2, 0.4, level_sd = 0.5)
  mean <- 2 / 0.6 * exp(0.125)
  expect_equal(
    unname(renewal_acf(open, 2, "covariance")),
    mean * 0.4^(0:2) + mean^2 * expm1(0.25)
  )
  bounded <- renewal_model(lifetime_hazard(0.3), 5, level_sd = 1.5)
  moment <- function(k) {
    integrate(function(z) {
      plogis(qlogis(0.3) + 1.5 * z)^k * dnorm(z)
    }, -Inf, Inf, rel.tol = 1e-10)$value
  }
  expect_equal(mean(bounded), 5 * moment(1))
  expect_equal(
    renewal_acf(bounded, 1, "covariance")[[2]], 25 * (moment(2) - moment(1)^2)
  )
  pairs <- t(simulate(open, 5000, 1, n = 2))
  expect_equal(cor(pairs)[2], renewal_acf(open, 1)[[2]], tolerance = 0.05)
})

test_that("other random terms are refused with what is offered", {
  data <- data.frame(
    y = c(1, 3, 2, 5, 0, 2), x = 1:6, a = rep(1:2, 3), b = rep(1:3, 2),
    p = c(1, 0, 0, 0, 1, 0), q = c(0, 0, 1, 0, 1, 0)
  )
  for (formula in c(
    y ~ (x | a), y ~ (1 + x | a), y ~ (1 | a) + (1 | b), y ~ (1 | a / b),
    y ~ x * (1 | a)
  )) {
    expect_error(
      renewal_fit(formula, data, Inf, order = 1), "The only one offered",
      class = "renewalts_error_unsupported"
    )
  }
  expect_error(
    renewal_fit(y ~ (1 | a), data, Inf, key = b, order = 1), "same columns"
  )
  expect_error(
    renewal_fit(y ~ (1 | a), data, Inf, feedback = TRUE, order = 1),
    "a random level"
  )
  fit <- renewal_fit(y ~ (p | q), data, Inf, order = 0)
  expect_equal(c(logLik(fit)), c(logLik(glm(y ~ (p | q), poisson, data))))
  expect_error(ranef(fit), "needs a fit with a random level")
})

test_that("wide distributions are mixed over the level", {
  y <- c(1210, 1105, 1333, 1250)
  fit <- level_fit(list(
    size = Inf, order = 0, shock = "gamma",
    fixed = c(arrivals = 1000, shock = 0.1)
  ), y)
  ahead <- predict(fit, newdata = data.frame(id = 1:2))
  for (k in c(900, 1200, 1700)) {
    expect_equal(unname(ahead$pmf[, k + 1]), c(
      drenewal(c(y, k), fit$model) / drenewal(y, fit$model),
      drenewal(k, fit$model)
    ), tolerance = 1e-5)
  }
})

test_that("ranef() and nlme's generic take each other's models", {
  skip_if_not_installed("nlme")
  fit <- level_fit(level_cases[[1]])
  expect_identical(nlme::ranef(fit), ranef(fit))
  theirs <- nlme::lme(travel ~ 1, nlme::Rail, ~ 1 | Rail)
  expect_identical(ranef(theirs), nlme::ranef(theirs))
})

test_that("excess zeros and a low level are both found as causes of zeros", {
  for (level_sd in c(0.2, 0.3, 0.4)) {
    fit <- level_fit(list(
      size = Inf, order = 0, zeros = TRUE,
      fixed = c(arrivals = 100, zeros = 0.2)
    ), numeric(200), level_sd)
    level <- seq(-15, 5, 0.001)
    zero <- 0.2 + 0.8 * exp(-100 * exp(level))
    joint <- zero^200 * dnorm(level, 0, level_sd)
    expect_equal(c(logLik(fit)), log(sum(joint) * 0.001))
    expect_equal(
      c(predict(fit)$pred), weighted.mean(80 * exp(level), joint),
      tolerance = 1e-5
    )
  }
})
