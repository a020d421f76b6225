test_that("the analytic gradient equals finite differences", {
  set.seed(1)
  data <- data.frame(x = rnorm(30))
  for (order in 0:4) {
    for (shock in c(FALSE, TRUE)) {
      data$y <- replace(rbinom(30, 5, 0.4), c(if (order %% 2) 1, 7, 8, 30), NA)
      problem <- problem_of(
        y ~ x, 5, order,
        shock = shock, harmonics = 1, period = 7.3, data = data
      )
      theta <- c(runif(order + 1, 0.1, 0.9), 0.3, -0.2, 0.4, if (shock) 0.6)
      for (effort in c("search", "rough")) {
        objective <- exact_objective(problem, effort)
        expect_close(
          objective(theta, TRUE)$gradient,
          numeric_gradient(function(x) objective(x, FALSE)$value, theta), 2e-5
        )
      }
    }
  }
})

test_that("the gradient holds with equal hazards, outliers and checkpoints", {
  skip_on_cran()
  y <- as.vector(seeded_series(3000, size = 150))
  y[c(50, 900, 901)] <- c(149, 0, NA)
  objective <- exact_objective(problem_of(y, 150, 2), "verified")
  for (theta in list(paper_hazard, c(0.3, 0.4, 0.4))) {
    expect_equal(
      objective(theta, TRUE)$gradient,
      numeric_gradient(function(x) objective(x, FALSE)$value, theta),
      tolerance = 1e-6
    )
  }
})

test_that("the gradient holds next to a bound, and on logarithms", {
  skip_on_cran()
  y <- as.vector(seeded_series(80, c(0, 0.7, 0.3), 6))
  objective <- exact_objective(problem_of(y, 6, 2))
  value <- function(h1) objective(c(h1, 0.7, 0.3), FALSE)$value
  expect_equal(
    objective(c(1e-9, 0.7, 0.3), TRUE)$gradient[1],
    (value(1e-7) - value(0)) / 1e-7,
    tolerance = 1e-4
  )
  for (shock in c(FALSE, TRUE)) {
    problem <- problem_of(c(120, 0, NA, 118, 1, 2), 120, 1, shock = shock)
    objective <- exact_objective(problem, "verified")
    theta <- c(0.002, 0.0005, if (shock) 1e-4)
    expect_equal(
      objective(theta, TRUE)$gradient,
      numeric_gradient(function(x) objective(x, FALSE)$value, theta, 1e-8),
      tolerance = 1e-4
    )
  }
})

test_that("covariates, an offset and a shock equal enumeration", {
  skip_on_cran()
  data <- data.frame(
    y = c(2, 0, NA, 3, 1, 1), x = c(1, -2, 0.5, 3, 0, 1), z = 1:6 / 10
  )
  for (hazard in list(0.3, c(0.6, 0.2), paper_hazard, c(0.1, 0.5, 0.2, 0.7))) {
    for (shock in c(0, 0.9)) {
      fixed <- c(
        setNames(hazard, paste0("h", seq_along(hazard))),
        x = 0.7, cos1 = 0.2,
        sin1 = -0.4
      )
      fit <- renewal_fit(y ~ x + offset(z), data, 3,
        order = length(hazard) - 1, shock = TRUE, harmonics = 1, period = 4.5,
        fixed = c(fixed, shock = shock)
      )
      shift <- 0.7 * (data$x - mean(data$x)) + data$z +
        0.2 * cospi(2 * 1:6 / 4.5) - 0.4 * sinpi(2 * 1:6 / 4.5)
      truth <- enumerate(data$y, hazard, 3, shock, shift)$log
      expect_close(logLik(fit), truth)
      expect_close(drenewal(data$y, fit, log = TRUE), truth)
    }
  }
})

# One unit of order p is a Markov chain of that order. These values maximise its
# likelihood, stationary start included, and were found apart from the package.
test_that("the geyser has the fits of a Markov chain, with h1 at its bound", {
  skip_if_not_installed("MASS")
  short <- MASS::geyser$duration < 3
  first <- renewal_fit(short, 1, order = 1)
  expect_close(c(logLik(first), coef(first)), c(-134.24233, 0, 0.540406), 1e-5)
  second <- renewal_fit(short, 1, order = 2)
  expect_close(
    c(logLik(second), coef(second)), c(-127.12016, 0, 0.665364, 0.395279), 1e-5
  )
  expect_identical(coef(second)[["h1"]], 0)
  expect_identical(
    unname(second$status), c("boundary", "estimated", "estimated")
  )
  expect_identical(is.na(unname(diag(vcov(second)))), c(TRUE, FALSE, FALSE))
  expect_match(printed(second), "h1 is on the boundary")
})

test_that("order 0 is logistic regression", {
  rain <- rain_data()
  rain$half <- factor(rep(c("a", "b"), 104))
  rain$z <- sin(seq_len(208))
  formula <- cbind(seattle, 7 - seattle) ~ log1p(new_york) + half + offset(z)
  fit <- renewal_fit(formula, rain, order = 0, se = "information")
  truth <- glm(formula, binomial, rain, control = list(epsilon = 1e-13))
  expect_close(logLik(fit), logLik(truth), 1e-8)
  expect_equal(coef(fit)[-1], coef(truth)[-1], tolerance = 1e-6)
  expect_equal(vcov(fit)[-1, -1], vcov(truth)[-1, -1], tolerance = 1e-4)
  expect_close(fitted(fit), 7 * fitted(truth), 1e-6)
  expect_close(c(AIC(fit), BIC(fit)), c(AIC(truth), BIC(truth)), 1e-7)
})

test_that("estimates and errors are those of a plain optimiser", {
  for (size in c(6, 400)) {
    y <- as.vector(seeded_series(120, c(0.6, 0.2), size))
    loglik <- function(h) {
      dbinom(y[1], size, h[2] / (1 - h[1] + h[2]), log = TRUE) +
        sum(mapply(log_convolution, y[-1], y[-120], h[1], size - y[-120], h[2]))
    }
    fit <- renewal_fit(y, size, order = 1)
    se <- sqrt(diag(vcov(fit)))
    expect_close(logLik(fit), loglik(coef(fit)), 1e-9)
    expect_close(numeric_gradient(loglik, coef(fit)) * se, 0, 1e-3)
    hessian <- optimHess(
      coef(fit), loglik,
      control = list(ndeps = c(1e-5, 1e-5))
    )
    expect_equal(vcov(fit), solve(-hessian), tolerance = 1e-3)
  }
})

test_that("the maximum is global, against many random starts", {
  skip_on_cran()
  set.seed(2)
  for (order in c(2, 3, 3, 3, 4, 4)) {
    size <- sample(c(1, 3, 8), 1)
    y <- renewal_sim(hazard_model(runif(order + 1, 0.05, 0.95), size), 60)
    loss <- function(h) {
      min(-drenewal(y, hazard_model(h, size), log = TRUE), 1e10)
    }
    rivals <- replicate(
      12, nlminb(runif(order + 1), loss, lower = 1e-8, upper = 1)$objective
    )
    expect_gte(logLik(renewal_fit(y, size, order)), -min(rivals) - 1e-5)
  }
})

test_that("results do not depend on a covariate's origin or units", {
  rain <- rain_data()
  plain <- renewal_fit(seattle ~ new_york, rain, 7, shock = TRUE, order = 1)
  for (units in c(1e-7, 1e6)) {
    moved <- renewal_fit(
      seattle ~ I(units * (new_york + 1e6)), rain, 7,
      shock = TRUE, order = 1
    )
    scale <- c(1, 1, units, 1)
    expect_close(logLik(moved), logLik(plain), 1e-7)
    expect_close(coef(moved) * scale, coef(plain), 1e-6)
    expect_close(sqrt(diag(vcov(moved))) * scale, sqrt(diag(vcov(plain))), 1e-5)
  }
})

test_that("fixed coefficients are held, and a start is only a start", {
  skip_on_cran()
  y <- seeded_series(200)
  held <- renewal_fit(y, 5, 2, fixed = c(h1 = 0.2, h3 = 0.3))
  best <- optimize(function(h) {
    order_two_loglik(y, c(0.2, h, 0.3), 5)
  }, c(0.3, 0.99), maximum = TRUE, tol = 1e-6)
  expect_close(coef(held), c(0.2, best$maximum, 0.3), 1e-5)
  expect_identical(attr(logLik(held), "df"), 1L)
  expect_close(
    logLik(fixed_fit(y, paper_hazard, 5)), order_two_loglik(y, paper_hazard, 5)
  )
  expect_close(
    coef(renewal_fit(y, 5, 2, start = c(h1 = 0.99, h2 = 0))),
    coef(renewal_fit(y, 5, 2)), 1e-4
  )
  expect_refusal(renewal_fit(y, 5, fixed = c(h3 = 0.1)), "argument", "h3")
  expect_refusal(renewal_fit(y, 5, fixed = c(h1 = 2)), "argument", "h1")
  expect_refusal(renewal_fit(y, 5, fixed = 0.5), "argument", "name")
  expect_refusal(
    renewal_fit(c(5, 5, 5, 5), 5, fixed = c(h1 = 0)), "data", "impossible"
  )
})

test_that("a failure to converge is reported", {
  y <- rain_data()$seattle
  expect_warning(
    fit <- renewal_fit(
      y, 7, 3,
      shock = TRUE, control = list(maxit = 1, starts = 0)
    ),
    class = "renewalts_warning_convergence"
  )
  expect_false(fit$converged)
  expect_match(printed(fit), "did not converge")
})

test_that("degenerate series still give a fit, a forecast and a note", {
  skip_on_cran()
  half <- replace(as.vector(seeded_series(40, size = 7)), c(TRUE, FALSE), NA)
  for (y in list(
    numeric(30), rep(7, 30), rep(3, 30), replace(numeric(30), 9, 2), half
  )) {
    for (extra in list(
      list(order = 1), list(order = 0), list(order = 2, shock = TRUE),
      list(order = 1, harmonics = 1, period = 12),
      list(method = "gaussian"), list(method = "cls"),
      list(method = "yule-walker")
    )) {
      expect_no_warning(fit <- do.call(renewal_fit, c(list(y, 7), extra)))
      ahead <- predict(fit, 3)
      expect_close(rowSums(ahead$pmf), 1)
      expect_true(all(ahead$lower >= 0 & ahead$upper <= 7))
      if (!anyNA(y)) expect_match(printed(fit), "cannot be estimated")
    }
  }
  expect_close(predict(renewal_fit(numeric(30), 7, order = 1))$pred, 0, 1e-6)
  expect_close(predict(renewal_fit(rep(7, 30), 7, order = 1))$pred, 7, 1e-6)
})

test_that("a singular information loses neither the fit nor the other errors", {
  # With h2 = 1 no unit ever meets h3.
  y <- seeded_series(150, c(0.3, 1), 4)
  fit <- renewal_fit(y, 4, 2, fixed = c(h2 = 1))
  expect_identical(is.na(unname(diag(vcov(fit)))), c(FALSE, TRUE, TRUE))
  expect_close(
    vcov(fit)[1], vcov(renewal_fit(y, 4, 1, fixed = c(h2 = 1)))[1], 1e-7
  )
})

test_that("one unit is fitted exactly with any lifetime", {
  set.seed(3)
  y <- as.vector(renewal_sim(renewal_model(lifetime_weibull(1.8, 4), 1), 600))
  y <- y[min(which(y == 1)):max(which(y == 1))]
  gaps <- diff(which(y == 1))
  survivals <- list(
    weibull = function(n, p) exp(-(n / p[2])^p[1]),
    nbinom = function(n, p) {
      pnbinom(
        n - 1, p[1],
        mu = p[2] - 1, lower.tail = FALSE
      )
    }
  )
  for (family in names(survivals)) {
    s <- survivals[[family]]
    best <- optim(c(2, 4), function(p) {
      log(sum(s(0:500, p))) - sum(log(s(gaps - 1, p) - s(gaps, p)))
    }, hessian = TRUE, control = list(reltol = 1e-14))
    fit <- renewal_fit(y, 1, lifetime = family, order = 1)
    expect_identical(fit$method, "exact")
    expect_close(logLik(fit), -best$value, 1e-7)
    expect_equal(unname(coef(fit)), best$par, tolerance = 1e-4)
    expect_equal(unname(vcov(fit)), solve(best$hessian), tolerance = 1e-2)
  }
})

test_that("combinations with no method are refused", {
  y <- rain_data()$seattle
  expect_refusal(
    renewal_fit(y, 7, lifetime = "pareto", method = "exact"), "unsupported"
  )
  expect_refusal(
    renewal_fit(y, 7, lifetime = "weibull", shock = TRUE), "unsupported"
  )
  expect_refusal(renewal_fit(y, 7, shock = TRUE, method = "cls"), "unsupported")
  expect_refusal(
    renewal_fit(y, marginal = "poisson", harmonics = 1, period = 52),
    "unsupported", "not supported"
  )
  expect_refusal(
    renewal_fit(y, 7, harmonics = 1, order = 1), "argument", "period"
  )
})

test_that("a series too improbable for doubles is still fitted", {
  skip_on_cran()
  # Almost no unit lives to age 2, and yet 50 must have.
  y <- c(60, 20, 10, 50, 30)
  fit <- renewal_fit(y, 100, 2, fixed = c(h2 = 1 - 1e-12, h3 = 0.3))
  best <- optimize(function(h1) {
    order_two_loglik(y, c(h1, 1 - 1e-12, 0.3), 100)
  }, c(0, 1), maximum = TRUE, tol = 1e-10)
  expect_close(logLik(fit), best$objective, 1e-7)
})

test_that("a slope that only a bound has stopped has no standard error", {
  fit <- renewal_fit(
    replace(numeric(20), 4, 1), 7, harmonics = 1, period = 10, order = 1
  )
  expect_identical(unname(fit$status[3:4]), rep("unidentified", 2))
})

test_that("a shock that the data cannot see is reported as none", {
  # At size 1 and order 0, a shock only moves the one probability.
  y <- rep(c(1, 0), 20)
  fit <- renewal_fit(y, 1, 0, shock = TRUE)
  expect_close(coef(fit), c(0.5, 0), 1e-6)
  expect_identical(fit$status[["shock"]], "boundary")
})

test_that("a start beside a worse maximum still ends at the best", {
  y <- rep(c(4, 4, 0, 0), 10)
  best <- renewal_fit(y, 6, 3)
  start <- c(h1 = 0.3, h2 = 0.99, h3 = 0.01, h4 = 0.01)
  local <- renewal_fit(y, 6, 3, start = start, control = list(starts = 0))
  expect_gte(logLik(best), logLik(local) - 1e-6)
  expect_close(logLik(renewal_fit(y, 6, 3, start = start)), logLik(best), 1e-6)
})
