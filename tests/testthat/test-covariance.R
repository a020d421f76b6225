n <- 1:3000
laws <- list(
  list(lifetime_hazard(paper_hazard), masses_of(paper_hazard, 3000)),
  list(lifetime_arma(0.4, c(-0.2, 0.3)), NULL),
  list(lifetime_nbinom(3, 6), dnbinom(n - 1, 3, mu = 5)),
  list(lifetime_nbinom(0.5, 6), dnbinom(n - 1, 0.5, mu = 5)),
  list(lifetime_weibull(0.4, 2), -diff(exp(-(c(0, n) / 2)^0.4))),
  list(lifetime_weibull(3, 400), -diff(exp(-(c(0, n) / 400)^3))),
  list(lifetime_pareto(1.2, 2), -diff((1 + c(0, n) / 2)^-1.2))
)
laws[[2]][[2]] <- dlifetime(n, laws[[2]][[1]])

test_that("renewal probabilities and covariances solve the renewal equation", {
  skip_on_cran()
  for (law in laws) {
    u <- renewal_equation(law[[2]], 3000)
    rate <- 1 / mean(law[[1]])
    expect_close(renewal_prob(law[[1]], 3000), u, 1e-12)
    expect_close(
      renewal_acf(renewal_model(law[[1]], 4), 3000, "covariance"),
      4 * rate * (u - rate), 1e-12
    )
  }
})

test_that("a delay is convolved with the renewal sequence", {
  life <- laws[[1]][[1]]
  u <- renewal_equation(laws[[1]][[2]], 6)
  expect_close(
    renewal_prob(life, 6, c(0.3, 0, 0.7)), 0.3 * u + 0.7 * c(0, 0, u[1:5])
  )
  expect_close(renewal_prob(life, 6, "stationary"), 1 / 2.466666666667)
  equilibrium <- plifetime(0:200, life, lower.tail = FALSE) / mean(life)
  expect_close(renewal_prob(life, 6, equilibrium), 1 / mean(life))
  expect_refusal(renewal_prob(life, 6, c(0.5, 0.4)), "no_lifetime", "delay")
})

test_that("autocorrelations are named and typed as by ARMAacf()", {
  form <- list(c(-0.1, 0.36), -0.152735544)
  expect_equal(
    renewal_acf(hazard_model(), 8), ARMAacf(form[[1]], form[[2]], 8),
    tolerance = 1e-8
  )
  partial <- renewal_acf(hazard_model(), 8, "partial")
  expect_named(partial, as.character(1:8))
  expect_close(partial, ARMAacf(form[[1]], form[[2]], 8, pacf = TRUE), 1e-8)
  expect_identical(
    renewal_acf(hazard_model(0.3), 2), c(`0` = 1, `1` = 0, `2` = 0)
  )
})

test_that("long memory follows its power law to a million lags", {
  skip_on_cran()
  model <- renewal_model(lifetime_pareto(1.5), 3)
  rho <- renewal_acf(model, 1e6)
  expect_close(
    rho[c(2, 101, 10001)], c(0.42717174, 0.04742894, 0.00474814), 1e-8
  )
  mu <- 2.612375348685488
  expect_equal(
    rho[[1e6 + 1]], 2 / sqrt(1e6) / (mu * (mu - 1)),
    tolerance = 1e-4
  )
  expect_identical(renewal_acf(hazard_model(), 1e6)[[1e6]], 0)
})

test_that("covariances under a shock equal those of the labelled chain", {
  for (hazard in list(0.3, c(0.7, 0.2), paper_hazard, c(0, 0.5, 0.2, 1))) {
    chain <- labelled_chain(hazard, 3, 1.3)
    move <- chain$move(0)
    law <- stationary_of(move)
    centred <- chain$count - sum(law * chain$count)
    ahead <- Reduce(function(x, h) move %*% x, 1:5, centred, accumulate = TRUE)
    model <- hazard_model(hazard, 3, shock = 1.3)
    expect_close(mean(model), sum(law * chain$count))
    expect_close(
      renewal_acf(model, 5, "covariance"),
      vapply(ahead, function(x) sum(law * centred * x), 0)
    )
  }
})

test_that("unbounded marginals scale the covariances by the overlap", {
  skip_on_cran()
  expect_close(
    renewal_acf(hazard_model(size = 6, marginal = "poisson"), 2, "covariance"),
    c(2.4324324, -0.3857727, 0.4405931), 1e-7
  )
  rate <- 1 / sum(n * laws[[1]][[2]])
  unit <- rate * (0.2 - rate)
  for (size in c(1e-4, 0.7, 6, 3000)) {
    for (dispersion in c(0.2, 1, 50)) {
      model <- hazard_model(
        size = size, marginal = "negbin", dispersion = dispersion
      )
      overlap <- sum(
        pnbinom(0:4e5, dispersion, mu = size, lower.tail = FALSE)^2
      )
      level <- size * rate
      ratio <- renewal_acf(model, 1, "covariance") /
        c(level + level^2 / dispersion, overlap * unit)
      expect_close(ratio, 1)
    }
  }
})

test_that("the spectrum is the transform of the autocovariances", {
  freq <- c(0, 1e-6, 0.013, 0.25, 0.5, -0.3)
  for (law in laws[1:4]) {
    for (marginal in c("binomial", "poisson")) {
      model <- renewal_model(law[[1]], 4, marginal)
      gamma <- renewal_acf(model, 3000, "covariance")
      expect_close(
        renewal_spectrum(model, freq),
        gamma[1] + 2 * cospi(2 * outer(freq, n)) %*% gamma[-1], 1e-9
      )
    }
  }
})

test_that("slowly falling tails are summed to their end", {
  skip_on_cran()
  from_masses <- function(life, mass, freq) {
    f <- vapply(
      freq, function(w) sum(mass * exp(2i * pi * w * seq_along(mass))), 0i
    )
    (1 - Mod(f)^2) / Mod(1 - f)^2 / mean(life)
  }
  ages <- 0:4e5
  freq <- c(0.001, 0.07, 0.5)
  for (law in list(
    list(lifetime_weibull(0.35, 2), exp(-(ages / 2)^0.35)),
    list(lifetime_weibull(2, 3000), exp(-(ages / 3000)^2)),
    list(lifetime_weibull(2, 3), exp(-(ages / 3)^2)),
    list(lifetime_pareto(2.5), (1 + ages)^-2.5)
  )) {
    expect_close(
      renewal_spectrum(renewal_model(law[[1]], 1), freq) /
        from_masses(law[[1]], -diff(law[[2]]), freq), 1, 1e-8
    )
  }
  # At z = -1 the survival function sums to Dirichlet's eta function.
  zeta <- 2.612375348685488
  eta <- (1 - 2^-0.5) * zeta
  slow <- renewal_model(lifetime_pareto(1.5), 1)
  expect_close(renewal_spectrum(slow, c(0.5, 0)), c((1 / eta - 1) / zeta, Inf))
})

test_that("the generating function has Blight's form, z = 1 included", {
  pgf <- function(z) z * (0.2 + 0.46 * z - 0.36 * z^2) / (1 - 0.7 * z)
  z <- c(0.5, -2, 0.3 + 0.8i)
  mass <- laws[[1]][[2]]
  mu <- sum(n * mass)
  expect_close(
    renewal_agf(hazard_model(), z),
    5 / mu * (1 - pgf(z) * pgf(1 / z)) / ((1 - pgf(z)) * (1 - pgf(1 / z)))
  )
  expect_close(
    renewal_agf(hazard_model(), c(1, 1 + 1e-9)),
    5 * sum((n - mu)^2 * mass) / mu^3
  )
  light <- renewal_model(lifetime_weibull(2, 2), 2)
  gamma <- renewal_acf(light, 60, "covariance")
  expect_close(
    renewal_agf(light, 0.9), sum(gamma * (0.9^(0:60) + 0.9^-(0:60))) - gamma[1]
  )
  expect_refusal(
    renewal_agf(renewal_model(lifetime_pareto(3), 1), 0.5), "argument", "`z`"
  )
})

test_that("a formula that does not hold is refused, never applied", {
  shocked <- hazard_model(shock = 0.5)
  expect_refusal(renewal_agf(shocked, 1), "unsupported", "shock")
  expect_refusal(renewal_spectrum(shocked, 0.1), "unsupported", "shock")
  expect_refusal(renewal_mgf(1, shocked), "unsupported", "shock")
  fit <- renewal_fit(
    rain_data()$seattle, 7, harmonics = 1, period = 52, order = 1
  )
  expect_refusal(renewal_acf(fit, 3), "unsupported", "fit\\$model")
  expect_refusal(renewal_arma(fit), "unsupported", "covariates")
})
