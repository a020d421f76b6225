# Totals of series that end early, run late, fail or repeat each other.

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
  broken <- expect_caution(
    forecast_months(transform(sites, n = replace(n, 3, -1))), "failures"
  )
  for (ahead in list(unplanned, broken)) {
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

test_that("a series that is the sum of others brings a warning", {
  with_sum <- function(parts) {
    own <- sites[sites$site %in% parts, ]
    rbind(sites, data.frame(
      month = months_from(36), site = "sum", n = c(rowsum(own$n, own$month))
    ))
  }
  for (parts in list(letters, c("b", "f", "g"))) {
    total <- expect_caution(
      aggregate(forecast_months(with_sum(parts))), "total", "For sum"
    )
    expect_note(total, "sum of other series")
  }
})

test_that("keys that differ only in spaces or case bring one warning", {
  for (spelling in c("a ", "A", "a.", "\uff41"[l10n_info()[["UTF-8"]]])) {
    data <- transform(sites, site = replace(site, 36, spelling))
    ahead <- expect_caution(forecast_months(data), "key")
    again <- expect_caution(update(ahead, data = data), "key")
    expect_identical(again$notes, ahead$notes)
    expect_note(ahead, "spaces or case")
  }
})
