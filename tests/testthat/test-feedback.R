# Gamma shocks and feedback, against a filter that lists every state.

# The level and the dispersion at each time, from their definitions.
plain_level <- function(y, means, feedback, shock) {
  g <- if (is.null(feedback)) 0 else feedback[["sd"]]^2
  w <- feedback[["decay"]] %||% 0
  a <- b <- u <- 0
  level <- v <- numeric(length(y))
  for (t in seq_along(y)) {
    level[t] <- (1 + g * a) / (1 + g * b)
    if (!is.null(shock)) {
      v[t] <- shock^2 + (1 + shock^2) * g / (1 + g * a)
      v[t] <- v[t] + (1 + v[t]) * g^2 * u / (1 + g * a)^2
    }
    mu <- means[t] * level[t]
    u <- if (is.na(y[t])) {
      w * (w + 2 * g * means[t] / (1 + g * b)) * u + mu + v[t] * mu^2
    } else {
      w^2 * u
    }
    a <- w * a + if (is.na(y[t])) mu else y[t]
    b <- w * b + means[t]
  }
  list(level = level, v = v)
}

# The first step is integrated over its gamma variable, which the start shares.
gamma_filter <- function(y, hazard, arrivals, shock = NULL, feedback = NULL,
                         zeros = 0, eta = 0, most = 16) {
  rate <- arrivals * exp(rep_len(eta, length(y)))
  path <- plain_level(y, rate / prod(1 - hazard), feedback, shock)
  if (length(hazard) == 0) hazard <- 0
  states <- age_states(length(hazard), Inf, most)
  renew <- dense_renewals(states, TRUE)
  still <- renew(0 * hazard, 0)
  thinned <- renew(hazard, 0)
  gained <- outer(states[, 1], states[, 1], function(from, to) to - from)
  older <- state_rows(cbind(0, states[, -1]), states)
  step <- function(prob, mean, v) {
    arriving <- dnbinom(gained, 1 / v, mu = mean) * outer(older, older, `==`)
    (1 - zeros) * prob %*% thinned %*% arriving + zeros * prob %*% still
  }
  v <- path$v[1]
  nodes <- exp(seq(-14, 3.5, by = 0.1))
  weights <- 0.1 * nodes * dgamma(nodes, 1 / max(v, 1e-9), scale = max(v, 1e-9))
  if (v == 0) nodes <- weights <- 1
  prob <- Reduce(`+`, Map(function(g, weight) {
    start <- dense_start(states, hazard, rate[1] * g)
    weight * step(start, rate[1] * g, 0)
  }, nodes, weights))
  for (t in seq_along(y)) {
    if (t > 1) prob <- step(prob, rate[t] * path$level[t], path$v[t])
    prob <- prob * (is.na(y[t]) | states[, 1] == y[t])
  }
  log(sum(prob))
}

path <- c(2, 1, NA, 3, 0, 4, 2)
learns <- c(sd = 0.6, decay = 0.7)

gamma_model <- function(arrivals, hazard = numeric(), shock = 0.5, ...) {
  renewal_open(arrivals, hazard, shock, shock_law = "gamma", ...)
}

both_fit <- function(y, order = 0, ...) {
  renewal_fit(y, Inf, order, shock = "gamma", feedback = TRUE, ...)
}

held <- c(shock = 0.3, feedback_sd = 0.6, feedback_decay = 0.7)

test_that("path probabilities are those of the dense filter", {
  skip_on_cran()
  for (hazard in list(numeric(), 0.3, c(0.2, 0.1))) {
    for (y in list(path, c(NA, 0, 3, NA), c(0, 2, 0))) {
      expect_close(
        drenewal(y, gamma_model(0.4, hazard, 0.4, zeros = 0.1), TRUE),
        gamma_filter(y, hazard, 0.4, 0.4, zeros = 0.1, most = 12), 1e-6
      )
    }
    expect_close(
      drenewal(
        path, gamma_model(0.4, hazard, 0.2, feedback = learns / 2), TRUE
      ),
      gamma_filter(path, hazard, 0.4, 0.2, learns / 2, most = 13), 1e-6
    )
    expect_close(
      drenewal(path, renewal_open(0.4, hazard, feedback = learns), TRUE),
      gamma_filter(path, hazard, 0.4, NULL, learns, most = 13), 1e-6
    )
  }
})

test_that("order 0 is a product of negative binomials, at any scale", {
  for (scale in c(1, 1e3, 1e7)) {
    y <- path * scale
    level <- plain_level(y, rep(2 * scale, 7), learns, 0.5)
    expected <- dnbinom(
      y, 1 / level$v, mu = 2 * scale * level$level, log = TRUE
    )
    expect_close(
      drenewal(y, gamma_model(2 * scale, feedback = learns), TRUE),
      sum(expected, na.rm = TRUE), 1e-8
    )
  }
  expect_close(
    drenewal(path, gamma_model(2, shock = 1e-7), TRUE),
    sum(dpois(path, 2, TRUE), na.rm = TRUE)
  )
})

test_that("order 1 keeps far tails, whether or not the arrivals have a mode", {
  for (shock in c(0.05, 4)) {
    for (y in list(c(900, 2), c(900, 310), c(3, 5000))) {
      kept <- 0:min(y)
      expected <- dnbinom(y[1], shock^-2, mu = 100, log = TRUE) + log_sum(
        dbinom(kept, y[1], 0.3, TRUE) +
          dnbinom(y[2] - kept, shock^-2, mu = 70, log = TRUE)
      )
      expect_close(
        drenewal(y, gamma_model(70, 0.3, shock), TRUE), expected, 1e-8
      )
    }
  }
})

test_that("a gamma shock goes with a latent process at order 0", {
  y <- c(40, 700, NA, 3, 260)
  emission <- function(t, w) {
    if (is.na(y[t])) 0 * w else dnbinom(y[t], 4, mu = 100 * exp(w), log = TRUE)
  }
  expect_close(
    drenewal(y, gamma_model(100, latent = c(sd = 0.8, ar = 0.6)), TRUE),
    dense_latent(5, emission, 0.8, 0.6, seq(-7, 7, by = 0.02)), 1e-6
  )
})

test_that("the score is the derivative of the likelihood", {
  skip_on_cran()
  data <- data.frame(
    y = c(NA, 3, NA, NA, NA, 5, 0, 9, 2, 30, NA, 1, 0, 2, 4), x = sin(1:15)
  )
  at <- c(
    h1 = 0.3, h2 = 0.2, arrivals = 1.5, x = 0.3, shock = 0.8, zeros = 0.1,
    feedback_sd = 0.5, feedback_decay = 0.6
  )
  effects <- list(
    list(shock = "gamma", zeros = TRUE), list(feedback = TRUE),
    list(shock = "gamma", feedback = TRUE)
  )
  for (order in 0:2) {
    for (effect in effects) {
      fit <- do.call(renewal_fit, c(
        list(y ~ x, data, Inf, order = order, control = list(starts = 0)),
        effect
      ))
      problem <- new_problem(fit)
      objective <- exact_objective(problem, "verified")
      theta <- to_theta(problem$space, at)
      expect_close(
        objective(theta, TRUE)$gradient,
        numeric_gradient(function(x) objective(x, FALSE)$value, theta), 1e-5
      )
    }
  }
})

test_that("order 0 with a gamma shock is glm.nb", {
  skip_if_not_installed("MASS")
  belts <- data.frame(Seatbelts)
  formula <- DriversKilled ~ law + PetrolPrice + offset(log(kms))
  fit <- renewal_fit(formula, belts, Inf, order = 0, shock = "gamma")
  model <- MASS::glm.nb(formula, belts)
  expect_close(logLik(fit), logLik(model), 1e-6)
  expect_close(coef(fit)[c("law", "PetrolPrice")], coef(model)[-1], 1e-3)
  expect_close(summary(fit)$theta, model$theta, 1e-2)
  expect_close(fitted(fit), fitted(model), 1e-2)
})

test_that("simulated paths have their probabilities", {
  set.seed(1)
  for (model in list(
    gamma_model(0.3, c(0.3, 0.2), 1), gamma_model(0.4, 0.3, feedback = learns)
  )) {
    draws <- draw_chain(list(model = model, y = rep(NA_integer_, 3)), 4e4)
    paths <- all_paths(2, 3)
    seen <- tabulate(match(colSums(draws * 100^(0:2)), paths %*% 100^(0:2)), 27)
    prob <- drenewal(paths, model)
    expect_frequencies(c(seen, 4e4 - sum(seen)), c(prob, 1 - sum(prob)))
  }
})

test_that("autocovariances match closed forms and long simulations", {
  # Ferland, Latour and Oraichi's INGARCH(1, 1).
  a <- 0.36 * 5 / (1 + 0.36 * 5 / 0.3)
  s <- a + 0.7
  expect_close(
    renewal_acf(renewal_open(5, feedback = learns), 3, "covariance"),
    5 / (1 - s^2) * c(1 - s^2 + a^2, a * (1 - 0.7 * s) * s^(0:2))
  )
  expect_close(
    renewal_acf(gamma_model(3, 0.4), 2, "covariance"),
    (5 + 0.25 * 9 / (1 - 0.16)) * 0.4^(0:2)
  )
  set.seed(2)
  model <- gamma_model(2, c(0.3, 0.2), feedback = learns)
  sample <- acf(renewal_sim(model, 1e6), 3, "covariance", plot = FALSE)$acf
  expect_close(sample / renewal_acf(model, 3, "covariance"), 1, 0.03)
  forever <- renewal_open(5, feedback = c(sd = 1, decay = 1))
  expect_refusal(renewal_acf(forever, 2), "unsupported", "never forgets")
  expect_refusal(renewal_arma(model), "unsupported", "feedback")
})

test_that("a missing count feeds back its mean and widens what follows", {
  models <- list(
    renewal_open(1.2, 0.4, feedback = learns),
    gamma_model(2, feedback = learns),
    gamma_model(1, c(0.4, 0.2), feedback = learns)
  )
  expect_close(
    vapply(models, drenewal, 0, y = path, log = TRUE),
    c(
      gamma_filter(path, 0.4, 1.2, feedback = learns, most = 40),
      gamma_filter(path, numeric(), 2, 0.5, learns, most = 80),
      gamma_filter(path, c(0.4, 0.2), 1, 0.5, learns, most = 20)
    ), 1e-8
  )
  # After one missing count, the rule has the exact sum's mean. Its variance
  # leaves out only how the missing count moves the next dispersion.
  fit <- both_fit(c(2, 9, NA, 4), fixed = c(held, arrivals = 2))
  between <- drenewal(cbind(2, 9, 0:400), fit$model) /
    drenewal(c(2, 9), fit$model)
  laws <- vapply(0:400, function(y) {
    given <- plain_level(c(2, 9, y, 4), rep(2, 4), learns, 0.3)
    c(2 * given$level[4], given$v[4])
  }, c(0, 0))
  mean <- sum(between * laws[1, ])
  variance <- sum(between * (laws[1, ] + (1 + laws[2, ]) * laws[1, ]^2)) -
    mean^2
  expect_close(fitted(fit)[4], mean)
  expect_close(one_step(fit)$variance[4] / variance, 1, 0.01)
})

test_that("a long gap neither wipes the level nor overflows", {
  y <- c(rep(40, 30), rep(NA, 3000), 35, 50)
  quick <- gamma_model(20, shock = 1.5, feedback = c(sd = 3, decay = 0.2))
  expect_true(is.finite(drenewal(y, quick, TRUE)))
  fit <- both_fit(y[1:35], fixed = c(
    arrivals = 2, shock = 0.1, feedback_sd = 20, feedback_decay = 0.1
  ))
  expect_close(renewal_states(fit)$level[35], 20, 0.2)
})

test_that("missing counts at the end are steps of the forecast", {
  for (order in 0:1) {
    fixed <- c(held, h1 = if (order > 0) 0.3, arrivals = 1.5)
    whole <- both_fit(c(path, 19), order, fixed = fixed)
    ended <- both_fit(c(path, 19, NA, NA), order, fixed = fixed)
    expected <- predict(whole, 4)
    for (steps in 1:2) {
      ahead <- predict(ended, steps)
      expect_close(ahead$pred, expected$pred[2 + 1:steps])
      expect_close(ahead$se / expected$se[2 + 1:steps], 1, 0.03)
    }
    expect_identical(
      unname(as.matrix(simulate(ended, 5, 1, n.ahead = 2))),
      unname(as.matrix(simulate(whole, 5, 1, n.ahead = 4))[3:4, ])
    )
  }
})

test_that("forecasts feed their own counts back", {
  skip_on_cran()
  y <- c(path, 1)
  for (order in 0:1) {
    fit <- both_fit(
      y, order, fixed = c(held, h1 = if (order > 0) 0.3, arrivals = 1.5)
    )
    grid <- all_paths(45, 2)
    joint <- drenewal(cbind(matrix(y, nrow(grid), 8, TRUE), grid), fit$model) /
      drenewal(y, fit$model)
    laws <- rbind(rowsum(joint, grid[, 1])[, 1], rowsum(joint, grid[, 2])[, 1])
    ahead <- predict(fit, 2)
    expect_close(ahead$pred, laws %*% 0:45, 1e-6)
    expect_close(ahead$pmf[1, 1:10], laws[1, 1:10], 1e-8)
    expect_close(ahead$pmf[2, 1:10], laws[2, 1:10], 0.005)
    expect_close(predict(fit, 2, cumulative = TRUE)$pred, cumsum(ahead$pred))
  }
  expect_refusal(predict(fit, 2, engine = "exact"), "unsupported", "one step")
})

test_that("rolling scores beyond one step sum over the counts between", {
  y <- c(3, 1, 4, 2, 6, 5)
  fit <- both_fit(y, 1, fixed = c(held, h1 = 0.3, arrivals = 2))
  row <- renewal_cv(fit, 2, initial = 4)[2, ]
  grid <- all_paths(50, 2)
  joint <- drenewal(cbind(matrix(y[1:4], nrow(grid), 4, TRUE), grid), fit$model)
  law <- proportions(rowsum(joint, grid[, 2])[, 1])
  expect_close(
    unlist(row[c("pred", "log", "rps", "brier")]),
    c(
      sum(0:50 * law), -log(law[6]), sum((cumsum(law) - (0:50 >= 5))^2),
      sum((law - (0:50 == 5))^2)
    ), 0.03
  )
})

test_that("the level, the marginal means and the INGARCH form are shown", {
  fit <- both_fit(path, fixed = c(held, arrivals = 2))
  expect_close(
    renewal_states(fit)$level, plain_level(path, rep(2, 7), learns, 0.3)$level
  )
  expect_close(fitted(fit, type = "marginal"), 2)
  long <- both_fit(discoveries, fixed = c(held, arrivals = 3))
  mean <- fitted(long)
  expect_close(
    sum(summary(long)$ingarch * c(1, discoveries[99], mean[99])), mean[100]
  )
})

test_that("the rest of the package takes such a fit", {
  skip_on_cran()
  fit <- both_fit(discoveries)
  expect_named(coef(fit), c("arrivals", names(held)))
  limit <- confint(fit, "shock")[2]
  expect_close(
    2 * (fit$loglik - update(fit, fixed = c(shock = limit))$loglik),
    qchisq(0.95, 1), 1e-3
  )
  small <- update(fit, feedback = FALSE)
  expect_match(printed(anova(small, fit)), "Davies")
  expect_refusal(
    anova(update(fit, shock = FALSE), fit), "unsupported", "nested"
  )
  set.seed(1)
  expect_s3_class(renewal_boot(fit, 5), "renewal_boot")
  expect_s3_class(renewal_check(fit), "renewal_check")
  best <- renewal_select(
    discoveries, Inf, 0, c("normal", "gamma"), feedback = c(FALSE, TRUE)
  )
  expect_identical(best$candidates$shock, c("normal", "gamma", "gamma"))
  expect_close(AIC(best), AIC(fit), 1e-4)
  found <- renewal_auto(
    discoveries, Inf, shock = c(FALSE, "gamma"), feedback = c(FALSE, TRUE)
  )
  expect_lte(AIC(found), AIC(fit) + 1e-4)
  expect_true(any(renewal_auto(discoveries, Inf)$candidates$feedback))
})

test_that("what does not go together is refused, with the reason", {
  y <- as.vector(discoveries)
  expect_refusal(
    renewal_fit(y, 20, shock = "gamma", order = 1), "unsupported", "no total"
  )
  expect_refusal(
    renewal_fit(y, 20, feedback = TRUE, order = 1), "unsupported", "no total"
  )
  for (other in c("shock", "latent", "zeros")) {
    arguments <- c(list(y, Inf, feedback = TRUE), setNames(list(TRUE), other))
    expect_refusal(
      do.call(renewal_fit, arguments), "unsupported", "not go with"
    )
  }
  expect_refusal(
    renewal_fit(y, Inf, shock = "gamma", latent = TRUE, order = 1),
    "unsupported",
    "order 0"
  )
  expect_refusal(
    renewal_fit(y, Inf, shock = "beta", order = 1), "argument", "gamma"
  )
  expect_refusal(
    renewal_open(1, shock = 1, feedback = learns), "unsupported", "normal"
  )
  expect_refusal(
    renewal_open(1, feedback = c(sd = 1, decay = 2)), "argument", "decay"
  )
})
