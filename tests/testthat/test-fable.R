skip_on_cran()
# Loading it asks the system for its time zone, which can warn.
suppressWarnings(skip_if_not_installed("fabletools"))

rain <- rain_data()[1:60, ]
long <- tsibble::tsibble(
  week = tsibble::yearweek(rep(as.Date(rain$week), 2)),
  days = c(rain$new_york, rain$seattle), x = sin(1:120), n = 7 + 1:120 %% 2,
  city = rep(c("New York", "Seattle"), each = 60), index = week, key = city
)
fits <- fabletools::model(
  long,
  renewal = RENEWAL(
    days, 7,
    order = 1, shock = TRUE, latent = FALSE, zeros = FALSE
  )
)
direct <- renewal_fit(rain$seattle, 7, shock = TRUE, order = 1)

test_that("each series of a tsibble gets the fit that it would alone", {
  expect_close(glance(fits)$log_lik[2], logLik(direct), 1e-6)
  expect_close(tidy(fits)$estimate[4:6], coef(direct), 1e-4)
  expect_close(fitted(fits)$.fitted[61:120], fitted(direct), 1e-4)
  expect_close(residuals(fits)$.resid[61:120], residuals(direct), 1e-4)
  expect_close(
    fabletools::accuracy(fits)$MAE[2], mean(abs(residuals(direct, "response"))),
    1e-4
  )
  expect_output(fabletools::report(fits[2, ]), "shock")
})

test_that("its forecasts are count distributions, and its paths follow them", {
  law <- forecast(fits, h = 2)$days[3:4]
  ahead <- predict(direct, 2)
  expect_close(mean(law), ahead$pred, 1e-4)
  expect_close(distributional::variance(law), ahead$se^2, 1e-4)
  expect_close(density(law, 3), ahead$pmf[, "3"], 1e-4)
  expect_close(quantile(law, 0.9), ahead$upper[, 1])
  set.seed(1)
  paths <- fabletools::generate(fits[2, ], h = 1, times = 1000)
  expect_frequencies(tabulate(paths$.sim + 1, 8), ahead$pmf[1, ])
})

test_that("covariates, a trend and a column of totals reach the forecast", {
  past <- long[c(1:57, 61:117), ]
  mable <- fabletools::model(past, RENEWAL(days ~ x + trend(), n,
    order = 0, shock = FALSE, latent = FALSE, zeros = FALSE
  ))
  rows <- cbind(as.data.frame(long)[61:120, ], t = 1:60)
  model <- glm(cbind(days, n - days) ~ x + t, binomial, rows[1:57, ])
  expect_close(
    forecast(mable, long[c(58:60, 118:120), ])$.mean[4:6],
    (rows$n * predict(model, rows, "response"))[58:60], 1e-4
  )
})

test_that("a tsibble gives renewal_fit its index and key", {
  fit <- renewal_fit(days ~ 1, long, 7, order = 1)
  plain <- renewal_fit(days ~ 1, as.data.frame(long), 7, key = city, order = 1)
  expect_close(logLik(fit), logLik(plain), 1e-7)
  expect_identical(predict(fit)$index, long$week[c(60, 60)] + 1)
})

test_that("models are fitted under a future plan", {
  skip_if_not_installed("future.apply")
  skip_unless_installed_here()
  old <- future::plan(future::multisession, workers = 2)
  on.exit(future::plan(old))
  # fabletools follows a plan only if future is attached.
  if (!"package:future" %in% search()) {
    suppressMessages(attachNamespace("future"))
    on.exit(detach("package:future"), add = TRUE)
  }
  again <- fabletools::model(long, RENEWAL(days, 7,
    order = 1, shock = TRUE, latent = FALSE, zeros = FALSE
  ))
  expect_close(glance(again)$log_lik[2], logLik(direct), 1e-6)
  # An offset that names its process shows where the model was fitted.
  formula <- local(days ~ offset(0 * days + Sys.getpid() %% 1000 / 1000), {
    new.env(parent = baseenv())
  })
  where <- fabletools::model(long, m = RENEWAL(formula, 7,
    order = 0, shock = FALSE, latent = FALSE, zeros = FALSE, harmonics = 0
  ))
  expect_false(
    where$m[[1]]$fit$fit$series[[1]]$offset[1] == Sys.getpid() %% 1000 / 1000
  )
})

plain <- function(formula, ...) {
  RENEWAL(
    formula, ..., order = 0, shock = FALSE, feedback = FALSE, latent = FALSE,
    zeros = FALSE
  )
}

test_that("season(), fourier() and trend(knots) are the regressions", {
  deaths <- tsibble::as_tsibble(fdeaths)
  rows <- data.frame(
    value = c(fdeaths, NA, NA), t = 1:74, month = gl(12, 1, 74)
  )
  knot <- tsibble::yearmonth("1977 Jan")
  pairs <- list(
    c(value ~ season(), value ~ month),
    c(value ~ fourier(K = 1), value ~ cospi(t / 6) + sinpi(t / 6)),
    c(
      value ~ trend(knots = knot) + season("year"),
      value ~ t + pmax(t - 37, 0) + month
    )
  )
  for (pair in pairs) {
    mable <- fabletools::model(deaths, plain(pair[[1]], Inf))
    expected <- predict(
      glm(pair[[2]], poisson, rows), rows[73:74, ], "response"
    )
    expect_close(forecast(mable, h = 2)$.mean, expected, 1e-3)
  }
})

test_that("a week follows the calendar across holidays", {
  days <- as.Date("2023-01-02") + 0:69
  days <- days[format(days, "%u") < 6][-c(7, 23)]
  set.seed(1)
  shop <- tsibble::tsibble(day = days, sold = rpois(48, 9), index = day)
  means <- tapply(shop$sold, format(days, "%u"), mean)
  ahead <- tsibble::tsibble(day = max(days) + 3:7, index = day)
  mable <- fabletools::model(shop,
    plain(sold ~ season("week"), Inf, absent = "closed"),
    plain(sold ~ fourier("week", 2), Inf, absent = "closed"),
    plain(sold ~ 1, Inf, absent = "closed", period = "week", harmonics = 2)
  )
  expect_close(forecast(mable, ahead)$.mean, rep(means, 3), 1e-4)
})

test_that("a model is carried to other rows, and fills in gaps", {
  seattle <- long[61:120, ]
  early <- fabletools::model(seattle[1:50, ], plain(days ~ x + trend(), n))
  rows <- cbind(as.data.frame(seattle), t = 1:60)
  model <- glm(cbind(days, n - days) ~ x + t, binomial, rows[1:50, ])
  expected <- rows$n * predict(model, rows, "response")
  later <- seattle[51:60, ]
  expect_close(fitted(fabletools::stream(early, later))$.fitted, expected, 1e-4)
  expect_close(
    fitted(generics::refit(early, later))$.fitted, expected[51:60], 1e-4
  )
  expect_close(
    glance(generics::refit(early, seattle, reestimate = TRUE))$log_lik,
    logLik(update(model, data = rows)), 1e-6
  )
  seattle$days[9] <- NA
  filled <- generics::interpolate(fits[2, ], seattle)$days
  paths <- t(vapply(0:7, function(k) replace(seattle$days, 9, k), numeric(60)))
  expect_close(filled[9], weighted.mean(0:7, drenewal(paths, direct)), 1e-4)
  expect_close(filled[-9], seattle$days[-9])
})

test_that("the arguments of a forecast are obeyed or refused", {
  mable <- fabletools::model(long[61:120, ], plain(days ~ 1, 7))
  prob <- mean(rain$seattle) / 7
  expect_close(forecast(mable, h = 2, size = 20)$.mean, 20 * prob, 1e-5)
  total <- forecast(mable, h = 3, cumulative = TRUE)$days[3]
  expect_close(distributional::cdf(total, 9), pbinom(9, 21, prob), 0.01)
  expect_error(forecast(mable, h = 1, pmf = FALSE), "pmf")
  expect_error(forecast(mable, h = 1, level = 90), "hilo")
})

test_that("reconciled forecasts keep their spread", {
  skip_if_not_installed("Matrix")
  both <- fabletools::aggregate_key(long, city, days = sum(days))
  mable <- fabletools::model(both, base = plain(days ~ 1, Inf))
  mable <- fabletools::reconcile(mable, up = fabletools::bottom_up(base))
  ahead <- forecast(mable, h = 1)
  expect_close(distributional::variance(ahead$days), ahead$.mean, 1e-4)
})

test_that("a wide distribution holds only the counts that have mass", {
  law <- count_distributions(rbind(dpois(0:2e5, 1e5)))
  expect_lt(object.size(law), 8 * 4000)
  expect_close(quantile(law, 0.975), qpois(0.975, 1e5))
})

test_that("a combination keeps its spread", {
  counts <- tsibble::as_tsibble(discoveries)
  mable <- fabletools::model(
    counts, a = plain(value ~ 1, Inf), b = plain(value ~ trend(), Inf)
  )
  each <- forecast(mable, h = 1)$value
  both <- forecast(dplyr::transmute(mable, both = (a + b) / 2), h = 1)$value
  expect_close(mean(both), mean(mean(each)))
  expect_close(
    distributional::variance(both) / mean(distributional::variance(each)), 1,
    0.1
  )
})

test_that("fitted values several steps ahead follow the model's recursion", {
  counts <- tsibble::as_tsibble(discoveries)[1:30, ]
  counts$x <- sin(1:30)
  mable <- fabletools::model(counts, RENEWAL(
    value ~ x, Inf, order = 1, shock = FALSE, latent = FALSE, zeros = FALSE,
    fixed = c(h1 = 0.4, arrivals = 2, x = 0.3)
  ))
  new <- 2 * exp(0.3 * (counts$x - mean(counts$x)))
  means <- fitted(mable, h = 2)$.fitted
  expect_identical(means[1:2], c(NA_real_, NA))
  expect_close(
    means[-(1:2)], 0.16 * counts$value[1:28] + 0.4 * new[2:29] + new[3:30], 1e-8
  )
})

test_that("a law's quantiles end where its counts do", {
  counts <- tsibble::as_tsibble(discoveries)
  mable <- fabletools::model(
    counts, plain(value ~ 1, Inf), plain(value ~ 1, 5000)
  )
  laws <- forecast(mable, h = 1)$value
  expect_identical(quantile(laws, 1), c(Inf, 5000))
  expect_identical(quantile(laws, 0), c(0, 0))
  expect_refusal(quantile(laws, 2), "argument", "`p`")
})
