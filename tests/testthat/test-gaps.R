# Runs of missing counts at order 1, which the filter sums over a grid.

gap_cases <- list(
  open = list(hazard = 0.4, size = Inf, arrivals = 36, most = 330),
  fixed = list(hazard = c(0.55, 0.2), size = 220, most = 220),
  alternating = list(hazard = c(0.1, 0.4), size = 220, most = 220),
  varying = list(
    hazard = c(0.55, 0.2), size = c(230, 205, 240, 240, 200), most = 240
  )
)

test_that("a gap's likelihood and forecast match sums over every count", {
  skip_on_cran()
  y <- c(60, NA, NA, 75, NA)
  for (case in gap_cases) {
    for (ar in c(0, 0.6)) {
      effect <- if (ar == 0) {
        list(shock = 0.15)
      } else {
        list(latent = c(sd = 0.15, ar = ar))
      }
      truth <- function(y) {
        dense_counts(
          y, case$hazard, case$size, case$arrivals, 0.15, ar,
          seq(-1.05, 1.05, 0.07), case$most
        )
      }
      whole <- truth(y)
      model <- c(case[names(case) != "most"], effect)
      fit <- do.call(wider_fit, c(list(y), model))
      expect_close(logLik(fit), log(sum(whole)), 1e-7)

      model$size <- head(model$size, 2)
      early <- do.call(wider_fit, c(list(y[1:2]), model))
      ahead <- predict(early, size = rep_len(case$size, 5)[3])$pmf[1, 1:150]
      expect_close(ahead, proportions(truth(y[1:3]))[1:150], 1e-7)
    }
  }
})

test_that("a gap among counts of a million has the law of its two ends", {
  # With no effects, four steps of an INAR(1) are one with the hazard h^4.
  y <- c(1e6, NA, NA, NA, 1e6 + 1500)
  expect_close(
    drenewal(y, renewal_open(2e5, 0.8), log = TRUE),
    dpois(1e6, 1e6, log = TRUE) +
      inar_transition(y[5], y[1], 0.8^4, 1e6 * (1 - 0.8^4)), 1e-8
  )
  # With no memory, a gap only weakens the latent process's correlation.
  y <- c(1e6, NA, NA, 1.2e6)
  emission <- function(t, w) dpois(y[c(1, 4)][t], 1e6 * exp(w), log = TRUE)
  expect_close(
    drenewal(y, renewal_open(1e6, 0, latent = c(sd = 0.2, ar = 0.8)), TRUE),
    dense_latent(2, emission, 0.2, 0.8^3, seq(-0.02, 0.2, 4e-4)), 1e-6
  )
})

test_that("a long gap is crossed where counts swing from none to thousands", {
  skip_on_cran()
  y <- c(2, rep(NA, 12), 900)
  emission <- function(t, w) dpois(y[c(1, 14)][t], 30 * exp(w), log = TRUE)
  ends <- dense_latent(2, emission, 1.4, 0.9^13, seq(-12, 4, 0.01))
  for (zeros in c(0, 0.3)) {
    model <- renewal_open(30, 1e-10, 0, c(sd = 1.4, ar = 0.9), zeros)
    expect_close(drenewal(y, model, TRUE), ends + 2 * log(1 - zeros), 1e-6)
  }
})

test_that("a missing count that may be an excess zero is followed both ways", {
  # The last count is far likelier after a zero, whose branch is summed apart.
  latent <- c(sd = 0.01, ar = 0)
  model <- function(...) renewal_open(1000, 0.9, latent = latent, ...)
  first <- drenewal(1e4, model(), log = TRUE)
  after_zero <- integrate(function(w) {
    dpois(1010, 1000 * exp(w)) * dnorm(w, 0, 0.01)
  }, -0.1, 0.1, rel.tol = 1e-10)$value
  expect_close(
    drenewal(c(1e4, NA, 1010), model(zeros = 0.1), log = TRUE),
    first + log(0.9 * 0.1 * 0.9 * after_zero), 1e-6
  )
})

test_that("scores across a gap equal differences of the likelihood", {
  skip_on_cran()
  data <- data.frame(
    y = c(NA, 3100, 2700, NA, NA, NA, 3600, 3300, NA, 2900, 2500, 2800),
    x = cos(1:12)
  )
  at <- c(
    h1 = 0.5, h2 = 0.15, arrivals = 1500, x = 0.05, shock = 0.05,
    latent_sd = 0.12, latent_ar = 0.6, zeros = 0.2
  )
  varying <- 13000 + c(0, 9, -7, 5, 5, 5, 0, 3, 3, 0, 1, 1)
  for (size in list(Inf, 13000, varying)) {
    for (shock in c(FALSE, TRUE)) {
      problem <- problem_of(y ~ x, size,
        data = data, shock = shock, latent = TRUE,
        zeros = !shock && length(size) == 1
      )
      theta <- to_theta(problem$space, at)
      objective <- exact_objective(problem, "verified")
      expect_close(
        objective(theta, TRUE)$gradient,
        numeric_gradient(function(x) objective(x, FALSE)$value, theta, 1e-5),
        1e-4
      )
    }
  }
})

test_that("laws after a hidden excess zero are right between their modes", {
  y <- c(1100, NA, NA, 1120)
  fit <- wider_fit(y, 0.12, Inf, 1000, zeros = 0.4)
  counts <- seq(950, 1200, 7)
  # Two steps of an INAR(1), the first of which may be an excess zero.
  ahead <- function(from) {
    0.6 * (0.4 * dpois(counts, 1000) + 0.6 * exp(
      vapply(counts, inar_transition, 0, from, 0.12^2, 1120)
    ))
  }
  expect_close(predict(fit, 2)$pmf[2, counts + 1] / ahead(1120), 1, 1e-6)
  onward <- exp(vapply(counts, inar_transition, 0, y = 1120, 0.12, 1000))
  ratio <- renewal_states(fit)$missing[2, counts + 1] / (ahead(1100) * onward)
  expect_close(ratio / mean(ratio), 1, 1e-6)
})

test_that("a missing count before an outbreak is smoothed far into its tail", {
  skip_on_cran()
  fit <- wider_fit(c(830, NA, 1920), 0.6, Inf, 320)
  counts <- 1000:1800
  logs <- vapply(counts, function(k) {
    inar_transition(k, 830, 0.6, 320) + inar_transition(1920, k, 0.6, 320)
  }, 0)
  law <- renewal_states(fit)$missing[1, ]
  expect_close(
    sum(law * (seq_along(law) - 1)), sum(counts * exp(logs - log_sum(logs))),
    1e-5
  )
})

test_that("a gap may end at either end of the counts' range", {
  model <- hazard_model(c(0.55, 0.8), 1350, shock = 0.5, init = "frozen")
  for (last in c(0, 1, 1349, 1350)) {
    summed <- drenewal(cbind(680, 0:1350, last), model, TRUE)
    expect_close(drenewal(c(680, NA, last), model, TRUE), log_sum(summed), 1e-8)
  }
})

test_that("an outlier after a gap may be due to the shock at either time", {
  skip_on_cran()
  model <- hazard_model(c(0.002, 0.998), 629, shock = 0.4, init = "frozen")
  summed <- drenewal(cbind(299, 0:629, 628), model, TRUE)
  expect_close(drenewal(c(299, NA, 628), model, TRUE), log_sum(summed), 1e-8)
})
