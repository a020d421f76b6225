# Later tables are read as the first was.

sites <- transform(site_months(), total = 400)
past <- sites[sites$month < "2020-07-01", ]
later <- sites[sites$month >= "2020-07-01", ]
usual <- forecast_months(past, n.ahead = 6, absent = "zero")
fit <- renewal_fit(n ~ 1, past, Inf, order = 0, key = site, absent = "zero")
readers <- list(
  function(x) accuracy(usual, x)$observed,
  function(x) renewal_effect(usual, x)$observed,
  function(x) as.data.frame(renewal_monitor(usual, x))$observed,
  function(x) as.data.frame(renewal_monitor(fit, x))$observed
)

test_that("their cells, keys and dates may be spelt in any way", {
  untidy <- data.frame(
    Month = format(later$month, "%b %Y"),
    SITE = paste0(toupper(later$site), " "),
    n = replace(paste0(later$n, ".0"), c(2, 9), c("-999", "n/a"))
  )[72:1, ]
  for (read in readers) {
    expect_equal(suppressMessages(read(untidy)), replace(later$n, c(2, 9), NA))
  }
})

test_that("keys or dates that match nothing are an error", {
  for (read in readers) {
    expect_refusal(read(transform(later, site = paste(site, 2))), "data", "a 2")
    expect_refusal(read(past), "data")
    expect_refusal(read(later[-2]), "argument", "key")
  }
  weekly <- data.frame(week = days_from(420)[7 * 1:60], n = 1:60 %% 4)
  ahead <- forecast_counts(n ~ 1, weekly[1:50, ], n.ahead = 9, absent = "zero")
  expect_refusal(
    renewal_effect(ahead, transform(weekly, week = week + 6)), "data", "steps"
  )
})

test_that("a code keeps its series if it loses its leading zero", {
  coded <- function(x) transform(x, site = match(site, letters))
  ahead <- forecast_months(
    transform(coded(past), site = sprintf("%02d", site)), n.ahead = 6
  )
  expect_close(accuracy(ahead, coded(later))$observed, later$n)
})

test_that("an effect uses the totals that came", {
  ahead <- renewal_forecast(n ~ 1, past, total, n.ahead = 6, key = site)
  doubled <- transform(later, n = 2 * n, total = 800)
  for (x in list(ahead, aggregate(ahead, over = 3))) {
    effect <- renewal_effect(x, doubled)
    expect_close(effect$counterfactual, 2 * x$pred, 1e-2 * max(x$pred))
    expect_lt(abs(effect$overall[[1]]), 400)
  }
})

test_that("a counterfactual may have only the data's columns", {
  sites$x <- rep_len(0:4, 432)
  fit <- renewal_fit(n ~ x, sites, Inf, order = 0, key = site)
  other <- function(...) {
    fitted(fit, type = "marginal", newdata = data.frame(...))
  }
  expect_refusal(other(x = 0, y = 0), "data", "`y`, which the data never had")
  expect_identical(other(x = 0, total = 1), other(x = 0))
})

test_that("a late series needs no covariates for the times that it lacks", {
  past$x <- rep_len(c(0, 1, 0, 0), 360)
  ahead <- forecast_months(
    past[-30, ], formula = n ~ x, newdata = cbind(later[1:2], x = 0)
  )
  expect_identical(nrow(ahead$failed), 0L)
  expect_identical(ahead$index[1:7], months_from(7, "2020-06-01"))
})

test_that("events and reports are dated as an index is", {
  day <- days_from(123, "2023-10-01")
  coded <- as.integer(format(day, "%Y%m%d"))
  for (onset in list(coded, format(day, "%d/%m/%Y"), format(day, "%d %b %Y"))) {
    events <- data.frame(onset, at = coded)
    counts <- renewal_counts(events, onset, reported = at)
    expect_identical(counts, data.frame(onset = day, at = day, n = 1L))
  }
  sold <- data.frame(day = day[c(1, 1:3)], units = c("1,200", "-5", "n/a", "4"))
  expect_message(counts <- renewal_counts(sold, day, count = units), "missing")
  expect_identical(counts$n, c(1195L, NA, 4L))
})
