# Totals of series that end early, run late or fail.

sites <- site_months()

test_that("a series that ended is left out of a total, and named", {
  total <- aggregate(forecast_months(sites[-(14:36), ], n.ahead = 2))
  expect_identical(total$index, months_from(2, "2021-01-01"))
  expect_close(time(total$pred), 2021 + 0:1 / 12)
  expect_ratio(total$pred, 1100, 1.03)
  expect_false(any(total$partial))
  expect_match(printed(total), "Note \\(a\\): This series has ended")
})

test_that("a late series is forecast up to the others", {
  late <- list(sites[-432, ], sites[-c(34:36, 72), ])
  late[[3]] <- transform(sites, n = replace(n, 35:36, NA))
  for (data in late) {
    halves <- aggregate(forecast_months(data, n.ahead = 6), "site", 6)
    expect_identical(halves$index, rep(as.Date("2021-01-01"), 12))
    expect_ratio(halves$pred, 600, 1.08)
    expect_false(any(halves$partial))
  }
})

test_that("a backtest of a total sums every series at each origin", {
  total <- aggregate(forecast_months(sites[-70, ], n.ahead = 1))
  scores <- renewal_cv(total, origins = 2)
  expect_close(scores$observed, rowsum(sites$n, sites$month)[35:36])
  expect_ratio(scores$pred, 1200, 1.04)
})

test_that("a total that lacks a series is partial everywhere", {
  data <- transform(sites, x = rep_len(c(0, 1, 1, 0, 0), 432))
  unplanned <- forecast_months(
    data, formula = n ~ x, newdata = data.frame(site = letters[5:12], x = 0),
    members = "regression"
  )
  blank <- expect_caution(
    forecast_months(transform(sites, n = replace(n, 1:36, NA))), "failures"
  )
  for (ahead in list(unplanned, blank)) {
    total <- expect_caution(aggregate(ahead), "partial", "no forecast")
    expect_true(total$partial)
    expect_true(as.data.frame(total)$partial)
    expect_true(as.data.frame(total, probs = 0.5)$partial)
    expect_true(simulate(total)$partial)
    expect_match(rownames(quantile(total)), "partial")
  }
})

test_that("part weeks are marked, and kept out of a hub file", {
  set.seed(1)
  data <- expand.grid(day = days_from(200), shop = 1:12)
  data$n <- rpois(2400, 20)
  ahead <- forecast_counts(n ~ 1, data, index = day, key = shop, n.ahead = 14)
  weekly <- aggregate(ahead, over = "epiweek")
  expect_identical(weekly$partial, c(TRUE, FALSE, TRUE))
  file <- expect_caution(
    renewal_hub(weekly, "t", "2024-07-20", probs = 0.5), "partial"
  )
  expect_identical(file$target_end_date, as.Date("2024-07-27"))
  expect_ratio(file$value, 7 * 12 * 20, 1.03)
})

test_that("a total is refused if a series is at fault", {
  ahead <- expect_caution(forecast_months(sites[c(1, 1:432), ]), "failures")
  expect_refusal(aggregate(ahead), "data", "for a, .*repeated time")
  far <- transform(sites, month = replace(month, 36, as.Date("2022-12-01")))
  ahead <- suppressMessages(forecast_months(far))
  expect_refusal(aggregate(ahead), "data", "last times of a")
})
