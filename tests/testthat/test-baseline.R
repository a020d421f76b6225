# Whether a monitor's baseline can keep its promise.

test_that("a fit of unlike series says so, and its monitor repeats that", {
  set.seed(1)
  data <- expand.grid(disease = c("rare", "mild", "common"), week = 1:105)
  data$n <- rpois(315, c(1, 10, 500))
  fit_of <- function(formula) {
    renewal_fit(
      formula, data[1:312, ], size = Inf, order = 0, shock = "gamma",
      index = week, key = disease
    )
  }
  pooled <- suppressWarnings(suppressMessages(fit_of(n ~ 1)))
  expect_match(printed(pooled), "levels differ")
  watch <- expect_caution(
    renewal_monitor(pooled, data[313:315, ]), "baseline", "levels differ"
  )
  expect_match(watch$notes, "levels differ", all = FALSE)
  expect_no_warning(renewal_monitor(fit_of(n ~ disease), data[313:315, ]))
})

test_that("a baseline that does not fit brings a warning", {
  set.seed(1)
  y <- rnbinom(208, mu = 150, size = 4)
  watch <- function(...) {
    renewal_monitor(renewal_fit(y[1:156], Inf, 0, ...), y[157:208])
  }
  expect_caution(watch(), "baseline", "does not fit")
  expect_no_warning(watch(shock = "gamma"))
})

test_that("cleaning removes a long outbreak", {
  set.seed(1)
  y <- rnbinom(156, mu = 20, size = 10) + 80 * (1:156 %in% 50:61)
  watch <- renewal_monitor(
    renewal_fit(y, Inf, 0, shock = "gamma"), 60, clean = TRUE
  )
  expect_close(
    as.data.frame(watch)$threshold, qnbinom(0.99, mu = 20, size = 10), 3
  )
})

test_that("a series with no new row is watched where that means 0", {
  set.seed(1)
  data <- expand.grid(day = days_from(100), ward = c("A", "B"))
  data$n <- replace(rpois(200, 1), c(100, 191:200), c(1, rep(0, 10)))
  data <- data[data$n > 0, ]
  old <- data$day < days_from(91)[91]
  fit <- renewal_fit(
    n ~ ward, data[old, ], size = Inf, order = 0, index = day, key = ward,
    absent = "zero", extend = "both"
  )
  watch <- as.data.frame(renewal_monitor(fit, data[!old, ]))
  expect_identical(nrow(watch), 20L)
  expect_close(watch$observed[watch$ward == "B"], 0)
})

test_that("a printed monitor shows an alarm of every series", {
  set.seed(1)
  data <- expand.grid(week = 1:130, ward = c("north", "south"))
  high <- data$week > 100 & (data$ward == "south" | data$week == 101)
  data$n <- rpois(260, 10) + 30 * high
  old <- data$week <= 100
  fit <- renewal_fit(
    n ~ 1, data[old, ], Inf, order = 0, index = week, key = ward
  )
  expect_match(printed(renewal_monitor(fit, data[!old, ])), "north 101")
})

test_that("a fit with feedback notes overdispersion", {
  skip_if_not_installed("MASS")
  fit <- renewal_fit(
    y ~ lbase + trt, MASS::epil, size = Inf, order = 0, index = period,
    key = subject, feedback = TRUE, fixed = c(feedback_decay = 1)
  )
  expect_match(printed(fit), "overdispersed")
})

test_that("under a year of days has a MASE", {
  skip_if_not_installed("forecast")
  set.seed(1)
  data <- data.frame(day = days_from(100), n = rpois(100, 20))
  fit <- renewal_fit(n ~ 1, data, Inf, order = 0, index = day)
  expect_close(
    forecast::accuracy(fit)[, "MASE"],
    mean(abs(data$n - mean(data$n))) / mean(abs(diff(data$n, 7))), 1e-4
  )
})
