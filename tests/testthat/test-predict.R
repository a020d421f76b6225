test_that("forecasts are ratios of path probabilities", {
  for (hazard in list(0.3, c(0.7, 0.2), paper_hazard, c(0, 0.5, 0.2, 1))) {
    for (shock in c(0, 0.8)) {
      model <- hazard_model(hazard, 4, shock = shock)
      set.seed(1)
      y <- replace(
        as.vector(renewal_sim(model, 12)), c(4, if (shock > 0) 12), NA
      )
      ahead <- predict(fixed_fit(y, hazard, 4, shock), 3, level = c(50, 90))
      for (h in 1:3) {
        paths <- cbind(
          matrix(c(y, rep(NA, h - 1)), 5, 11 + h, byrow = TRUE), 0:4
        )
        prob <- drenewal(paths, model) / drenewal(y, model)
        quantiles <- vapply(
          c(0.5, 0.25, 0.05, 0.75, 0.95), function(p) sum(cumsum(prob) < p), 0
        )
        expect_close(ahead$pmf[h, ], prob)
        expect_close(ahead$pred[h], sum(0:4 * prob))
        expect_close(ahead$se[h]^2, sum((0:4)^2 * prob) - sum(0:4 * prob)^2)
        expect_close(
          c(ahead$median[h], ahead$lower[h, ], ahead$upper[h, ]), quantiles
        )
      }
    }
  }
})

test_that("a far horizon is the marginal law, and the time carries on", {
  y <- ts(seeded_series(30, size = 200), start = c(2020, 3), frequency = 12)
  ahead <- predict(fixed_fit(y, paper_hazard, 200), 80)
  expect_close(ahead$pmf[80, ], dbinom(0:200, 200, 15 / 37))
  expect_identical(colnames(ahead$pmf), as.character(0:200))
  for (part in ahead[c("pred", "se", "median", "lower", "upper")]) {
    expect_equal(tsp(part)[c(1, 3)], c(2022 + 8 / 12, 12))
  }
  expect_match(printed(ahead), "exact.*Sep 2022")
  expect_named(as.data.frame(ahead), c(
    "time", "pred", "se", "median", "lower_80", "upper_80", "lower_95",
    "upper_95"
  ))
})

test_that("fitted values and residuals are one-step", {
  y <- ts(c(2, 4, NA, 1, 0, 3), start = 2001)
  fit <- fixed_fit(y, c(0.7, 0.2), 5)
  mean <- c(2, 1 + 0.5 * c(2, 4, 3, 1, 0))
  variance <- c(1.2, 0.8 + 0.05 * c(2, 4, 3, 1, 0) + c(0, 0, 0.25 * 1, 0, 0))
  expect_equal(fitted(fit), ts(mean, start = 2001))
  expect_equal(residuals(fit, "response"), y - mean)
  expect_equal(residuals(fit), (y - mean) / sqrt(variance))
})

test_that("quantile residuals are normal, and finite for an outlier", {
  y <- seeded_series(3000, size = 3)
  r <- residuals(fixed_fit(y, paper_hazard, 3), "quantile")
  expect_gt(ks.test(r, pnorm)$p.value, 1e-3)
  far <- residuals(fixed_fit(c(20, 2000, 0), c(0.02, 0.01), 2000), "quantile")
  expect_true(all(is.finite(far)) && far[2] > 100 && far[3] < -8)
})

test_that("new covariates are matched by name, and harmonics continue", {
  data <- data.frame(
    y = c(2, 0, 3, 1, 1, 2), x = c(1, -2, 0.5, 3, 0, 1), f = c("a", "b"),
    z = 1:6 / 10
  )
  fixed <- c(
    h1 = 0.6, h2 = 0.2, cos1 = 0.3, sin1 = 0.5, `I(x^2)` = 0.1, fb = -0.4
  )
  fit <- renewal_fit(
    y ~ I(x^2) + f + offset(z), data, 3,
    harmonics = 1, period = 5,
    fixed = fixed
  )
  future <- data.frame(other = 0, z = c(0.2, 0), f = "b", x = c(2, -1))
  all <- rbind(data[-1], future[names(data)[-1]])
  shift <- 0.3 * cospi(2 * 1:8 / 5) + 0.5 * sinpi(2 * 1:8 / 5) + all$z +
    0.1 * (all$x^2 - mean(data$x^2)) - 0.4 * ((all$f == "b") - 0.5)
  smoothed <- enumerate(c(data$y, NA, NA), c(0.6, 0.2), 3, 0, shift)
  truth <- t(rowsum(t(smoothed$smoothed[7:8, ]), smoothed$chain$count))
  expect_close(predict(fit, newdata = future)$pmf, truth)
  expect_close(predict(fit, newdata = future[1, ])$pmf, truth[1, ])

  expect_refusal(predict(fit), "data", "`x`")
  expect_refusal(predict(fit, newdata = future[-4]), "data", "`x`")
  expect_refusal(predict(fit, 3, future), "data", "2 rows")
  expect_refusal(
    predict(fit, newdata = replace(future, "f", "c")), "data", "new level"
  )
  expect_refusal(
    predict(fit, newdata = replace(future, "z", NA)), "data", "row 1"
  )
  expect_refusal(predict(fit, h = 2), "argument", "`h`")
})

test_that("a basis that depends on the data is kept for new data", {
  rain <- rain_data()
  future <- data.frame(new_york = c(0, 6))
  expect_close(
    predict(
      renewal_fit(seattle ~ poly(new_york, 2), rain, 7, order = 1),
      newdata = future
    )$pmf,
    predict(
      renewal_fit(seattle ~ new_york + I(new_york^2), rain, 7, order = 1),
      newdata = future
    )$pmf, 1e-6
  )
})

test_that("one unit's forecasts are exact with any lifetime", {
  skip_on_cran()
  y <- c(0, 1, 0, 0, NA, 1, 0, NA, 0)
  fit <- renewal_fit(
    y, 1,
    lifetime = "weibull", fixed = c(shape = 1.7, scale = 3)
  )
  mass <- list(-diff(exp(-(0:100 / 3)^1.7)))
  path <- function(y) enumerate_patterns(y, mass, 1 / sum(1:100 * mass[[1]]), 1)
  expect_close(
    predict(fit, 2)$pred, c(path(c(y, 1)), path(c(y, NA, 1))) / path(y)
  )
})

test_that("the approximate engines agree with the exact filter", {
  skip_on_cran()
  distance <- function(fit, engine) {
    max(
      rowSums(abs(predict(fit, 3, engine = engine)$pmf - predict(fit, 3)$pmf))
    ) / 2
  }
  for (shock in c(0, 0.7)) {
    y <- replace(seeded_series(50, size = 12, shock = shock), 48, NA)
    fit <- fixed_fit(y, paper_hazard, 12, shock)
    expect_lt(distance(fit, "particle"), 0.02)
    expect_close(fitted(fit, "particle"), fitted(fit), 0.15)
    large <- fixed_fit(
      seeded_series(50, size = 100, shock = shock / 4), paper_hazard, 100,
      shock / 4
    )
    expect_lt(distance(large, "matched"), 0.03)
  }
  set.seed(1)
  y <- renewal_sim(renewal_model(lifetime_pareto(1.5), 4), 5)
  fit <- renewal_fit(
    y, 4,
    lifetime = "pareto", method = "gaussian",
    fixed = c(shape = 1.5, scale = 1)
  )
  paths <- cbind(matrix(y, 5, 5, byrow = TRUE), 0:4)
  expect_close(predict(fit)$pmf, drenewal(paths, fit) / drenewal(y, fit), 0.01)
})

test_that("the particle filter is right for an unbounded marginal", {
  skip_on_cran()
  # Units counted both times are correlated, and the others are not.
  joint <- function(first, second) {
    sum(outer(0:25, 0:25, Vectorize(function(n1, n2) {
      both <- min(n1, n2)
      dpois(n1, 3) * dpois(n2, 3) * sum(vapply(0:both, function(k) {
        again <- vapply(
          0:second, function(j) exp(log_convolution(j, k, 0.9, both - k, 0.1)),
          0
        )
        dbinom(k, both, 0.5) * dbinom(first - k, n1 - both, 0.5) *
          sum(again * dbinom(second:0, n2 - both, 0.5))
      }, 0))
    })))
  }
  fit <- renewal_fit(
    4,
    marginal = "poisson", method = "gaussian",
    fixed = c(h1 = 0.9, h2 = 0.1, size = 3)
  )
  expect_close(
    predict(fit)$pmf[1, 1:4], vapply(0:3, joint, 0, first = 4) / dpois(4, 1.5),
    0.015
  )
})

test_that("a matched distribution has the moments asked of it", {
  request <- list(first = 1, probs = numeric(), width = 4000)
  for (case in list(
    c(3000, 1200, 300), c(3000, 1200, 5000), c(1e9, 2.3, 1.1), c(Inf, 2.3, 9),
    c(Inf, 40, 12),
    c(10, 9.7, 0.25), c(10, 5, 20), c(10, 3, 2.1), c(1, 0.3, 0.21),
    c(1e6, 500.5, 0.3)
  )) {
    moments <- list(size = case[1], mean = case[2], variance = case[3])
    y <- as.integer(round(case[2]))
    steps <- .Call(C_predict_matched, moments, y, request)
    prob <- drop(steps$pmf)
    expect_close(c(sum(prob), sum(0:3999 * prob)), c(1, case[2]), 1e-7)
    expect_close(sum((0:3999 - case[2])^2 * prob) / case[3], 1, 1e-5)
    expect_close(steps$log_prob, log(prob[y + 1]), 1e-7)
  }
})

test_that("an approximate forecast says so, repeats and spares the stream", {
  fit <- renewal_fit(
    discoveries[1:20],
    marginal = "poisson", method = "gaussian"
  )
  set.seed(1)
  before <- .Random.seed
  ahead <- predict(fit, 2)
  expect_identical(.Random.seed, before)
  expect_match(printed(ahead), "particle filter")
  rm(".Random.seed", envir = globalenv())
  expect_identical(predict(fit, 2), ahead)
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("an estimate that rules out the data still forecasts", {
  y <- c(4, 4, 0, 5, 0, 4, 1, 5, 0, 4)
  fit <- fixed_fit(y, c(0, 0.8), 5, method = "gaussian")
  expect_identical(predict(fit)$engine, "matched")
  expect_refusal(predict(fit, engine = "exact"), "numerical", "matched")
})

test_that("a huge table of probabilities is refused, and can be left out", {
  fit <- renewal_fit(seeded_series(50, size = 1e9), 1e9, method = "gaussian")
  expect_refusal(predict(fit, pmf = TRUE), "too_large", "pmf = FALSE")
  ahead <- predict(fit, pmf = FALSE)
  expect_close(ahead$upper[, "95%"], ahead$pred + qnorm(0.975) * ahead$se, 2)
})
