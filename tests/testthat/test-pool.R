# The pooled regression's kernels against plain R, and its forecasts against
# shapes whose future is known.

# A pool of the columns of `y`, with `ahead` more steps.
plain_pool <- function(y, ahead = 0, ...) {
  y <- rbind(as.matrix(y), matrix(NA, ahead, NCOL(y)))
  list(
    family = "negative binomial",
    cells = rep(nrow(y), ncol(y)), times = nrow(y), y = as.integer(y),
    known = rep(nrow(y) - as.integer(ahead), ncol(y)), time = c(row(y)), ...
  )
}

# The levels after each count, from the quickest, by their definition.
plain_levels <- function(y, expected = rep(1, length(y))) {
  t(vapply(seq_along(y), function(t) {
    seen <- which(!is.na(y[1:t]))
    level <- (sum(y[seen]) + 0.5) / (sum(expected[seen]) + 0.01)
    for (span in c(108, 36, 12, 4, 2, 1)) {
      w <- (1 - 1 / span)^(t - seen)
      level <- c(
        (1 + sum(w * y[seen])) / (1 / level[1] + sum(w * expected[seen])), level
      )
    }
    level
  }, numeric(7)))
}

no_coefficients <- function(pool) {
  fit <- .Call(C_pool_regression, pool, 100)
  fit[c("mean", "spread", "covariance")] <- lapply(fit[1:3], `*`, 0)
  fit
}

set.seed(1)
counts <- matrix(rpois(120, rep(c(3, 40, 400), each = 40) * c(1, 1, 1, 2)), 40)
counts[c(7, 50)] <- NA

test_that("the shared gaps are the weighted mean of each series' own", {
  pattern <- sin(1:120) / 3
  levels <- lapply(1:3, function(i) {
    plain_levels(counts[, i], exp(matrix(pattern, 40)[, i]))
  })
  weights <- sapply(levels, function(x) x[, 3] / (x[, 3] + 10)) * !is.na(counts)
  gaps <- Reduce(`+`, lapply(1:3, function(i) {
    weights[, i] * log(levels[[i]][, 1:6] / levels[[i]][, 2:7])
  })) / rowSums(weights)
  expect_close(
    .Call(C_pool_ratios, plain_pool(counts, effect = pattern)), t(gaps)
  )
})

test_that("with no coefficients, the mean is the prior's smoother", {
  pool <- plain_pool(counts[, 2], 3, horizon = 3, offset = 1:43 / 50)
  level <- plain_levels(counts[, 2], exp(1:40 / 50))[40, ]
  gap <- log(level[1:6] / level[2:7])
  size <- level[3] * exp(41:43 / 50)
  expected <- size * exp(
    0.1 * gap[1] / 1:3 + 0.2 * gap[2] / sqrt(1:3) -
      sum(gap[3:6] * c(0.3, 0.4, 0.8, 1)) - 0.6 / (size + 3)
  )
  fit <- no_coefficients(pool)
  expect_close(.Call(C_pool_predict, pool, fit, 0L, 3L)$mean, expected, 1e-9)
  expect_close(
    .Call(C_pool_fitted, pool, fit)[31:40],
    .Call(C_pool_predict, pool, fit, 10:1, 1L)$mean
  )
})

test_that("no state or row sees its own target, or anything after its origin", {
  predict_from_30 <- function(y) {
    pool <- plain_pool(y, horizon = 4)
    pool$shared <- .Call(C_pool_ratios, pool)
    .Call(C_pool_predict, pool, fit, 10L, rep(4L, 3))[c("mean", "excess")]
  }
  fit <- .Call(C_pool_regression, plain_pool(counts, horizon = 4), 2000)
  changed <- counts
  changed[31:40, ] <- 1000
  expect_identical(predict_from_30(changed), predict_from_30(counts))
  changed[30, 1] <- 1000
  expect_false(identical(predict_from_30(changed), predict_from_30(counts)))
})

test_that("an error's score and probability are those of its law", {
  pool <- plain_pool(counts[, 1] * 3, horizon = 1)
  fit <- replace(no_coefficients(pool), "calibration", list(seq(-5, 5, 0.25)))
  out <- .Call(C_pool_predict, pool, fit, 20:1, 1L)
  y <- counts[21:40, 1] * 3
  cdf <- function(y) pnbinom(y, out$mean / out$excess, mu = out$mean)
  expect_close(out$log_prob, log(cdf(y) - cdf(y - 1)), 1e-8)
  expect_close(
    out$z,
    (dnorm(qnorm(cdf(y - 1))) - dnorm(qnorm(cdf(y)))) / exp(out$log_prob), 1e-8
  )
})

test_that("a cycle's factor is the other visits' observed over expected", {
  y <- counts[, 3]
  season <- rep_len(1:4, 40)
  window <- pmin(pmax(2.5 - abs(outer(1:40, 1:40, `-`)), 0), 1)
  # Where a window lacks a season, the level allows for that season's ratio.
  plain <- drop(window %*% y^0.4) / rowSums(window)
  usual <- c((rowsum(y^0.4, season) + 0.5) / (rowsum(plain, season) + 0.5))
  seasonal <- plain * usual[season]
  f <- sum((seasonal - plain)^2) / 4 / (sum((y^0.4 - seasonal)^2) / 36)
  level <- drop(window %*% y^0.4 /
    window %*% (1 + (1 - 2 / f) * (usual[season] - 1)))
  a <- y^0.4 / (level + 0.5)
  b <- level / (level + 0.5)
  others <- outer(season, season, `==`) *
    0.85^(abs(outer(1:40, 1:40, `-`)) / 4 - 1)
  diag(others) <- 0
  ratio <- drop(others %*% a / others %*% b)
  share <- sum((a - b) * (ratio - 1) * b) / sum((a - b)^2)
  prior <- (1 - share) / share * sum(b^2) / sum(b)
  cycle <- list(season = season, window = 4, smoothing = 1, decays = 0.85)
  expect_close(
    .Call(C_pool_cycles, plain_pool(y), list(cycle))$effect,
    log((others %*% a + prior) / (others %*% b + prior)) / 0.4
  )
})

test_that("slopes are a Poisson regression's, or the pool's where unseen", {
  set.seed(2)
  x <- cbind(rbinom(1200, 1, 0.3), runif(1200))
  x[801:1200, 1] <- 0
  y <- rpois(1200, rep(c(300, 900, 500), each = 400) * exp(x %*% c(0.7, -0.4)))
  slopes <- .Call(C_pool_covariates, plain_pool(matrix(y, 400)), x, NULL, 1e4)
  slopes <- slopes$slopes
  for (i in 1:2) {
    own <- 400 * (i - 1) + 1:400
    expect_close(slopes[, i], coef(glm(y[own] ~ x[own, ], poisson))[-1], 0.003)
  }
  expect_close(slopes[1, 3:4], 0.7, 0.02)
})

pooled <- function(...) {
  renewal_forecast(..., size = Inf, members = "regression")
}

test_that("a pool of steady series learns their law, whatever its shape", {
  skip_on_cran()
  set.seed(3)
  probs <- c(0.05, 0.5, 0.95)
  laws <- list(
    list(function(n) rnbinom(n, 4, mu = 50), qnbinom(probs, 4, mu = 50), 3),
    list(function(n) rbinom(n, 100, 0.9), qbinom(probs, 100, 0.9), 1.5),
    list(function(n) rpois(n, 4e6), qpois(probs, 4e6), 1500),
    list(function(n) round(runif(n, 500, 1500)), 500 + 1000 * probs, 50)
  )
  for (law in laws) {
    ahead <- pooled(matrix(law[[1]](2e4), 200), n.ahead = 3)
    expect_close(colMeans(quantile(ahead, probs)), law[[2]], law[[3]])
  }
})

test_that("it takes the fewest, the emptiest and the steadiest counts", {
  for (y in list(5, c(3, 5), c(NA, 4, NA, 6), c(2e7, 3e7))) {
    ahead <- pooled(y, n.ahead = 3)
    expect_close(log(ahead$pred / mean(y, na.rm = TRUE)), 0, 0.7)
  }
  expect_identical(c(pooled(numeric(40), n.ahead = 3)$median), c(0, 0, 0))
  expect_close(quantile(pooled(rep(50, 200)), c(0.025, 0.975)), 50, 4)
})

days <- as.Date("2022-01-03") + 0:377

test_that("shut days and hours are forecast as 0, and open ones in full", {
  set.seed(4)
  open <- 1:378 %% 7 > 0
  shop <- data.frame(day = days, y = rpois(378, 5 * open))
  ahead <- renewal_forecast(y ~ 1, shop[1:364, ], Inf, 14, index = day)
  expect_close(ahead$pred, 5 * open[365:378], 0.7)
  expect_close(ahead$upper[c(7, 14), ], 0, 1)
  skip_on_cran()
  hours <- .POSIXct(3600 * 0:1175, "UTC")
  mean <- 40 *
    (as.POSIXlt(hours)$hour %in% 8:17 & as.POSIXlt(hours)$wday %in% 1:5)
  office <- data.frame(hours, y = rpois(1176, mean))
  ahead <- renewal_forecast(y ~ 1, office[1:1008, ], Inf, 168, index = hours)
  open <- mean[1009:1176] > 0
  expect_close(ahead$pred[open] / 40, 1, 0.2)
  expect_close(ahead$pred[!open], 0, 0.5)
})

test_that("one false zero does not widen the intervals", {
  set.seed(5)
  y <- rnbinom(120, 400, mu = 2000)
  widths <- vapply(list(y, replace(y, 30, 0)), function(y) {
    diff(c(quantile(renewal_forecast(y, Inf, 7), c(0.1, 0.9))[7, ]))
  }, 0)
  expect_close(widths / diff(qnbinom(c(0.1, 0.9), 400, mu = 2000)), 1, 0.3)
})

test_that("a line and an epidemic's growth are followed", {
  set.seed(6)
  line <- pooled(rpois(72, 1000 * 1:72), n.ahead = 12)
  expect_close(line$pred / (1000 * 73:84), 1, 0.03)
  waves <- outer(1:120, 1:30, function(t, i) 200 * exp(2 * sinpi((t + i) / 15)))
  ahead <- pooled(matrix(rpois(3480, waves[1:116, ]), 116), n.ahead = 4)
  expect_lt(mean(abs(log(ahead$pred / c(waves[117:120, ])))), 0.15)
})

test_that("most of a steady rise or fall is carried on far ahead", {
  skip_on_cran()
  set.seed(7)
  carried <- vapply(rep(c(10, -10), 15), function(slope) {
    line <- 2000 + slope * 1:100
    ahead <- pooled(rpois(100, line), n.ahead = 24)
    (ahead$pred[24] - line[100]) / (24 * slope)
  }, 0)
  expect_gt(mean(carried), 0.75)
})

test_that("a new item borrows its pattern and effects from the others", {
  skip_on_cran()
  set.seed(7)
  data <- expand.grid(day = days[1:147], item = 1:12)
  data$offer <- ifelse(runif(1764) < 0.15 & data$item < 12, "half", "none")
  data$size <- runif(1764, 1, 3)
  mean <- function(x) {
    30 * x$size * (1 + 2 * (x$offer == "half")) *
      c(0.2, 1, 1, 1, 1, 1, 2)[as.POSIXlt(x$day)$wday + 1]
  }
  data$y <- rpois(1764, mean(data))
  later <- transform(data[data$day > days[140], ], offer = "half")
  past <- data[
    data$day <= days[140] & (data$item < 12 | data$day > days[136]),
  ]
  for (members in c("regression", "model")) {
    ahead <- renewal_forecast(
      y ~ offer + offset(log(size)), past, Inf, index = day, key = item,
      newdata = later, members = members
    )
    # A model of its own has no pattern from four days, but it has the effect.
    own <- if (members == "model") 1:77 else 1:84
    expect_close(log(ahead$pred / mean(later))[own], 0, 0.3)
    expect_gt(sum(ahead$pred[78:84]) / sum(mean(later)[78:84]), 0.7)
  }
})

test_that("a level that none had, or a far covariate, is noted and harmless", {
  events <- data.frame(
    y = rep(c(9, 11), 15), event = rep(c("none", "fair"), c(28, 2))
  )
  for (rows in list(1:30, 1:28)) {
    ahead <- renewal_forecast(
      y ~ event, events[rows, ], Inf, newdata = data.frame(event = "wedding")
    )
    expect_close(ahead$pred, 10, 0.5)
    expect_match(ahead$notes$note, "wedding", all = FALSE)
  }
  set.seed(1)
  priced <- data.frame(
    price = replace(rep(10, 60), 7:8, 9.99), y = rpois(60, 20)
  )
  ahead <- renewal_forecast(
    y ~ price, priced, Inf, newdata = data.frame(price = 9.75)
  )
  expect_close(ahead$pred, 20, 5)
  expect_match(ahead$notes$note, "`price` is far outside")
})

test_that("counts missing at the end lengthen the horizon", {
  set.seed(8)
  walks <- exp(5 + apply(matrix(rnorm(4000, 0, 0.1), 100), 2, cumsum))
  y <- matrix(rpois(4000, walks), 100)
  whole <- pooled(y[1:97, ], n.ahead = 4)
  late <- pooled(replace(y, row(y) > 97, NA))
  expect_close(mean(late$se / whole$se[4 * 1:40]), 1, 0.05)
})

test_that("closed times keep the week's pattern, and it explains itself", {
  set.seed(9)
  open <- days[as.POSIXlt(days)$wday %in% 1:5][-c(20, 71, 130)]
  mean <- c(200, 100, 100, 100, 50)[as.POSIXlt(open)$wday]
  data <- data.frame(day = open, x = rnorm(267))
  data$y <- rpois(267, mean * exp(0.2 * data$x))
  ahead <- pooled(
    y ~ x, data[1:260, ], index = day, absent = "closed",
    newdata = data.frame(x = numeric(7))
  )
  expect_identical(ahead$index, open[261:267])
  expect_close(ahead$pred / mean[261:267], 1, 0.1)
  expect_match(printed(summary(ahead)), "regression \\(100%.*: week .* x 1\\.2")
  expect_true(is.matrix(summary(ahead)))
  expect_identical(outcome(plot(ahead, type = "pattern")), "ok")
})

test_that("the coefficients solve the penalised score equations in plain R", {
  set.seed(10)
  y <- rnbinom(150, 8, mu = 60 * exp(sinpi(1:150 / 20) / 2))
  pool <- plain_pool(y, horizon = 1)
  fit <- .Call(C_pool_regression, pool, 1000)
  predicted <- function(fit) .Call(C_pool_predict, pool, fit, 147:1, 1L)
  # The terms are read off one at a time, as the change that each coefficient
  # makes in the log mean.
  none <- no_coefficients(pool)
  prior <- c(log(predicted(none)$mean))
  x <- vapply(1:28, function(j) {
    none$mean[j] <- 1
    c(log(predicted(none)$mean)) - prior
  }, prior)
  y <- y[4:150]
  size <- c(with(predicted(fit), mean / excess))
  weight <- 0.5^(4 * (150 - 3:149) / 150)
  weight <- 150 * weight / sum(weight)
  beta <- numeric(28)
  for (round in 1:100) {
    mu <- exp(prior + drop(x %*% beta))
    deviance <- 2 * (dnbinom(y, size, mu = y, log = TRUE) -
      dnbinom(y, size, mu = mu, log = TRUE))
    w <- weight * pmin(1, 2 / sqrt(deviance)) / (1 + mu / size)
    beta <- beta + drop(solve(
      crossprod(x * sqrt(w * mu)) + diag(2, 28),
      crossprod(x, w * (y - mu)) - 2 * beta
    ))
  }
  expect_gt(max(abs(beta)), 0.1)
  expect_close(fit$mean[1:28], beta, 0.01)
})

test_that("a growing epidemic's median grows, and so does its spread", {
  set.seed(1)
  ahead <- pooled(rpois(112, c(rep(10, 104), 10 * 1.4^(1:8))), n.ahead = 4)
  expect_true(all(ahead$median > 10 * 1.4^8))
  # Doubt about so steep a rise must not put the far medians at 0.
  young <- pooled(c(numeric(20), 2^(1:8)), n.ahead = 30)
  expect_gt(min(young$median), 2^8 / 2)
  mean <- 1000 * 1.03^(1:72)
  y <- ts(rpois(60, mean[1:60]), frequency = 12)
  expect_ratio(renewal_forecast(y, Inf, 12)$pred, mean[61:72], 1.04)
})
