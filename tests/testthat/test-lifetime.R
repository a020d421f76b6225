n <- 1:30
laws <- list(
  hazard = list(lifetime_hazard(paper_hazard), masses_of(paper_hazard, 4000)),
  pmf = list(
    lifetime_pmf(c(0.2, 0.6, 0.06), 0.7), c(0.2, 0.6, 0.06 * 0.7^(0:3997))
  ),
  finite = list(lifetime_pmf(c(0.5, 0, 0.5, 0)), c(0.5, 0, 0.5, numeric(3997))),
  rational = list(
    lifetime_rational(c(0, 0, 0.6), c(2, -1.8, 0.4)),
    3 * (0.5^(0:3999) - 0.4^(0:3999))
  ),
  nbinom = list(lifetime_nbinom(0.6, 5), dnbinom(0:3999, 0.6, mu = 4)),
  weibull = list(lifetime_weibull(0.7, 3), -diff(exp(-(0:4000 / 3)^0.7))),
  wide = list(lifetime_weibull(2.5, 700), -diff(exp(-(0:4000 / 700)^2.5))),
  pareto = list(lifetime_pareto(9, 12), -diff((1 + 0:4000 / 12)^-9))
)

test_that("each family has the masses, hazards and moments of its definition", {
  for (law in laws) {
    life <- law[[1]]
    mass <- law[[2]]
    reached <- rev(cumsum(rev(mass)))[n]
    expect_close(dlifetime(n, life), mass[n], 1e-14)
    expect_close(plifetime(n + 0.5, life), cumsum(mass)[n], 1e-14)
    expect_close(plifetime(n - 1, life, lower.tail = FALSE), reached, 1e-14)
    expect_close(
      hlifetime(n, life)[reached > 0], (mass[n] / reached)[reached > 0]
    )
    mu <- sum(seq_along(mass) * mass)
    expect_equal(mean(life), mu, tolerance = 1e-12)
    expect_equal(
      summary(life)$variance, sum((seq_along(mass) - mu)^2 * mass),
      tolerance = 1e-10
    )
  }
})

test_that("quantiles invert the distribution function", {
  for (law in laws) {
    x <- which(law[[2]][n] > 1e-9)
    for (lower in c(TRUE, FALSE)) {
      for (logs in c(TRUE, FALSE)) {
        p <- plifetime(x, law[[1]], lower, logs)
        expect_equal(qlifetime(p, law[[1]], lower, logs), x)
      }
    }
  }
  p <- c(0, 0.1, 0.5, 0.999, 1)
  expect_equal(qlifetime(p, laws$nbinom[[1]]), 1 + qnbinom(p, 0.6, mu = 4))
  expect_equal(qlifetime(0:1, lifetime_pmf(c(0, 0.5, 0.5))), c(2, 3))
})

test_that("the d, p and q functions treat odd values as R's own do", {
  life <- laws$hazard[[1]]
  expect_identical(dlifetime(c(0, -1, 1.5, NA, Inf), life), c(0, 0, 0, NA, 0))
  expect_identical(plifetime(c(-Inf, 0, NA, Inf), life), c(0, 0, NA, 1))
  expect_identical(dlifetime(numeric(), life), numeric())
  expect_true(is.nan(hlifetime(4, laws$finite[[1]])))
  expect_refusal(qlifetime(1.5, life), "argument", "`p`")
})

test_that("far tails are not truncated", {
  expect_equal(plifetime(1e15, lifetime_pareto(1.5), FALSE), (1 + 1e15)^-1.5)
  expect_equal(
    dlifetime(1e8, lifetime_pareto(1.5), TRUE), log(1.5) - 2.5 * log(1e8 + 0.5)
  )
  expect_equal(
    dlifetime(c(5000, 1e9), laws$rational[[1]], log = TRUE),
    log(3) + (c(5000, 1e9) - 1) * log(0.5),
    tolerance = 1e-12
  )
  expect_equal(mean(lifetime_pareto(1.5)), 2.612375348685488, tolerance = 1e-14)
  expect_equal(mean(lifetime_pareto(2)), pi^2 / 6, tolerance = 1e-14)
  expect_equal(
    mean(lifetime_pareto(3, 1e4)), -1e12 * psigamma(1e4, 2) / 2,
    tolerance = 1e-13
  )
  expect_equal(
    mean(lifetime_weibull(0.3)), sum(exp(-(0:1e6)^0.3)),
    tolerance = 1e-12
  )
})

test_that("random lifetimes follow their law", {
  set.seed(1)
  for (law in laws[c("hazard", "finite", "rational", "weibull")]) {
    draws <- rlifetime(20000, law[[1]])
    expect_type(draws, "integer")
    expect_frequencies(tabulate(draws, 4000), law[[2]])
  }
  expect_gt(max(rlifetime(1000, lifetime_pareto(1.01, 1e9))), 2^31)
})

test_that("a summary reports the lattice span and long memory", {
  expect_identical(summary(lifetime_pmf(c(0, 0.5, 0, 0.5)))$span, 2)
  expect_identical(summary(laws$finite[[1]])$span, 1)
  expect_identical(
    summary(lifetime_rational(c(0, 0, 0, 0.5), c(1, 0, 0, -0.5)))$span, 3
  )
  slow <- summary(lifetime_pareto(1.4))
  expect_identical(
    slow[c("variance", "long_memory")], list(variance = Inf, long_memory = TRUE)
  )
  expect_equal(slow$hurst, 0.8)
  expect_match(printed(slow), "Long memory: yes")
})

test_that("numbers that are no distribution are refused, with the reason", {
  expect_refusal(
    lifetime_hazard(c(0.2, 1.2)), "argument", "hazard\\[2\\]` is 1.2"
  )
  expect_refusal(lifetime_hazard(c(0.2, 0)), "argument", "infinite")
  expect_refusal(lifetime_pmf(c(0.5, 0.4)), "no_lifetime", "total 0.9")
  expect_refusal(lifetime_pareto(1), "no_lifetime", "infinite")
  expect_refusal(
    lifetime_rational(c(0, 1.5, -0.5), 1), "no_lifetime", "f_2.*negative"
  )
  expect_refusal(
    lifetime_rational(c(0, 0.4), c(1, -0.5)), "no_lifetime", "total 0.8"
  )
  expect_refusal(
    lifetime_rational(c(0, 1), c(1, -1)), "no_lifetime", "infinite"
  )
  expect_refusal(
    lifetime_rational(c(0.5, 0.5), 1), "no_lifetime", "start with 0"
  )
})

test_that("a mass that turns negative only far out is found", {
  # 1.001 x 0.9^(n - 1) less a sliver of 0.91^(n - 1).
  weight <- c(0.1001, -0.00009)
  first <- which(weight[1] * 0.9^(0:2000) + weight[2] * 0.91^(0:2000) < 0)[1]
  expect_refusal(
    lifetime_rational(
      c(0, sum(weight), -sum(weight * c(0.91, 0.9))), c(1, -1.81, 0.819)
    ),
    "no_lifetime", paste0("f_", first, " ")
  )
})

test_that("common factors cancel, repeated and complex ones too", {
  times <- function(a, b) convolve(a, rev(b), type = "open")
  for (factor in list(
    c(1, -0.3), c(2, -1), c(1, -3), c(1, -1), c(1, 0.4, 0.6), c(1, -0.6, 0.09),
    c(1, -0.9, 0.27, -0.027), c(1, -0.9, 0.2)
  )) {
    life <- lifetime_rational(
      c(0, 0, 0.3 * factor), zapsmall(times(c(1, -0.9, 0.2), factor), 14)
    )
    expect_close(life$numerator, c(0, 0, 0.3), 1e-9)
    expect_close(life$denominator, c(1, -0.9, 0.2), 1e-9)
  }
})

# The masses invert the renewal equation for u = prob + (1 - prob) ARMAacf().
test_that("lifetime_arma() gives the right masses, or names the negative", {
  expect_close(
    dlifetime(1:4, lifetime_arma(0.4, c(-0.2, 0.3))),
    c(0.2285714, 0.5620408, 0.0368397, 0.0595912), 1e-7
  )
  expect_refusal(
    lifetime_arma(0.4, c(0.5, -0.4)), "no_lifetime", "f_2.*-0.1102"
  )
  expect_refusal(lifetime_arma(0.4, 1.1), "no_lifetime", "stationary")
})

test_that("lifetime_arma() has the marginal and autocorrelation asked for", {
  for (form in list(
    list(0.3, NULL, NULL), list(0.5, -0.9, NULL), list(0.25, -1 / 3, NULL),
    list(0.5, NULL, 0.2), list(0.4, c(0.3, 0.2, 0.05), NULL),
    list(0.4, 0.7, -0.3)
  )) {
    life <- do.call(lifetime_arma, form)
    u <- renewal_equation(dlifetime(1:20, life), 20)
    rho <- ARMAacf(c(form[[2]], 0), c(form[[3]], 0), 20)
    expect_close(1 / mean(life), form[[1]])
    expect_close((u - form[[1]]) / (1 - form[[1]]), rho)
  }
})
