# The forecaster's laws, against base R's.

probs <- c(0.001, 0.025, 0.3, 0.5, 0.9, 0.999)

negbin_curves <- function(mean, dispersion, ...) {
  curves_of_family(mean, mean * dispersion, ...)
}

test_that("a narrow law is exact", {
  cases <- list(
    list(0.05, 2, function(k) dnbinom(k, 0.5, mu = 0.05)),
    list(2, 0, function(k) dpois(k, 2)),
    list(3, -1 / 5, function(k) dbinom(k, 5, 0.6))
  )
  for (case in cases) {
    law <- negbin_curves(case[[1]], case[[2]])
    pmf <- curve_pmf(law, 1e4)$pmf
    expect_close(pmf[1:5], case[[3]](0:4), 1e-12)
    expect_close(
      curve_quantiles(law, probs), pmf_quantiles(t(case[[3]](0:50)), probs)
    )
    expect_close(
      unlist(curve_moments(law)[c("mean", "variance")]),
      case[[1]] * c(1, 1 + case[[1]] * case[[2]]), 1e-3
    )
  }
})

test_that("a wide law is right to a fiftieth of its spread, at any scale", {
  cases <- expand.grid(mean = 10^c(1, 2.5, 4, 7), v = c(1e-9, 1e-3, 0.3, 5))
  law <- negbin_curves(cases$mean, cases$v)
  sd <- sqrt(cases$mean + cases$v * cases$mean^2)
  exact <- vapply(probs, qnbinom, sd, size = 1 / cases$v, mu = cases$mean)
  off <- pmax(abs(curve_quantiles(law, probs) - exact) - 1, 0) / sd
  expect_close(off[, 1:5], 0, 0.02)
  moments <- curve_moments(law)
  expect_close((moments$mean - cases$mean) / sd, 0, 0.01)
  expect_close(sqrt(moments$variance) / sd, 1, 0.01)
  expect_lt(max(law$knots), 120)
})

test_that("means, quantiles and probabilities are of one law", {
  set.seed(1)
  draws <- rbind(rnbinom(4000, 2, mu = 300), rbinom(4000, 3, 0.4), 7)
  laws <- list(
    curves_of_draws(draws), curves_of_draws(draws, c(1e4, 3, 7)),
    curves_of_mixture(
      curves_of_draws(draws), negbin_curves(c(40, 0.1, 9), c(0, 1, 0)),
      rep(0.4, 3)
    )
  )
  for (law in laws) {
    table <- curve_pmf(law, 1e6)
    counts <- seq_len(ncol(table$pmf)) - 1
    expect_close(rowSums(table$pmf) + table$beyond, 1)
    expect_close(curve_moments(law)$mean, table$pmf %*% counts, 0.01)
    expect_close(curve_quantiles(law, probs), pmf_quantiles(table$pmf, probs))
  }
  expect_close(curve_pmf(laws[[2]], 1e6)$pmf[2, 1:4], table(draws[2, ]) / 4000)
  expect_close(curve_moments(laws[[1]])$mean / rowMeans(draws), 1, 0.005)
  expect_close(curve_quantiles(laws[[2]], 1), c(1e4, 3, 7))
})

test_that("a mixture averages the roots of the quantiles", {
  mixed <- curves_of_mixture(
    negbin_curves(1e4, 0.1), negbin_curves(9e4, 0), 0.25
  )
  roots <- 0.75 *
    sqrt(qnbinom(probs, 10, mu = 1e4)) +
    0.25 * sqrt(qpois(probs, 9e4))
  expect_close(curve_quantiles(mixed, probs) / roots^2, 1, 0.002)
})

test_that("a calibration moves each quantile to the score that it names", {
  scores <- seq(-5, 5, by = 0.25)
  law <- negbin_curves(1e4, 0.05, 0.3 + 0.8 * scores)
  moved <- qnbinom(pnorm(0.3 + 0.8 * qnorm(probs)), 20, mu = 1e4)
  expect_close(curve_quantiles(law, probs) / moved, 1, 0.002)
})
