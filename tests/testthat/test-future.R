y <- c(0, 1, NA, 0, 3, 1)

test_that("forecasts of any total and effect match the dense filter", {
  skip_on_cran()
  for (case in wider_cases(1)[c(4, 6, 8, 9, 12)]) {
    whole <- case
    size <- if (length(case$size) > 1) c(3, 5)
    if (!is.null(size)) whole$size <- c(case$size <- case$size[1:6], size)
    ahead <- predict(do.call(wider_fit, c(list(y), case)), 2, size = size)
    truth <- do.call(dense_filter, c(list(c(y, NA, NA), step = 0.15), whole))
    for (h in 1:2) {
      expect_close(ahead$pmf[h, 1:4], truth$counts[[6 + h]][1:4], 1e-6)
    }
  }
})

test_that("future paths have the means and variances of the forecast", {
  skip_on_cran()
  wider <- wider_cases(2)
  fits <- suppressMessages(list(
    do.call(wider_fit, c(list(y), wider[[4]])),
    do.call(wider_fit, c(list(y), wider_cases(1)[[12]])),
    do.call(wider_fit, c(list(y), wider[[9]])),
    fixed_fit(y, paper_hazard, 4, shock = 0.5),
    renewal_fit(y > 0, 1, lifetime = "pareto", fixed = c(shape = 2, scale = 1))
  ))
  for (fit in fits) {
    ahead <- predict(fit, 3)
    paths <- as.matrix(simulate(fit, 2e4, seed = 1, n.ahead = 3))
    expect_close((rowMeans(paths) - ahead$pred) / ahead$se, 0, 4 / sqrt(2e4))
    expect_close(apply(paths, 1, sd) / ahead$se, 1, 0.04)
  }
})

test_that("a running total has the law of the sum, and its own random stream", {
  fit <- fixed_fit(y, paper_hazard, 4)
  paths <- all_paths(4, 3)
  prob <- drenewal(cbind(t(replicate(125, y)), paths), fit) / drenewal(y, fit)
  law <- tapply(prob, rowSums(paths), sum)
  set.seed(1)
  stream <- .Random.seed
  total <- predict(fit, 3, cumulative = TRUE)
  expect_identical(.Random.seed, stream)
  expect_identical(predict(fit, 3, cumulative = TRUE), total)
  expect_close(total$pred[3], sum(law * 0:12))
  expect_close(total$pmf[3, 1:10], law[1:10], 0.01)
  expect_match(printed(total), "simulated paths")
})

test_that("the marginal mean is that of a series with nothing observed", {
  skip_on_cran()
  eta <- sin(1:6)
  for (case in wider_cases(1)[c(4, 8, 10)]) {
    if (length(case$size) > 1) case$size <- case$size[1:6]
    fit <- do.call(wider_fit, c(list(y, eta = eta), case))
    for (other in list(eta, 0.2 * (1:6 > 3))) {
      blind <- c(list(rep(NA, 6), eta = other, most = 40), case)
      expect_close(
        fitted(fit, type = "marginal", newdata = data.frame(eta = other)),
        do.call(dense_filter, blind)$ages[, 1], 1e-5
      )
    }
  }
})

test_that("at order 0 a counterfactual is glm's", {
  belts <- data.frame(Seatbelts)
  without <- transform(belts, law = 0)
  fit <- renewal_fit(VanKilled ~ law + kms, belts, Inf, order = 0)
  expect_close(
    fitted(fit, type = "marginal", newdata = without),
    predict(glm(VanKilled ~ law + kms, poisson, belts), without, "response"),
    1e-4
  )
})

test_that("a mean that rests on a log-normal tail brings a warning", {
  held <- function(sd) {
    renewal_fit(
      c(0, 3, 1), Inf, 0, shock = TRUE, fixed = c(arrivals = 1, shock = sd)
    )
  }
  # The top 1% holds pnorm(sd - 2.326) of the mean, a third at sd = 1.896.
  expect_no_warning(predict(held(1.85)))
  expect_warning(predict(held(1.95)), class = "renewalts_warning_tail")
  expect_warning(predict(held(1.95), 2, cumulative = TRUE), "far tail")
})

test_that("a pmf that is too large is left out, unless it was asked for", {
  fit <- renewal_fit(c(4e8, 4e8), 1e9, 0, fixed = c(h1 = 0.4))
  expect_message(ahead <- predict(fit), class = "renewalts_message_pmf")
  expect_null(ahead$pmf)
  expect_close(ahead$upper[, 2], qbinom(0.975, 1e9, 0.4))
  expect_refusal(predict(fit, pmf = TRUE), "too_large")
})

test_that("the frozen start is named where it makes a fit exact", {
  y <- seeded_series(300, c(0.6, 0.2), 1e6)
  expect_message(
    renewal_fit(y, 1e6, shock = TRUE, order = 1), "init = \"frozen\""
  )
  expect_identical(
    renewal_fit(y, 1e6, shock = TRUE, init = "frozen", order = 1)$method,
    "exact"
  )
})
