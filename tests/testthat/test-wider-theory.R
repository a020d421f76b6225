test_that("the open model of order 1 has the theory of an AR(1)", {
  model <- renewal_open(3, 0.4)
  expect_close(mean(model), 5)
  expect_close(renewal_acf(model, 4, "covariance"), 5 * 0.4^(0:4))
  arma <- renewal_arma(model)
  expect_close(c(arma$ar, arma$sigma2), c(0.4, 5 * (1 - 0.4^2)))
  expect_length(arma$ma, 0)
  expect_close(
    renewal_spectrum(model, 0.1), 4.2 / Mod(1 - 0.4 * exp(0.2i * pi))^2
  )
})

test_that("at any order its ARMA form has the renewal sequence as acf", {
  hazard <- c(0.3, 0.5, 0.2)
  mass <- hazard * cumprod(c(1, 1 - hazard))[1:3]
  u <- stats::filter(c(1, numeric(200)), mass, "recursive")
  model <- renewal_open(2, hazard)
  nu <- 2 / prod(1 - hazard)
  arma <- renewal_arma(model)
  expect_close(renewal_acf(model, 10), u[1:11])
  expect_close(ARMAacf(arma$ar, arma$ma, 10), u[1:11])
  expect_close(Re(renewal_agf(model, 1)), nu * (2 * sum(u) - 1), 1e-8)
  expect_close(arma$sigma2 * sum(c(1, ARMAtoMA(arma$ar, arma$ma, 400))^2), nu)
})

test_that("a Poisson count with a latent process has lognormal moments", {
  model <- renewal_open(4, shock = 0.2, latent = c(sd = 0.5, ar = -0.7))
  mean <- 4 * exp(0.29 / 2)
  expect_close(mean(model), mean, 1e-7)
  expect_close(
    renewal_acf(model, 3, "covariance"),
    c(mean + mean^2 * expm1(0.29), mean^2 * expm1(0.25 * (-0.7)^(1:3))), 1e-6
  )
})

test_that("with units too, the autocovariances are those of a late window", {
  skip_on_cran()
  for (model in list(
    hazard_model(c(0.6, 0.3), 2, latent = c(sd = 0.8, ar = 0.6), zeros = 0.1),
    hazard_model(size = 2, shock = 0.4, latent = c(sd = 0.6, ar = -0.5))
  )) {
    paths <- all_paths(2, 3)
    prob <- drenewal(cbind(matrix(NA, nrow(paths), 40), paths), model)
    mean <- sum(prob * paths[, 1])
    expect_close(mean(model), mean, 1e-6)
    expect_close(
      renewal_acf(model, 2, "covariance"),
      colSums(prob * paths[, 1] * paths) - mean^2, 1e-6
    )
  }
})

test_that("and with no total, those of a long simulation", {
  model <- renewal_open(2, c(0.4, 0.2), 0.2, c(sd = 0.3, ar = 0.8), 0.05)
  set.seed(1)
  y <- renewal_sim(model, 4e5)
  expect_close(mean(model) / mean(y), 1, 0.01)
  expect_close(renewal_acf(model, 4), acf(y, 4, plot = FALSE)$acf, 0.01)
})
