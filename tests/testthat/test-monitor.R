held <- function(y, fixed, size = Inf, order = 0, ...) {
  renewal_fit(y, size, order, fixed = fixed, ...)
}

watch <- function(...) as.data.frame(renewal_monitor(...))

test_that("a Shewhart chart of independent counts is base R's", {
  fit <- held(rep(5, 9), c(arrivals = 5, shock = 0.5), shock = "gamma")
  new <- c(3, 40, NA, 15, 16, 300)
  monitor <- renewal_monitor(fit, new)
  table <- as.data.frame(monitor)
  limit <- qnbinom(0.99, 4, mu = 5)
  expect_equal(table$threshold, rep(limit, 6))
  expect_equal(table$expected, rep(5, 6))
  expect_identical(table$alarm, new > limit & !is.na(new))
  tail <- pnbinom(c(new - 1, limit), 4, mu = 5, lower.tail = FALSE)
  expect_equal(table$p_value, tail[1:6], tolerance = 1e-8)
  expect_gt(table$p_value[6], tail[6] / 3)
  expect_equal(monitor$false_alarms, 5 * tail[7], tolerance = 1e-8)
  expect_output(print(monitor), "expect 0.0[0-9]+ false alarms")
})

test_that("an extreme count enters the baseline as its threshold", {
  fit <- held(c(4, 6, 3), c(h1 = 0.6, arrivals = 2), order = 1)
  table <- watch(fit, c(30, 9, 2))
  # Binomial survivors join Poisson arrivals.
  limit <- function(last) {
    sum(vapply(0:40, function(k) {
      sum(dbinom(0:last, last, 0.6) * ppois(k - 0:last, 2))
    }, 0) < 0.99)
  }
  expect_equal(table$threshold, c(limit(3), limit(limit(3)), limit(9)))
  expect_equal(table$expected, 0.6 * c(3, limit(3), 9) + 2)
})

test_that("two tests share their level as two normal errors do", {
  # With a latent process of no memory, both forecasts are the same.
  still <- c(arrivals = 50, latent_sd = 0.2, latent_ar = 0)
  tail <- function(k) {
    integrate(function(z) {
      dnorm(z) * ppois(k, 50 * exp(0.2 * z), lower.tail = FALSE)
    }, -8, 8)$value
  }
  table <- watch(held(rep(50, 20), still, latent = TRUE), c(50, 90))
  expect_equal(table$p_value, c(tail(49), tail(89)), tolerance = 0.02)
})

test_that("a fit that follows its counts finds a slow rise, at its own rate", {
  skip_on_cran()
  models <- list(
    list(
      fixed = c(arrivals = 200, latent_sd = 0.2, latent_ar = 0.95),
      latent = TRUE
    ),
    list(
      fixed = c(
        arrivals = 200, shock = 0.05, feedback_sd = 0.3, feedback_decay = 0.6
      ),
      shock = "gamma", feedback = TRUE
    )
  )
  for (model in models) {
    fit <- do.call(held, c(list(rep(200, 60)), model))
    rise <- watch(fit, round(200 * 1.06^(1:16)))
    expect_true(all(rise$alarm[12:16]))
    paths <- as.matrix(simulate(fit, 25, n.ahead = 80, seed = 1))
    runs <- apply(paths, 2, function(y) {
      x <- renewal_monitor(fit, y, alpha = 0.03)
      c(sum(x$table$alarm), x$false_alarms)
    })
    expect_ratio(sum(runs[1, ]), sum(runs[2, ]), 1.5)
    expect_ratio(sum(runs[2, ]), 0.03 * 2000, 1.2)
  }
})

test_that("covariates, totals, keys and dates come from the new table", {
  set.seed(1)
  data <- data.frame(
    site = rep(c("a", "b"), each = 40), day = as.Date("2024-01-01") + 0:39,
    x = rnorm(80), tests = sample(30:60, 80, TRUE)
  )
  data$y <- rbinom(80, data$tests, plogis(data$x / 2 - 1))
  old <- data$day < "2024-02-01"
  fit <- renewal_fit(
    cbind(y, tests - y) ~ x, data[old, ], order = 0, index = day, key = site
  )
  line <- glm(cbind(y, tests - y) ~ x, binomial, data[old, ])
  prob <- unname(predict(line, data[!old, ], type = "response"))
  table <- watch(fit, data[sample(80), ], alpha = 0.05)
  expect_equal(table$threshold, qbinom(0.95, data$tests[!old], prob))
  expect_equal(table$observed, data$y[!old])
  expect_identical(table$index, data$day[!old])
  expect_error(watch(fit, 1:3), "key", class = "renewalts_error_argument")
  expect_error(watch(fit, data[-5]), "`y`", class = "renewalts_error_data")
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(renewal_monitor(fit, data, chart = "cusum", arl = 20)))
})

test_that("a range sounds only if all of it is above the threshold", {
  table <- watch(held(0:3, c(arrivals = 2)), count_range(c("<9", "5+", "9+")))
  expect_identical(table$alarm, c(FALSE, FALSE, TRUE))
  expect_equal(table$p_value, ppois(c(-1, 4, 8), 2, FALSE))
})

test_that("a CUSUM adds up log ratios, and starts again after an alarm", {
  set.seed(2)
  new <- rpois(60, rep(c(4, 8), each = 30))
  monitor <- renewal_monitor(held(1:9, c(arrivals = 4)), new, chart = "cusum")
  table <- as.data.frame(monitor)
  sum <- 0
  for (t in seq_along(new)) {
    most <- floor((monitor$limit - sum + 2) / log(1.5))
    sum <- max(sum + new[t] * log(1.5) - 2, 0)
    expect_equal(unlist(table[t, c("statistic", "threshold")]), c(sum, most),
      ignore_attr = TRUE
    )
    if (sum > monitor$limit) sum <- 0
  }
  expect_identical(table$alarm, new > table$threshold)
  expect_gt(sum(table$alarm), 3)
})

test_that("the run length of independent counts is the Markov chain's", {
  # With a mean of 5 log 2 and a shift of 2, the sum moves by (y - 5) log 2.
  mean <- 5 * log(2)
  monitor <- renewal_monitor(
    held(rep(3, 200), c(arrivals = mean)), 1, chart = "cusum", shift = 2,
    arl = 200
  )
  exact <- function(top) {
    move <- outer(0:top, 0:top, function(from, to) dpois(to - from + 5, mean))
    move[, 1] <- ppois(5 - 0:top, mean)
    solve(diag(top + 1) - move, rep(1, top + 1))[1]
  }
  top <- floor(monitor$limit / log(2))
  expect_equal(monitor$run_length, exact(top), tolerance = 0.1)
  expect_true(exact(top - 1) < 200 && exact(top) > 200)
})

test_that("false alarms at order 1 come as often as is stated", {
  skip_on_cran()
  set.seed(3)
  model <- renewal_model(lifetime_hazard(c(0.6, 0.2)), 20)
  y <- as.vector(renewal_sim(model, 20100))
  fit <- held(y[1:100], c(h1 = 0.6, h2 = 0.2), 20, 1)
  cusum <- renewal_monitor(fit, y[-(1:100)], chart = "cusum", arl = 40)
  expect_equal(20000 / sum(cusum$table$alarm), 40, tolerance = 0.15)
  shewhart <- renewal_monitor(fit, y[-(1:100)], alpha = 0.03)
  expect_equal(
    sum(shewhart$table$alarm), shewhart$false_alarms, tolerance = 0.2
  )
  ratio <- function(odds) {
    h <- plogis(qlogis(c(0.6, 0.2)) + log(odds))
    sum(dbinom(0:15, y[100], h[1]) * dbinom(15:0, 20 - y[100], h[2]))
  }
  expect_equal(
    watch(fit, 15, chart = "cusum", arl = 40)$statistic,
    log(ratio(1.5) / ratio(1))
  )
})

test_that("cleaning keeps past outbreaks out of the baseline", {
  set.seed(4)
  y <- replace(rpois(200, 5), 51:56, 60)
  fit <- renewal_fit(y, Inf, order = 0)
  monitor <- renewal_monitor(fit, 13, clean = TRUE)
  expect_identical(monitor$cleaned, 6L)
  expect_equal(monitor$table$expected, mean(y[y < 60]), tolerance = 1e-4)
  expect_true(monitor$table$alarm)
  expect_false(expect_caution(watch(fit, 13), "baseline")$alarm)
})

test_that("a fit with no exact filter is refused", {
  fit <- renewal_fit(discoveries, 20, method = "gaussian")
  expect_error(renewal_monitor(fit, 1), class = "renewalts_error_unsupported")
})
