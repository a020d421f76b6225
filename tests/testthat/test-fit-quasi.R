normal_loglik <- function(y, mean, covariance) {
  known <- !is.na(y)
  root <- chol(covariance[known, known])
  z <- backsolve(root, (y - mean)[known], transpose = TRUE)
  -sum(log(2 * pi) + z^2) / 2 - sum(log(diag(root)))
}

test_that("the quasi-likelihood is the normal one with the exact moments", {
  data <- data.frame(
    y = c(2, 0, NA, 3, 1, 1, 2), x = c(1, -2, 0.5, 3, 0, 1, -1)
  )
  for (hazard in list(0.3, paper_hazard)) {
    for (shock in c(0, 0.9)) {
      chain <- labelled_chain(hazard, 3, shock)
      moves <- lapply(0.7 * (data$x - mean(data$x)), chain$move)
      laws <- Reduce(
        `%*%`, moves[-1], stationary_of(moves[[1]]),
        accumulate = TRUE
      )
      mean <- vapply(laws, function(law) sum(law * chain$count), 0)
      product <- outer(1:7, 1:7, Vectorize(function(s, t) {
        between <- moves[seq_len(7) > min(s, t) & seq_len(7) <= max(s, t)]
        sum(
          Reduce(
            `%*%`, between, drop(laws[[min(s, t)]]) * chain$count
          ) * chain$count
        )
      }))
      fit <- renewal_fit(y ~ x, data, 3,
        order = length(hazard) - 1, shock = TRUE, method = "gaussian",
        fixed = c(
          setNames(hazard, paste0("h", seq_along(hazard))),
          x = 0.7,
          shock = shock
        )
      )
      expect_close(
        logLik(fit), normal_loglik(data$y, mean, product - outer(mean, mean))
      )
    }
  }
})

test_that("it is so for stationary models of every kind, with missing counts", {
  y <- replace(
    as.vector(seeded_series(300, size = 9)), c(1, 150:153, 220, 222, 300), NA
  )
  for (settings in list(
    list(size = 9, order = 2, fixed = c(h1 = 0.2, h2 = 0.75, h3 = 0.3)),
    list(size = 9, lifetime = "pareto", fixed = c(shape = 1.4, scale = 1)),
    list(
      size = 9, lifetime = "ar", order = 2,
      fixed = c(prob = 0.4, ar1 = -0.2, ar2 = 0.3)
    ),
    list(
      marginal = "negbin",
      fixed = c(h1 = 0.8, h2 = 0.2, size = 7, dispersion = 5)
    )
  )) {
    fit <- do.call(renewal_fit, c(list(y, method = "gaussian"), settings))
    covariance <- toeplitz(renewal_acf(fit, 299, "covariance"))
    expect_close(
      logLik(fit), normal_loglik(y, mean(fit$model), covariance), 1e-9
    )
  }
})

test_that("gaps are followed past the predictor's window", {
  y <- as.integer(replace(seeded_series(60, size = 9), c(5:9, 20, 22, 41), NA))
  gamma <- 2 * unname(ARMAacf(c(0.5, -0.3), lag.max = 59))
  expect_close(
    gaussian_loglik(y, .Call(C_levinson, gamma[1:3], 4, y)),
    normal_loglik(y, 4, toeplitz(gamma))
  )
})

test_that("least squares at order 1 is the regression on the last count", {
  y <- rain_data()$seattle
  line <- coef(lm(y[-1] ~ y[-208]))
  h <- coef(renewal_fit(y, 7, method = "cls"))
  expect_close(c(7 * h[2], h[1] - h[2]), line, 1e-8)
  set.seed(5)
  y <- as.vector(
    renewal_sim(renewal_model(lifetime_arma(0.4, c(0.3, 0.2)), 20), 2000)
  )
  line <- coef(lm(y[-(1:2)] ~ y[2:1999] + y[1:1998]))
  expect_close(
    coef(renewal_fit(y, 20, 2, "ar", method = "cls")),
    c(line[1] / (1 - sum(line[-1])) / 20, line[-1]), 1e-7
  )
})

test_that("Yule-Walker matches the sample moments", {
  y <- seeded_series(1000, size = 20)
  fit <- renewal_fit(y, 20, 2, method = "yule-walker")
  expect_close(mean(fit$model), mean(y))
  expect_close(renewal_acf(fit, 2), acf(y, 2, plot = FALSE)$acf)
  set.seed(1)
  y <- renewal_sim(renewal_model(lifetime_arma(0.4, c(0.3, 0.2)), 20), 2000)
  fit <- renewal_fit(y, 20, 2, "ar", method = "yule-walker")
  truth <- ar.yw(y, aic = FALSE, order.max = 2)
  expect_close(coef(fit), c(mean(y) / 20, truth$ar))
  expect_close(sqrt(diag(vcov(fit))[-1] / diag(truth$asy.var.coef)), 1, 0.15)
})

test_that("moments of no lifetime give the nearest valid one, and a note", {
  skip_on_cran()
  set.seed(2)
  y <- rbinom(80, 20, c(0.1, 0.4))
  prob <- mean(y) / 20
  fit <- renewal_fit(y, 20, method = "yule-walker")
  expect_close(coef(fit), c(0, prob / (1 - prob)), 1e-8)
  expect_match(printed(fit), "nearest valid")
  for (method in c("yule-walker", "cls", "gaussian")) {
    for (order in 1:2) {
      fit <- renewal_fit(y, 20, order, "ar", method = method)
      expect_match(printed(fit), "nearest valid")
      b <- coef(fit)
      u <- b[[1]] + (1 - b[[1]]) * ARMAacf(b[-1], lag.max = 50)[-1]
      expect_close(min(masses_of_sequence(u)), 0, 1e-5)
      expect_gt(min(masses_of_sequence(u)), -1e-12)
    }
  }
  expect_match(printed(renewal_fit(y, 20, method = "cls")), "nearest valid")
})

test_that("every estimator is consistent beyond order 1", {
  y <- seeded_series(20000, size = 50)
  for (method in c("gaussian", "cls", "yule-walker")) {
    fit <- renewal_fit(y, 50, 2, method = method)
    se <- sqrt(diag(vcov(fit)))
    expect_lt(max(se), 0.02)
    expect_close((coef(fit) - paper_hazard) / se, 0, 3.5)
  }
})

test_that("standard errors allow for counts that are not normal", {
  # Independent counts: least squares is the mean, whatever their variance.
  set.seed(3)
  y <- rbinom(5000, 30, rbeta(5000, 1, 4))
  fit <- renewal_fit(y, 30, 0, method = "cls")
  expect_close(sqrt(vcov(fit)) / (sd(y) / 30 / sqrt(5000)), 1, 0.1)
})

test_that("auto says when it leaves the exact likelihood, as do the prints", {
  skip_on_cran()
  hazard <- c(0.2, 0.5, 0.3, 0.6, 0.2, 0.4)
  y <- seeded_series(10000, hazard, 1e5)
  expect_message(
    fit <- renewal_fit(y, 1e5, 5), "gaussian",
    class = "renewalts_message"
  )
  expect_true(fit$converged)
  expect_close((coef(fit) - hazard) / sqrt(diag(vcov(fit))), 0, 3.5)
  for (shown in list(fit, summary(fit), logLik(fit), glance(fit))) {
    expect_match(printed(shown), "quasi")
  }
  expect_identical(predict(fit, 2)$engine, "matched")
  expect_no_message(small <- renewal_fit(seeded_series(100), 5, order = 1))
  expect_identical(small$method, "exact")
})

test_that("parametric lifetimes are recovered, with the Hurst exponent", {
  set.seed(4)
  for (life in list(
    lifetime_nbinom(3, 4), lifetime_weibull(0.7, 2), lifetime_pareto(1.5, 1)
  )) {
    y <- renewal_sim(renewal_model(life, 200), 3000)
    fit <- renewal_fit(y, 200, lifetime = life$family, method = "gaussian")
    expect_close(
      (coef(fit) - unlist(life[names(coef(fit))])) / sqrt(diag(vcov(fit))), 0,
      3.5
    )
  }
  expect_equal(fit$hurst, (3 - coef(fit)[["shape"]]) / 2)
  expect_match(printed(fit), "Hurst exponent 0.7")
})

test_that("unbounded marginals estimate their size", {
  skip_on_cran()
  y <- seeded_series(4000, c(0.9, 0.1), 12, "negbin", dispersion = 20)
  fit <- renewal_fit(y, marginal = "negbin", method = "gaussian")
  expect_close(
    (coef(fit) - c(0.9, 0.1, 12, 20)) / sqrt(diag(vcov(fit))), 0, 3.5
  )
  for (marginal in c("poisson", "negbin")) {
    fit <- renewal_fit(discoveries, marginal = marginal, method = "gaussian")
    ahead <- predict(fit, 3)
    expect_close(rowSums(ahead$pmf), 1)
    expect_identical(start(ahead$pred), c(1960, 1))
  }
})

test_that("an integer autoregression is the limit of a growing size", {
  set.seed(4)
  y <- Reduce(
    function(last, t) rbinom(1, last, 0.7) + rpois(1, 2), 1:299, 7,
    accumulate = TRUE
  )
  fit <- renewal_fit(y, marginal = "poisson", method = "gaussian")
  expect_true(fit$converged)
  expect_match(printed(fit), "without limit")
  expect_close(renewal_acf(fit, 3), coef(fit)[["h1"]]^(0:3), 0.01)
  expect_close(rowSums(predict(fit, 2)$pmf), 1)
})

test_that("standard errors allow for correlated scores", {
  # The mean of an AR(1) has (1 + 0.6) / (1 - 0.6) times the usual variance.
  y <- seeded_series(5000, c(0.8, 0.2), 10)
  for (method in c("cls", "gaussian", "yule-walker")) {
    fit <- renewal_fit(y, 10, 0, method = method)
    expect_close(vcov(fit) / (4 * 0.25 / (10 * 5000)), 1, 0.2)
  }
})

test_that("a search along the edge of the valid region can fail to converge", {
  skip_on_cran()
  set.seed(2)
  y <- rbinom(80, 20, c(0.1, 0.4))
  fit <- function(...) renewal_fit(y, 20, 2, "ar", method = "gaussian", ...)
  expect_true(fit()$converged)
  expect_warning(
    hasty <- fit(control = list(maxit = 1, starts = 0)),
    class = "renewalts_warning_convergence"
  )
  expect_lt(logLik(hasty), logLik(fit()) - 1e-3)
})

test_that("a fallback says when the frozen start would be exact", {
  set.seed(1)
  y <- rbinom(50, 1e6, 0.4)
  expect_message(renewal_fit(y, 1e6, order = 1), "init = \"frozen\"")
  expect_identical(
    renewal_fit(y, 1e6, init = "frozen", order = 1)$method, "exact"
  )
})
