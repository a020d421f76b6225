# Counts out of a total, in the pooled regression.

beta_binomial <- function(n, p, sum) {
  y <- 0:n
  exp(lchoose(n, y) + lbeta(y + p * sum, n - y + (1 - p) * sum) -
    lbeta(p * sum, (1 - p) * sum))
}

test_that("a beta-binomial's curve has its probabilities", {
  probs <- c(0.001, 0.025, 0.5, 0.9, 0.999)
  cases <- expand.grid(
    n = c(1, 7, 500, 2e4), p = c(0.001, 0.3, 0.98), sum = c(0.3, 30, 1e4)
  )
  for (i in seq_len(nrow(cases))) {
    with(cases[i, ], {
      curves <- curves_of_family(
        n * p, (n - 1) / (sum + 1), NULL, "beta-binomial", n
      )
      cdf <- c(0, cumsum(beta_binomial(n, p, sum)))
      q <- curve_quantiles(curves, probs)
      off <- pmax(probs - cdf[q + 2], cdf[q + 1] - probs, 0)
      expect_lt(max(off / sqrt(probs * (1 - probs))), 0.01)
    })
  }
})

out_of <- function(y, size, ...) {
  renewal_forecast(y, size, ..., members = "regression")
}

test_that("steady series learn their distribution, at any total", {
  skip_on_cran()
  set.seed(1)
  probs <- c(0.1, 0.5, 0.9)
  for (n in c(7, 300, 1e6)) {
    y <- matrix(rbinom(1e4, n, rbeta(1e4, 24, 6)), 200)
    exact <- pmf_quantiles(t(beta_binomial(n, 0.8, 30)), probs)
    expect_close(
      colMeans(quantile(out_of(y, n, 2), probs)) / n, exact / n, 0.03
    )
  }
  binary <- out_of(matrix(rbinom(1e4, 1, 0.3), 200), 1)
  expect_close(mean(binary$pred), 0.3, 0.02)
  expect_close(binary$pmf[, "1"], binary$pred)
})

test_that("counts that vary less than a binomial get narrower intervals", {
  set.seed(2)
  y <- matrix(40 + rbinom(2000, 20, 0.5), 200)
  expect_ratio(mean(out_of(y, 100)$se), sqrt(5), 1.3)
})

test_that("shares at 0 or 1, and totals of 0, stay within their totals", {
  set.seed(3)
  data <- expand.grid(month = months_from(40), site = 1:12)
  data$size <- sample(c(0, 1, 7, 1e6), 480, TRUE) * (data$site != 4)
  share <- c(0, 1, 0.5)[data$site %% 3 + 1]
  data$n <- rbinom(480, data$size, share)
  later <- data$month > "2020-12-01"
  ahead <- renewal_forecast(
    n ~ 1, data[!later, ], size, index = month, key = site,
    newdata = data[later, 1:3]
  )
  paths <- as.matrix(simulate(ahead, 200, seed = 1)[-(1:2)])
  expect_true(all(cbind(paths, quantile(ahead, 1)) <= data$size[later]))
  shares <- as.data.frame(ahead, share = TRUE)$median
  expect_identical(is.na(shares), data$size[later] == 0)
  large <- data$size[later] > 7
  expect_close(shares[large], share[later][large], 0.02)
})

set.seed(4)
wards <- expand.grid(month = months_from(63), site = 1:12)
wards$x <- rbinom(756, 1, 0.4)
wards$z <- runif(756)
wards$size <- sample(30:60, 756, TRUE)
wards$p <- with(wards, plogis(site / 3 - 2 + 0.7 * x + z + sinpi(1:63 / 6)))
wards$n <- rbinom(756, wards$size, wards$p)
coming <- wards$month > "2022-12-01"
in_wards <- function(formula, data = wards[!coming, ]) {
  renewal_forecast(
    formula, data, "size", index = "month", key = "site",
    newdata = wards[coming, 1:5]
  )
}
ahead <- in_wards(n ~ x + offset(z))

test_that("seasons, covariates and offsets act on the log odds", {
  expect_close(
    qlogis(ahead$pred / wards$size[coming]), qlogis(wards$p[coming]), 0.35
  )
  expect_close(mean(tidy(ahead)$estimate), 0.7, 0.05)
  expect_match(printed(summary(ahead)), "odds ratios")
  expect_close(update(ahead, refit = FALSE)$pred, ahead$pred, 1e-8)
})

test_that("a forecast of the failures mirrors that of the successes", {
  failures <- in_wards(I(size - n) ~ x + offset(-z))
  probs <- c(0.025, 0.3, 0.5, 0.7, 0.975)
  expect_close(failures$pred + ahead$pred, wards$size[coming], 0.02)
  expect_close(
    quantile(failures, rev(probs)) + quantile(ahead, probs),
    rep(wards$size[coming], 5), 0
  )
  expect_close(tidy(failures)$estimate, -tidy(ahead)$estimate)
})

test_that("shares are counts over totals, also for a sum", {
  total <- aggregate(ahead)
  size <- c(rowsum(wards$size[coming], wards$month[coming]))
  expect_close(quantile(total, share = TRUE), quantile(total) / size)
  expect_close(
    as.data.frame(total, share = TRUE)$upper_95, total$upper[, 2] / size
  )
  hub <- renewal_hub(total, "t", "2023-01-15", 0.5, samples = 2, share = TRUE)
  expect_close(hub$value[c(1, 4, 7)], total$median / size)
  expect_lte(max(hub$value), 1)
  expect_identical(outcome(plot(total, share = TRUE, actual = wards)), "ok")
  begun <- aggregate(
    in_wards(n ~ 1, wards[wards$month < "2023-02-01", ]), over = "quarter",
    observed = TRUE
  )
  expect_close(quantile(begun, share = TRUE), quantile(begun) / sum(size))
  expect_refusal(quantile(forecast_counts(lynx), share = TRUE), "argument")
  held <- renewal_forecast(n ~ 1, wards, size, index = month, key = site)
  expect_refusal(quantile(held, share = TRUE), "data", "newdata")
})
