test_that("the filter equals enumeration over labelled units", {
  set.seed(1)
  for (order in 0:4) {
    for (size in 1:3) {
      for (round in 1:3) {
        hazard <- runif(order + 1, 0.05, 0.95)
        y <- as.vector(renewal_sim(hazard_model(hazard, size), 9))
        y[runif(9) < (round - 1) / 4] <- NA
        expect_close(
          drenewal(y, hazard_model(hazard, size), log = TRUE),
          enumerate(y, hazard, size)$log
        )
      }
    }
  }
})

test_that("missing counts are summed out wherever they fall", {
  for (y in list(
    c(NA, NA, 1, 2, 0), c(1, 2, 0, NA, NA), c(1, rep(NA, 40), 3, 0), c(NA, NA)
  )) {
    for (shock in c(0, 1.2)) {
      expect_close(
        drenewal(y, hazard_model(size = 3, shock = shock), log = TRUE),
        enumerate(y, paper_hazard, 3, shock)$log
      )
    }
  }
})

test_that("the paper's model has the probabilities of its dense chain", {
  y <- c(2, 1, NA, 3, 0, 4, 2)
  for (shock in c(0, 0.8)) {
    expect_close(
      drenewal(y, hazard_model(shock = shock), log = TRUE),
      enumerate(y, paper_hazard, 5, shock)$log, 1e-8
    )
  }
})

test_that("the counts are not a second-order Markov chain", {
  given <- vapply(0:2, function(k) {
    exp(enumerate(c(k, 1, 1, 1), paper_hazard, 2)$log -
      enumerate(c(k, 1, 1), paper_hazard, 2)$log)
  }, 0)
  model <- hazard_model(size = 2)
  ours <- drenewal(cbind(0:2, 1, 1, 1), model) /
    drenewal(cbind(0:2, 1, 1), model)
  expect_close(ours, given)
  expect_gt(diff(range(given)), 0.05)
})

test_that("hazards of 0 and 1 are exact, and only impossible paths are zero", {
  skip_on_cran()
  paths <- all_paths(2, 4)
  for (hazard in list(
    c(0, 0.5), c(0.4, 1), c(0, 0.6, 0.3), c(0.3, 1, 0.2), c(0.5, 0, 1),
    c(0.4, 0, 0, 0.5), c(1, 0.5)
  )) {
    ours <- drenewal(paths, hazard_model(hazard, 2))
    truth <- apply(paths, 1, function(y) {
      enumerate_patterns(
        y, list(masses_of(hazard, 80)), 1 / sum(1:80 * masses_of(hazard, 80)), 2
      )
    })
    expect_close(ours, truth)
    expect_identical(ours == 0, truth == 0)
  }
})

test_that("a count outside the range has probability zero", {
  expect_identical(drenewal(rbind(c(1, 6), c(-1, 2)), hazard_model()), c(0, 0))
  expect_refusal(drenewal(c(1, 2.5), hazard_model()), "data", "position 2")
})

test_that("a probability far below any double keeps its logarithm", {
  hazard <- c(0.01, 0.02)
  y <- c(30, 1900, 25, NA, 1500)
  step <- function(from, to) log_convolution(to, from, 0.01, 2000 - from, 0.02)
  truth <- dbinom(30, 2000, 0.02 / 1.01, log = TRUE) + step(30, 1900) +
    step(1900, 25) + log_sum(
      vapply(0:2000, function(k) step(25, k) + step(k, 1500), 0)
    )
  expect_lt(truth, -5000)
  expect_close(drenewal(y, hazard_model(hazard, 2000), log = TRUE), truth, 1e-8)
})

test_that("pruning moves no log-likelihood, with outliers and level shifts", {
  skip_on_cran()
  usual <- c(41, 38, 45, 37)
  for (hazard in list(
    paper_hazard, c(0.02, 0.98, 0.05), c(1e-12, 0.5, 1e-9),
    c(0.3, 1 - 1e-14, 0.4),
    c(0.999, 1e-30, 0.001)
  )) {
    for (y in list(
      c(usual, 100, 40, 39), c(usual, 0, 0, 0, 41), c(usual, 85, 88, 83, 90),
      c(0, 100, 0, 50, 1, 99)
    )) {
      expect_close(
        drenewal(y, hazard_model(hazard, 100), log = TRUE),
        order_two_loglik(y, hazard, 100), 1e-8
      )
    }
  }
})

test_that("pruning is harmless at a size where most states are dropped", {
  skip_on_cran()
  y <- c(160, 170, 390, 150, 20, 15, 165)
  expect_close(
    drenewal(y, hazard_model(size = 400), log = TRUE),
    order_two_loglik(y, paper_hazard, 400), 1e-8
  )
})

test_that("a higher order with a repeated hazard is the same model", {
  # The perturbation stops the order from being reduced.
  y <- c(24, 22, 58, 3, NA, 25, 0, 0, 27)
  for (extra in 1:2) {
    hazard <- c(paper_hazard, rep(0.3 + 1e-14, extra - 1), 0.3 + 2e-14)
    expect_close(
      drenewal(y, hazard_model(hazard, 60), log = TRUE),
      log_sum(vapply(0:60, function(k) {
        drenewal(replace(y, 5, k), hazard_model(size = 60), log = TRUE)
      }, 0)), 1e-8
    )
  }
})

test_that("a million points keep their accuracy", {
  skip_on_cran()
  y <- as.vector(seeded_series(1e6, c(0.6, 0.2), 4))
  step <- outer(0:4, 0:4, Vectorize(function(from, to) {
    log_convolution(to, from, 0.6, 4 - from, 0.2)
  }))
  truth <- dbinom(y[1], 4, 1 / 3, log = TRUE) +
    sum(step * table(y[-1e6], y[-1]))
  expect_close(
    drenewal(y, hazard_model(c(0.6, 0.2), 4), log = TRUE), truth, 1e-8
  )
  y <- y[1:1e5]
  expect_close(
    drenewal(y, hazard_model(c(0.6, 0.2, 0.2 + 1e-15), 4), log = TRUE),
    dbinom(y[1], 4, 1 / 3, log = TRUE) + sum(step * table(y[-1e5], y[-1])), 1e-8
  )
})

test_that("a shock equals enumeration", {
  set.seed(2)
  for (order in 0:3) {
    for (shock in c(1e-6, 0.3, 2.5)) {
      hazard <- runif(order + 1, 0.05, 0.95)
      y <- c(2, 0, NA, 3, 1, 1)
      expect_close(
        drenewal(y, hazard_model(hazard, 3, shock = shock), log = TRUE),
        enumerate(y, hazard, 3, shock)$log
      )
    }
  }
  for (hazard in list(c(0, 0.5, 1), c(0.999, 0.001), c(0.01, 0.02, 0.999))) {
    expect_close(
      drenewal(c(1, 0, 2, 0), hazard_model(hazard, 2, shock = 1), log = TRUE),
      enumerate(c(1, 0, 2, 0), hazard, 2, 1)$log, 1e-8
    )
  }
})

test_that("the quadrature holds at a large size and a large shock", {
  skip_on_cran()
  for (size in c(1, 50, 1e5)) {
    for (shock in c(0.02, 1, 8)) {
      y <- round(size * c(0, 0.31, 0.99))
      s <- seq(-90, 90, by = 0.001)
      truth <- sum(vapply(y, function(k) {
        log_sum(lchoose(size, k) + k * plogis(s, log.p = TRUE) +
          (size - k) * plogis(-s, log.p = TRUE) +
          dnorm(s, qlogis(0.3), shock, log = TRUE)) + log(0.001)
      }, 0))
      expect_close(
        drenewal(y, hazard_model(0.3, size, shock = shock), log = TRUE), truth,
        1e-6
      )
    }
  }
})

test_that("the start under a shock is the stationary law of the counts", {
  skip_on_cran()
  size <- 60
  rule <- normal_rule(3, 0.02)
  move <- Reduce(`+`, Map(function(s, weight) {
    h <- shift_logit(c(0.8, 0.1), s)
    weight * t(vapply(0:size, function(n) {
      convolve(
        dbinom(0:n, n, h[1]), dbinom((size - n):0, size - n, h[2]),
        type = "o"
      )
    }, numeric(size + 1)))
  }, rule$shift, rule$weight))
  y <- c(57, 3, NA, 30) + 1
  truth <- stationary_of(move)[y[1]] * move[y[1], y[2]] *
    (move %*% move)[y[2], y[4]]
  expect_close(
    drenewal(y - 1, hazard_model(c(0.8, 0.1), size, shock = 3), log = TRUE),
    log(truth), 1e-8
  )
})

test_that("a far outlier at the start is right under a small shock", {
  # With equal hazards the counts are independent.
  for (y in list(c(150, 8, 10), c(9, NA, 150))) {
    expect_close(
      drenewal(
        y, hazard_model(c(0.05, 0.05 + 1e-15), 150, shock = 0.05),
        log = TRUE
      ),
      sum(vapply(y[!is.na(y)], function(k) {
        s <- seq(-8, 8, by = 0.002)
        log_sum(dbinom(k, 150, shift_logit(0.05, s), log = TRUE) +
          dnorm(s, 0, 0.05, log = TRUE)) + log(0.002)
      }, 0)), 1e-7
    )
  }
})

test_that("short paths and single units work for every lifetime", {
  skip_on_cran()
  n <- 1:400
  lives <- list(
    list(lifetime_nbinom(2.5, 3), dnbinom(n - 1, 2.5, mu = 2)),
    list(lifetime_weibull(1.7, 3), -diff(exp(-(c(0, n) / 3)^1.7))),
    list(
      lifetime_rational(c(0, 0, 0.3), c(1, -0.9, 0.2)),
      3 * (0.5^(n - 1) - 0.4^(n - 1))
    )
  )
  for (life in lives) {
    rate <- 1 / sum(n * life[[2]])
    for (y in list(1, c(2, 0, 1), c(1, NA, 0, 2))) {
      expect_close(
        drenewal(y, renewal_model(life[[1]], 3)),
        enumerate_patterns(y, life[2], rate, 3)
      )
    }
    y <- c(0, 0, NA, 1, 0, NA, NA, 0)
    expect_close(
      drenewal(y, renewal_model(life[[1]], 1)),
      enumerate_patterns(y, life[2], rate, 1)
    )
  }
})

test_that("a long path of one unit is a product over its lifetimes", {
  life <- lifetime_pareto(1.5)
  # The mean lifetime is zeta(3/2): a sum, and an integral for its tail.
  zeta <- sum((1:1e5)^-1.5) + 2 / sqrt(1e5 + 0.5)
  gaps <- c(3, 1, 50000, 2, 1)
  y <- replace(numeric(sum(gaps) + 11), cumsum(c(1, gaps)), 1)
  expect_close(
    drenewal(y, renewal_model(life, 1), log = TRUE),
    -log(zeta) + sum(log(gaps^-1.5 - (gaps + 1)^-1.5)) - 1.5 *
      log(11), 1e-9
  )
})

test_that("three counts are available at a large size", {
  model <- renewal_model(lifetime_pareto(1.5), 20000)
  y <- c(7700, 7600, 7650)
  # The normal limit is right to about 1 / sqrt(size).
  covariance <- toeplitz(renewal_acf(model, 2, "covariance"))
  error <- y - mean(model)
  expect_close(
    drenewal(y, model, log = TRUE),
    -(sum(error * solve(covariance, error)) + log(det(2 * pi * covariance))) /
      2, 0.02
  )
})

test_that("a request past the limit is refused, and names a remedy", {
  y <- c(1, 2, 3, 4, 5, 6, 7, 8)
  expect_refusal(
    drenewal(y, hazard_model(1:7 / 10, 1e6)), "too_large", "gaussian"
  )
  expect_refusal(
    drenewal(rep(y, 5), renewal_model(lifetime_pareto(2), 50)), "too_large",
    "shorter"
  )
  expect_refusal(
    renewal_fit(y, 2e9, order = 5, method = "exact"), "too_large", "gaussian"
  )
  for (limit in list(c(2, 1000), c(3, 100), c(5, 10))) {
    model <- hazard_model(seq(0.2, 0.6, length.out = limit[1] + 1), limit[2])
    expect_gt(drenewal(round(rep(mean(model), 7)), model), 0)
  }
})

test_that("the documented largest sizes are the limits", {
  orders <- c(1:5, 10)
  for (shock in c(FALSE, TRUE)) {
    sizes <- if (shock) {
      c(2973, 360, 119, 60, 38, 12)
    } else {
      c(223605, 2234, 244, 85, 46, 13)
    }
    expect_true(all(mapply(within_filter_limits, sizes, orders, shock)))
    expect_false(any(mapply(within_filter_limits, sizes + 1, orders, shock)))
  }
})

test_that("a high order works at a small size", {
  set.seed(3)
  hazard <- runif(13, 0.05, 0.5)
  y <- c(1, 0, 0, NA, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0)
  expect_close(
    drenewal(y, hazard_model(hazard, 2), log = TRUE),
    enumerate(y, hazard, 2)$log
  )
})

test_that("the eight patterns, conditionals and mgf have their closed forms", {
  set.seed(4)
  for (round in 1:10) {
    hazard <- runif(3, 0.05, 0.95)
    f <- masses_of(hazard)
    r <- 1 - hazard[3]
    mu <- 1 - f[1] + (2 - r - f[1] - f[2]) / (1 - r)
    # In the order 100, 010, 110, 001, 101, 011, 111 of (x0, x1, x2).
    prob <- c(
      1 - f[1] - f[2], (1 - f[1])^2, f[1] * (1 - f[1]), 1 - f[1] - f[2], f[2],
      f[1] * (1 - f[1]), f[1]^2
    ) / mu
    prob <- c(1 - sum(prob), prob)
    renews <- c(1 - r, f[1], f[2] / (1 - f[1]), f[1])
    patterns <- renewal_patterns(lifetime_hazard(hazard))
    expect_named(patterns, c("x0", "x1", "x2", "prob", "conditional"))
    expect_close(patterns$prob, prob)
    expect_close(patterns$conditional, rbind(1 - renews, renews))
    s <- rnorm(3)
    expect_close(
      renewal_mgf(s, hazard_model(hazard, 4), log = TRUE),
      4 * log(sum(prob * exp(all_paths(1, 3) %*% s)))
    )
  }
})

test_that("patterns of any width sum to one, up to the limit", {
  life <- lifetime_pareto(1.3)
  expect_close(sum(renewal_patterns(life, 10)$prob), 1)
  expect_close(renewal_patterns(life, 1)$conditional[2], 1 / mean(life))
  expect_refusal(renewal_patterns(life, 21), "argument", "width")
  impossible <- renewal_patterns(lifetime_hazard(c(0, 0.5)))
  expect_identical(is.na(impossible$conditional), rep(c(FALSE, TRUE), c(6, 2)))
})

test_that("a chain too large for a matrix has the same stationary law", {
  # Order 1 is checked against a dense matrix above.
  y <- c(70, 5, NA, 30)
  small <- hazard_model(c(0.7, 0.2), 80, shock = 0.6)
  large <- hazard_model(c(0.7, 0.2, 0.2 + 1e-15), 80, shock = 0.6)
  expect_close(
    drenewal(y, large, log = TRUE), drenewal(y, small, log = TRUE), 1e-8
  )
})
