# renewal_forecast() on series whose future is known.

monthly <- function(x) ts(x, frequency = 12)

# The fit of the member "model" to a forecast's one series.
model_of <- function(x) {
  forecaster_fit(read_setup(x$request$input, x$request), x$request$call)
}

test_that("a steady series gets its own law, and the seed is left alone", {
  set.seed(1)
  y <- monthly(rnbinom(600, 5, mu = 20))
  seed <- .Random.seed
  ahead <- renewal_forecast(y, Inf, 3)
  expect_identical(.Random.seed, seed)
  probs <- c(0.025, 0.5, 0.9)
  expect_close(t(quantile(ahead, probs)), rep(qnbinom(probs, 5, mu = 20), 3), 3)
  expect_close(rowSums(ahead$pmf), 1, 1e-6)
  expect_identical(renewal_forecast(y, Inf, 3)$upper, ahead$upper)
  expect_null(ahead$fits)
  expect_close(
    renewal_forecast(y, Inf, 3, cumulative = TRUE)$pred, cumsum(ahead$pred)
  )
})

test_that("a trend and a season are followed", {
  ahead <- renewal_forecast(window(AirPassengers, end = c(1959, 12)), Inf, 12)
  airline <- arima(log(ahead$x), c(0, 1, 1), c(0, 1, 1))
  error <- function(mean) sqrt(mean((mean - AirPassengers)^2))
  expect_lt(error(ahead$pred), 1.5 * error(exp(predict(airline, 12)$pred)))
})

test_that("awkward series get forecasts in the range of their counts", {
  skip_on_cran()
  set.seed(2)
  awkward <- list(
    c(3, 5), 4, c(NA, 3, NA, 5),
    monthly(replace(numeric(48), c(5, 20, 33), c(100, 40, 500))),
    monthly(c(numeric(40), 2, 9, 25, 41, 60)), rep(50, 30)
  )
  for (y in awkward) {
    ahead <- renewal_forecast(y, Inf, 12)
    expect_true(
      all(
        ahead$pred > min(y, na.rm = TRUE) / 2 &
          ahead$pred < 2 * max(y, na.rm = TRUE)
      )
    )
  }
  for (size in c(7, Inf)) {
    none <- renewal_forecast(monthly(numeric(36)), size, 6)
    expect_close(none$pred, 0, 0.15)
    expect_match(printed(none), "Every count is 0")
  }
  launched <- renewal_forecast(c(numeric(40), rpois(8, 30)), Inf, 6)
  expect_close(launched$pred, 30, 5)
  expect_match(launched$notes$note[1], "before the series began")
})

test_that("counts in the millions keep their quantiles without a pmf", {
  set.seed(3)
  y <- round(5e6 * exp(rnorm(200, 0, 0.05)))
  expect_silent(ahead <- renewal_forecast(y, Inf, 4))
  expect_null(ahead$pmf)
  expect_close(
    t(quantile(ahead, c(0.1, 0.9))) / qlnorm(c(0.1, 0.9), log(5e6), 0.05), 1,
    0.02
  )
  expect_close(quantile(ahead, 0.123) / qlnorm(0.123, log(5e6), 0.05), 1, 0.02)
})

test_that("closed weekdays, holidays and useless covariates are handled", {
  set.seed(4)
  days <- data.frame(day = as.Date("2023-01-02") + 0:202, constant = 1)
  days$holiday <- +(1:203 %in% c(30, 100, 171, 199))
  mean <- 40 * (1:203 %% 7 != 0) * (1 - days$holiday)
  days$y <- rpois(203, mean)
  later <- transform(days[197:203, ], constant = 5)
  ahead <- renewal_forecast(
    y ~ holiday + constant, days[1:196, ], Inf, index = day, newdata = later
  )
  expect_close(ahead$pred, mean[197:203], 4)
  expect_close(ahead$upper[mean[197:203] == 0, 2], 0, 3)
  expect_match(toString(ahead$notes$note), "`constant`")
})

test_that("hourly counts get both their seasons", {
  skip_on_cran()
  set.seed(5)
  hours <- 0:839
  mean <- exp(2 + sinpi(hours / 12) + 0.5 * cospi(hours / 84))
  data <- data.frame(time = .POSIXct(3600 * hours, "UTC"), y = rpois(840, mean))
  ahead <- renewal_forecast(
    y ~ 1, data[1:672, ], Inf, 168, index = time,
    members = c("regression", "model")
  )
  expect_close(log(ahead$pred / mean[673:840]), 0, 0.25)
})

test_that("a total ahead is given, or held with a note", {
  skip_on_cran()
  set.seed(6)
  tests <- c(sample(80:120, 40, TRUE), 1000, 10)
  y <- rbinom(40, tests, 0.3)
  expect_close(renewal_forecast(y, tests)$pred / c(300, 3), 1, 0.1)
  held <- renewal_forecast(y, tests[1:40])
  expect_close(held$pred / tests[40], 0.3, 0.03)
  expect_match(held$notes$note, "last value")
})

test_that("errors that run in one direction widen the later steps", {
  skip_on_cran()
  set.seed(7)
  pace <- arima.sim(list(ar = 0.7), 400, sd = 0.02)
  y <- rpois(400, 1e4 * exp(cumsum(pace)))
  ahead <- suppressMessages(renewal_forecast(y, Inf, 8))
  # A random walk's steps would only add their variances.
  expect_gt(ahead$se[8] / ahead$se[1], 1.3 * sqrt(8))
})

test_that("each key has its own model, and one that fails loses no other", {
  set.seed(8)
  sales <- data.frame(
    month = seq(as.Date("2020-01-01"), by = "month", length.out = 24),
    part = rep(c("a", "b", "c", "d"), each = 24),
    sold = rpois(96, rep(c(2, 5, 5, 90), each = 24))
  )
  sales$sold[c(25:48, 50)] <- c(rep(NA, 24), 2e8)
  run <- function(...) {
    renewal_forecast(
      sold ~ 1, sales, Inf, 2, index = month, key = part, pool = FALSE, ...
    )
  }
  expect_warning(ahead <- run(), "2 of 4 series failed")
  expect_identical(ahead$failed$part, c("b", "c"))
  alone <- renewal_forecast(sold ~ 1, sales[73:96, ], Inf, 2, index = month)
  expect_close(ahead$pred[3:4], alone$pred, 1e-6)
  expect_close(tail(ahead$fitted, 24), alone$fitted, 1e-6)
  table <- as.data.frame(ahead, probs = c(0.1, 0.9))
  expect_identical(table$part, rep(c("a", "d"), each = 4))
  expect_close(table$quantile, rbind(ahead$lower[, 1], ahead$upper[, 1]))
  skip_on_cran()
  skip_on_os("windows")
  expect_identical(suppressWarnings(run(cl = 2))$upper, ahead$upper)
})

test_that("quantiles of any forecast are those of its law", {
  fit <- fixed_fit(c(2, 4, 3), 0.3, 20)
  probs <- c(0, 0.01, 0.5, 0.975, 1)
  expect_close(quantile(predict(fit), probs), qbinom(probs, 20, 0.3))
  expect_close(
    quantile(predict(fit, pmf = FALSE), probs[2:4]), qbinom(probs[2:4], 20, 0.3)
  )
  expect_close(summary(predict(fit), 0.5), c(6, sqrt(4.2), 6))
  expect_refusal(quantile(predict(fit), 2), "argument", "probs")
})

test_that("a covariate constant in each series is left out at any mean", {
  set.seed(1)
  data <- data.frame(id = rep(1:4, each = 23), y = rpois(92, 6))
  # Its mean over the table is zero, so that gives no scale for rounding error.
  data$z <- c(-0.7, -0.1, 0.1, 0.7)[data$id]
  new <- data[!duplicated(data$id), c("id", "z")]
  ahead <- renewal_forecast(
    y ~ z, data, Inf, key = id, newdata = new, members = "model"
  )
  expect_true(NA %in% ahead$notes$id[grep("or aliased", ahead$notes$note)])
  means <- as.vector(tapply(data$y, data$id, mean))
  expect_close(as.vector(ahead$pred), means, 1.5)
})

# Five outbreaks that peak near 300, and a sixth that has peaked 8 weeks early.
early_outbreak <- function() {
  set.seed(1)
  peaks <- 52 * (0:5) + c(26, 29, 24, 27, 25, 18)
  waves <- outer(1:276, peaks, function(t, at) 300 * exp(-(t - at)^2 / 32))
  data.frame(week = 1:276, y = rnbinom(276, 20, mu = 2 + rowSums(waves)))
}

test_that("an early outbreak is not multiplied by the season's rise", {
  skip_on_cran()
  data <- early_outbreak()
  mixed <- renewal_forecast(y ~ 1, data, Inf, 8, period = 52)
  expect_lt(max(mixed$pred) / max(data$y), 2)
  ahead <- update(mixed, members = "model")
  expect_close(max(ahead$pred) / max(data$y), 1.25, 0.15)
  expect_message(own <- predict(model_of(ahead), 8), "largest count")
  expect_close(own$pred / ahead$pred, 1, 0.05)
  expect_close(own$se / ahead$se, 1, 0.1)
  expect_match(ahead$notes$note, "largest count", all = FALSE)
  data$people <- 10
  wider <- renewal_forecast(
    y ~ offset(log(people)), data, Inf,
    period = 52, newdata = data.frame(people = rep(50, 8)), members = "model"
  )
  expect_close(wider$pred / ahead$pred, 5, 0.5)
})

test_that("a mable has the same ceiling, and says so", {
  skip_on_cran()
  suppressWarnings(skip_if_not_installed("fabletools"))
  data <- tsibble::as_tsibble(early_outbreak(), index = week)
  fits <- fabletools::model(
    data, RENEWAL(y, Inf, robust = TRUE, period = 52, members = "model")
  )
  expect_message(ahead <- forecast(fits, h = 8), "largest count")
  expect_close(max(ahead$.mean) / max(data$y), 1.25, 0.15)
})

test_that("a mable has the same method", {
  skip_on_cran()
  suppressWarnings(skip_if_not_installed("fabletools"))
  deaths <- tsibble::as_tsibble(fdeaths)
  early <- deaths[1:60, ]
  fits <- fabletools::model(early, ours = RENEWAL(value, Inf, robust = TRUE))
  alone <- renewal_forecast(window(fdeaths, end = c(1978, 12)), Inf, 3)
  expect_close(forecast(fits, h = 3)$.mean / alone$pred, 1, 0.01)
  whole <- renewal_forecast(fdeaths, Inf, 3)$pred
  again <- fabletools::refit(fits, deaths, reestimate = TRUE)
  expect_close(forecast(again, h = 3)$.mean / whole, 1, 0.01)
  expect_close(
    forecast(fabletools::stream(fits, deaths[61:72, ]), h = 3)$.mean / whole, 1,
    0.1
  )
  both <- fabletools::model(
    early, RENEWAL(value, Inf, shock = "gamma", feedback = TRUE)
  )
  expect_match(format(both[[1]]), "gamma, feedback")
})

test_that("every way to a robust mable's future has the same mean and spread", {
  skip_on_cran()
  suppressWarnings(skip_if_not_installed("fabletools"))
  set.seed(7)
  y <- rpois(200, 500 * exp(cumsum(arima.sim(list(ar = 0.7), 200, sd = 0.02))))
  data <- tsibble::tsibble(t = 1:200, y, index = t)
  for (members in c("auto", "model")) {
    ahead <- renewal_forecast(y, Inf, 6, members = members)
    agrees <- function(mean, sd, bound = 0.05) {
      expect_close(mean / ahead$pred, 1, 0.02)
      expect_close(sd / ahead$se, 1, bound)
    }
    paths_agree <- function(paths) agrees(rowMeans(paths), apply(paths, 1, sd))
    laws_agree <- function(mable, ...) {
      laws <- forecast(mable, h = 6)$y
      agrees(mean(laws), sqrt(distributional::variance(laws)), ...)
    }
    model <- RENEWAL(y, Inf, robust = TRUE, members = members)
    mable <- fabletools::model(data, model)
    paths_agree(as.matrix(simulate(ahead, 5000, 1)[-1]))
    laws_agree(mable)
    paths_agree(matrix(generics::generate(mable, h = 6, times = 5000)$.sim, 6))
    laws_agree(fabletools::refit(mable, data))
    early <- fabletools::model(data[1:197, ], model)
    laws_agree(fabletools::stream(early, data[198:200, ]), 0.12)
  }
})

test_that("the forecaster's model is updated in kind", {
  skip_on_cran()
  fit <- model_of(renewal_forecast(ldeaths, Inf))
  expect_identical(coef(update(fit)), coef(fit))
  expect_identical(
    coef(update(fit, y = mdeaths)),
    coef(model_of(renewal_forecast(mdeaths, Inf)))
  )
  expect_message(update(fit, order = 1, feedback = FALSE), "lacks them")
})

test_that("the first step is not widened, however large the counts", {
  skip_on_cran()
  set.seed(7)
  y <- rpois(300, 1e5 * exp(cumsum(arima.sim(list(ar = 0.7), 300, sd = 0.02))))
  ahead <- renewal_forecast(y, Inf, 2, members = "model")
  fit <- model_of(ahead)
  expect_gt(fit$inflation, 2)
  exact <- predict_steps(
    model_data_ahead(
      fit, fit$series[[1]], fit_series_ahead(fit, NULL, NULL, NULL)[[1]]
    ),
    "exact"
  )
  expect_close(ahead$se[1] / sqrt(exact$variance[301]), 1, 0.1)
})

test_that("periods may come in any order, and a long horizon is quick", {
  set.seed(1)
  y <- rpois(120, 20 + 5 * sinpi(1:120 / 3))
  laws <- lapply(list(c(12, 6), c(6, 12)), function(period) {
    renewal_forecast(y, Inf, period = period)$law
  })
  expect_identical(laws[[1]], laws[[2]])
  expect_identical(c(quantile(renewal_forecast(y, Inf, 2), 1)), c(Inf, Inf))
  expect_refusal(
    renewal_forecast(y, 60, 1e5, members = "model"), "too_large", "n.ahead"
  )
  skip_on_cran()
  far <- renewal_forecast(y, Inf, 3e4, members = c("regression", "model"))
  expect_true(all(far$median > min(y) & far$median < max(y)))
  expect_match(far$notes$note, "left out.*limit is 20,000")
})

test_that("doubtful counts get a note that names their series", {
  set.seed(1)
  counts <- cbind(
    sound = rpois(66, 40), summed = cumsum(rpois(66, 40)),
    late = c(rnbinom(65, 900, mu = 9000), 2100)
  )
  ahead <- renewal_forecast(counts, Inf, members = "regression")
  expect_identical(as.character(ahead$notes$series), c(NA, "late"))
  expect_match(printed(ahead), "running total for summed")
  expect_match(printed(ahead), "\\(late\\): The last count.*incomplete")
})
