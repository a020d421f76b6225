bounds <- function(x) unname(as.matrix(x))

# The log probability of a path with ranges, as the sum over its exact paths.
summed_paths <- function(lower, upper, model) {
  log_sum(drenewal(as.matrix(expand.grid(Map(seq, lower, upper))), model, TRUE))
}

# The largest gap between the exact score and central differences.
score_error <- function(fit) {
  fit$spec$fixed <- NULL
  problem <- new_problem(setup_with(fit, spec = fit$spec))
  objective <- filter_objective(problem, "verified")
  theta <- to_theta(problem$space, coef(fit))
  slopes <- vapply(seq_along(theta), function(j) {
    at <- function(d) objective(replace(theta, j, theta[j] + d), FALSE)$value
    (at(1e-4) - at(-1e-4)) / 2e-4
  }, 0)
  max(abs(objective(theta, TRUE)$gradient - slopes))
}

hidden_below_5 <- function(y) {
  count_range(ifelse(y %in% 1:4, "<5", y), least = 1)
}

test_that("text and numbers are read as ranges", {
  text <- c(
    "7", "<5", "<= 4", ">10", ">=10", "10+", "1-4", "\u22644", "\u226510",
    "1\u20134", " 2 to 3", "10 or more", "Less than 5", NA, ""
  )
  expect_equal(bounds(count_range(text, least = 1)), cbind(
    c(7, 1, 1, 11, 10, 10, 1, 1, 10, 1, 2, 10, 1, NA, NA),
    c(7, 4, 4, Inf, Inf, Inf, 4, 4, Inf, 4, 3, Inf, 4, NA, NA)
  ))
  expect_equal(bounds(count_range(factor("<5"))), cbind(0, 4))
  x <- count_range(c(1, 5, NA, 2), c(4, Inf, NA, 2))
  expect_identical(format(x), c("1-4", "5+", "NA", "2"))
  expect_identical(count_range(as.character(x)), x)
  for (bad in c("*", "suppressed", "1 000", "4-1", "<0", "2.5", "-3", "<5>")) {
    expect_error(count_range(bad), class = "renewalts_error_data")
  }
  for (upper in list(0, NA, 1.5)) {
    expect_error(count_range(1, upper), class = "renewalts_error_data")
  }
  expect_error(
    renewal_fit(c("<5", 6:20), Inf, order = 1), "count_range", fixed = TRUE
  )
})

test_that("ranges are a column like any other", {
  table <- data.frame(id = 1:3, y = count_range(c("<5", "7", "9+")))
  expect_identical(format(rbind(table, table)[c(6, 1), "y"]), c("9+", "0-4"))
  expect_identical(format(merge(table, data.frame(id = 3))$y), "9+")
  table$y[2] <- "1-2"
  expect_identical(format(c(table$y, 4)), c("0-4", "1-2", "9+", "4"))
  expect_error(table$y + 1, class = "renewalts_error_unsupported")
  expect_error(sum(table$y), class = "renewalts_error_unsupported")
  model <- renewal_open(3)
  expect_identical(drenewal(ts(table$y), model), drenewal(table$y, model))
  later <- structure(table$y, format = 99L)
  expect_error(renewal_fit(later, Inf, order = 1), "later renewalts")
})

test_that("a path with ranges has the probability of all those within them", {
  lower <- c(2, 1, 0, 5, 0, 3, 1)
  upper <- c(2, 4, 0, 5, 2, 3, 1)
  within <- as.matrix(expand.grid(Map(seq, lower, upper)))
  models <- list(
    renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), 5),
    renewal_open(1, c(0.4, 0.2)),
    renewal_open(1.2, 0.4, latent = c(sd = 0.4, ar = 0.6)),
    renewal_open(2, shock = 0.5, shock_law = "gamma")
  )
  for (model in models) {
    expect_equal(
      drenewal(count_range(lower, upper), model, log = TRUE),
      log(sum(drenewal(within, model))), tolerance = 1e-8
    )
  }
})

test_that("likelihood, score and hidden counts match the dense filter", {
  lower <- c(0, 1, 2, 0, NA, 1, 0)
  upper <- c(2, 1, Inf, 0, NA, 3, 1)
  cases <- Filter(
    function(x) is.null(x$arrivals) || length(x$hazard) < 2 || length(x) == 2,
    wider_cases()
  )
  for (case in if (on_cran()) cases[c(2, 13, 20)] else cases) {
    most <- if (length(case$hazard) == 2) 11 else 24
    dense <- do.call(
      dense_filter,
      c(list(lower, upper = upper, most = most, step = 0.15), case)
    )
    fit <- do.call(wider_fit, c(list(count_range(lower, upper)), case))
    expect_equal(fit$loglik, dense$log, tolerance = 1e-6)
    laws <- renewal_states(fit)$missing
    for (t in c(1, 3, 6)) {
      own <- dense$counts[[t]][1:3]
      expect_equal(unname(laws[as.character(t), 1:3]), own, tolerance = 1e-5)
    }
    long <- count_range(rep(lower, 2), rep(upper, 2))
    if (length(case$size) > 1) case$size <- rep(case$size, 2)
    expect_lt(score_error(do.call(wider_fit, c(list(long), case))), 1e-4)
  }
})

test_that("a range is the sum of its counts under every start and shock", {
  lower <- c(1, 0, 3, 1, 0)
  upper <- c(3, 2, 3, 4, 1)
  models <- list(
    renewal_model(lifetime_hazard(c(0.6, 0.2)), 6, shock = 0.7),
    renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), 5, shock = 0.5),
    renewal_model(lifetime_weibull(2, 2), 4),
    renewal_open(1, 0.4, shock = 0.8, shock_law = "gamma", zeros = 0.1),
    renewal_open(1, c(0.3, 0.2), shock = 0.5, shock_law = "gamma"),
    renewal_open(400, 0.5), renewal_open(60, c(0.3, 0.2), shock = 0.1),
    renewal_open(
      3, shock = 0.5, shock_law = "gamma", latent = c(sd = 0.5, ar = 0.5)
    )
  )
  for (model in models) {
    expect_equal(
      drenewal(count_range(lower, upper), model, TRUE),
      summed_paths(lower, upper, model), tolerance = 1e-7
    )
  }
  one <- renewal_model(lifetime_pareto(1.5), 1)
  expect_equal(
    drenewal(count_range(c("0", "1+", "<5", "1")), one),
    drenewal(c(0, 1, NA, 1), one)
  )
})

test_that("a wide range is the sum of its counts, however improbable", {
  skip_on_cran()
  lower <- c(30, 10, 28, 0)
  upper <- c(30, 35, 28, 20)
  models <- list(
    renewal_model(lifetime_hazard(c(0.6, 0.2)), 60, shock = 0.5),
    renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), 50, zeros = 0.1),
    renewal_open(10, 0.5, latent = c(sd = 0.3, ar = 0.7)),
    renewal_open(8, c(0.3, 0.2), shock = 0.5, shock_law = "gamma"),
    renewal_open(150, 0.5), renewal_open(0.01, 0.01)
  )
  for (model in models) {
    expect_equal(
      drenewal(count_range(lower, upper), model, TRUE),
      summed_paths(lower, upper, model), tolerance = 1e-7
    )
  }
  # The gap's law is held on a grid of counts.
  large <- renewal_open(1000, 0.5)
  sums <- vapply(
    2100:2130, function(y) drenewal(c(2000, NA, y, 2050), large), 0
  )
  y <- count_range(c(2000, NA, 2100, 2050), c(2000, NA, 2130, 2050))
  expect_equal(drenewal(y, large) / sum(sums), 1, tolerance = 1e-6)
})

test_that("order 0 matches base R far into the tails of large counts", {
  for (lower in c(10, 99000, 1e5, 104000)) {
    above <- count_range(lower, Inf)
    below <- count_range(0, lower - 1)
    expect_both <- function(model, p) {
      expect_equal(drenewal(above, model, TRUE), p(FALSE), tolerance = 1e-9)
      expect_equal(drenewal(below, model, TRUE), p(TRUE), tolerance = 1e-9)
    }
    expect_both(renewal_open(1e5), function(x) ppois(lower - 1, 1e5, x, TRUE))
    expect_both(
      renewal_model(lifetime_hazard(0.1), 1e6),
      function(x) pbinom(lower - 1, 1e6, 0.1, x, TRUE)
    )
    expect_both(
      renewal_open(1e5, shock = 0.1, shock_law = "gamma"),
      function(x) {
        pnbinom(lower - 1, 100, mu = 1e5, lower.tail = x, log.p = TRUE)
      }
    )
  }
  z <- seq(-9, 9, 1e-4)
  mixed <- sum(dnorm(z) * 1e-4 * ppois(2999, 1000 * exp(0.4 * z), FALSE))
  for (model in list(
    renewal_open(1000, shock = 0.4),
    renewal_open(1000, latent = c(sd = 0.4, ar = 0.5))
  )) {
    expect_equal(drenewal(count_range("3000+"), model), mixed, tolerance = 1e-6)
  }
})

test_that("feedback takes the mean and variance within a range", {
  lower <- c(2, 1, 0, 5, 3, NA, 1, 4, 0, 2)
  upper <- c(2, 4, 2, Inf, 3, NA, 4, 4, 0, 6)
  g <- 0.6^2
  a <- b <- u <- loglik <- 0
  for (t in seq_along(lower)) {
    q <- g / (1 + g * a)
    v <- 1.25 * (1 + q) * (1 + q^2 * u) - 1
    mean <- 2 * (1 + g * a) / (1 + g * b)
    k <- if (is.na(lower[t])) 0:500 else lower[t]:min(upper[t], 500)
    p <- dnbinom(k, 1 / v, mu = mean)
    loglik <- loglik + log(sum(p))
    within <- weighted.mean(k, p)
    spread <- weighted.mean((k - within)^2, p)
    gain <- spread / (mean + v * mean^2) * g * 2 / (1 + g * b)
    u <- 0.7 * (0.7 + 2 * gain) * u + spread
    a <- 0.7 * a + within
    b <- 0.7 * b + 2
  }
  fixed <- c(arrivals = 2, shock = 0.5, feedback_sd = 0.6, feedback_decay = 0.7)
  fit <- function(order, shock, fixed) {
    renewal_fit(
      count_range(lower, upper), Inf, order, shock = shock, feedback = TRUE,
      fixed = fixed
    )
  }
  expect_equal(fit(0, "gamma", fixed)$loglik, loglik, tolerance = 1e-10)
  expect_lt(score_error(fit(0, "gamma", fixed)), 1e-5)
  expect_lt(score_error(fit(1, "gamma", c(h1 = 0.3, fixed))), 1e-5)
  expect_lt(score_error(fit(0, FALSE, fixed[-2])), 1e-5)
})

test_that("a censored regression has the maximum that optim() finds", {
  set.seed(1)
  data <- data.frame(x = rnorm(200), stock = sample(4:9, 200, TRUE))
  data$sold <- pmin(rnbinom(200, 4, mu = 5 * exp(0.4 * data$x)), data$stock)
  out <- data$sold == data$stock
  fit <- renewal_fit(
    count_range(sold, ifelse(sold == stock, Inf, sold)) ~ x, data, Inf,
    order = 0, shock = "gamma"
  )
  best <- optim(c(1, 0, 1), function(p) {
    mu <- exp(p[1] + p[2] * data$x)
    -sum(log(ifelse(
      out, pnbinom(data$sold - 1, exp(p[3]), mu = mu, lower.tail = FALSE),
      dnbinom(data$sold, exp(p[3]), mu = mu)
    )))
  }, control = list(reltol = 1e-12))
  expect_equal(fit$loglik, -best$value, tolerance = 1e-7)
  expect_equal(coef(fit)[["x"]], best$par[2], tolerance = 1e-3)
  expect_identical(nobs(fit), 200L)
  expect_error(renewal_boot(fit), "no fixed rule")
})

test_that("residuals and the PIT are randomised over the range", {
  skip_on_cran()
  set.seed(2)
  y <- renewal_sim(renewal_open(1.8, 0.4), 3000)
  fit <- renewal_fit(hidden_below_5(y), Inf, order = 1)
  expect_equal(unname(coef(fit)), c(0.4, 1.8), tolerance = 0.12)
  for (type in c("pearson", "quantile")) {
    z <- residuals(fit, type)
    expect_lt(abs(mean(z)), 0.06)
    expect_equal(sd(z), 1, tolerance = 0.04)
  }
  drawn <- round(residuals(fit, "response") + fitted(fit))
  expect_setequal(drawn[y %in% 1:4], 1:4)
  expect_equal(renewal_check(fit)$pit, rep(0.1, 10), tolerance = 0.08)
})

test_that("every tool takes ranges or says why not", {
  skip_on_cran()
  set.seed(3)
  data <- data.frame(
    site = rep(c("a", "b"), each = 60), x = rnorm(120),
    week = as.Date("2024-01-01") + 7 * 0:59, n = rpois(120, 3)
  )
  data$y <- hidden_below_5(data$n)
  data <- data[sample(120), ]
  fit <- renewal_fit(y ~ x, data, Inf, order = 0, index = week, key = site)
  by_hand <- with(data, {
    mean <- coef(fit)[[1]] * exp(coef(fit)[[2]] * (x - mean(x)))
    ifelse(n %in% 1:4, ppois(4, mean) - dpois(0, mean), dpois(n, mean))
  })
  expect_equal(fit$loglik, sum(log(by_hand)))
  expect_output(print(fit), paste(sum(data$n %in% 1:4), "in a range"))
  expect_equal(update(fit, data = data, refit = FALSE)$loglik, fit$loglik)
  expect_identical(nrow(anova(update(fit, . ~ 1), fit)), 2L)
  near_3 <- function(x) expect_equal(mean(x), 3, tolerance = 0.2)
  near_3(coef(renewal_posterior(fit, 200))[["arrivals"]])
  near_3(renewal_boot(fit, 10)$estimates[, "arrivals"])
  ahead <- renewal_forecast(y ~ 1, data, Inf, 3, index = week, key = site)
  near_3(ahead$pred)
  near_3(aggregate(ahead)$pred / 2)
  y <- hidden_below_5(rpois(80, 3))
  near_3(predict(renewal_select(y, Inf, order = 0:1, shock = FALSE), 3)$pred)
  near_3(predict(renewal_auto(y, Inf), 3)$pred)
  pdf(NULL)
  on.exit(dev.off())
  for (x in list(fit, ahead, renewal_states(fit))) expect_silent(plot(x))
  expect_silent(plot(renewal_fit(y, Inf, order = 1)))
  refused <- function(code) {
    expect_error(code, "range", class = "renewalts_error")
  }
  refused(renewal_cv(fit))
  refused(renewal_cv(aggregate(ahead)))
  refused(renewal_fit(y, 20, method = "gaussian"))
  refused(renewal_fit(y, 20, lifetime = "weibull"))
  refused(predict(renewal_fit(y, 20, order = 1), engine = "matched"))
  refused(renewal_fit(cbind(y, 20) ~ 1, order = 1))
  expect_error(
    renewal_fit(count_range(c(1:9, "30+")), 20, order = 1), "above `size`"
  )
})

test_that("hidden counts do not make a weekday look shut", {
  y <- count_range(rep(c("<5", rep("9", 6), "0", rep("8", 6)), 10), least = 1)
  fit <- renewal_fit(y, Inf, order = 0, period = 7, shut = TRUE)
  expect_null(fit$design$shut)
})
