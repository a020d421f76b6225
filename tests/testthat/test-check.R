y <- replace(as.vector(seeded_series(80, c(0.7, 0.2), 6)), 80, NA)
fit <- fixed_fit(y, c(0.7, 0.2), 6)
# One row for each of the times 2 to 79.
pmf <- t(vapply(y[1:78], function(last) {
  exp(vapply(0:6, log_convolution, 0, last, 0.7, 6 - last, 0.2))
}, numeric(7)))
cdf <- t(apply(pmf, 1, cumsum))
seen <- outer(y[2:79], 0:6, `==`)

test_that("the scores follow their definitions", {
  expect_close(renewal_check(fit)$scores, c(
    -mean(log(rowSums(pmf * seen))),
    mean(rowSums((cdf - outer(y[2:79], 0:6, `<=`))^2)),
    mean(rowSums((pmf - seen)^2))
  ))
})

test_that("the PIT spreads each count over its jump", {
  upper <- rowSums(cdf * seen)
  lower <- upper - rowSums(pmf * seen)
  expect_close(
    renewal_check(fit, bins = 7)$pit,
    diff(vapply(0:7 / 7, function(u) mean(punif(u, lower, upper)), 0))
  )
})

test_that("the PIT agrees with the surveillance package", {
  skip_on_cran()
  skip_if_not_installed("surveillance")
  theirs <- surveillance::pit(y[2:79], function(q) {
    ifelse(q < 0, 0, cdf[cbind(1:78, pmax(q, 0) + 1)])
  }, J = 10, plot = FALSE)
  expect_close(renewal_check(fit)$pit, theirs$density / 10)
})

test_that("the tests are those of their formulas", {
  centred <- outer(-drop(pmf %*% 0:6), 0:6, `+`)
  variance <- rowSums(pmf * centred^2)
  r <- rowSums(centred * seen) / sqrt(variance)
  check <- renewal_check(fit)
  expect_close(check$dispersion$estimate, mean(r^2))
  expect_close(
    check$dispersion$statistic,
    sum(r^2 - 1) / sqrt(sum(rowSums(pmf * centred^4) / variance^2 - 1))
  )
  expect_close(check$ljung_box$p.value, Box.test(r, 10, "Ljung-Box")$p.value)
  expect_identical(
    unname(renewal_check(renewal_fit(y, 6, 2))$ljung_box$parameter), 8
  )
})

test_that("the verdict and the printed fit name what to try", {
  plain <- renewal_fit(rain_data()$seattle, 7, order = 1)
  expect_match(
    printed(renewal_check(plain)), "not adequate.*overdispersed.*shock = TRUE"
  )
  expect_match(printed(plain), "overdispersed.*shock = TRUE.*harmonics")
  expect_match(
    printed(renewal_check(renewal_fit(seeded_series(500), 5, 0))),
    "autocorrelated"
  )
  expect_match(printed(renewal_check(fit)), "Verdict: adequate")
  expect_false(grepl("overdispersed", printed(fit)))
})

test_that("the dispersion test allows for an estimated mean, like Tarone's", {
  set.seed(1)
  y <- rbinom(400, 3, 0.15)
  prob <- mean(y[-1]) / 3
  y[1] <- NA
  r <- (y[-1] - 3 * prob) / sqrt(3 * prob * (1 - prob))
  expect_close(
    renewal_check(renewal_fit(y, 3, 0))$dispersion$statistic,
    sum(r^2 - 1) / sqrt(399 * 2 * (3 - 1) / 3), 1e-4
  )
})

test_that("summary() and renewal_check() agree on the dispersion", {
  fit <- renewal_fit(
    discoveries[1:40],
    marginal = "poisson", method = "gaussian"
  )
  squares <- mean(residuals(fit)[-1]^2)
  expect_close(summary(fit)$dispersion, squares)
  expect_close(renewal_check(fit)$dispersion$estimate, squares)
})

test_that("advice follows the sign of the residuals' correlation", {
  y <- rep(c(2, 8, 3, 7), 15)
  advice <- function(...) printed(renewal_check(renewal_fit(...)))
  expect_match(advice(y, Inf, 1), "try a finite `size`")
  expect_no_match(advice(y, Inf, 1), "feedback")
  # The latent process that it names does mend the fit.
  expect_match(advice(y, Inf, 1), "latent")
  expect_lt(coef(renewal_fit(y, Inf, 0, latent = TRUE))[["latent_ar"]], -0.9)
  expect_match(advice(y, 10, order = 0), "try a higher order")
  expect_match(advice(sort(y), Inf, order = 0), "feedback")
})

test_that("the check reaches the season's lag, and agrees with summary()", {
  set.seed(1)
  for (size in c(15, 40, 100, 1e4)) {
    fit <- renewal_fit(ts(rnbinom(96, size, mu = 8), frequency = 12), Inf, 0)
    table <- tidy(renewal_check(fit))
    expect_identical(table$parameter[table$test == "ljung_box"], 12)
    expect_identical(
      any(grepl("overdispersed", summary(fit)$notes)),
      table$p.value[1] < 0.05 && table$statistic[1] > 0
    )
  }
})
