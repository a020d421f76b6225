# A hub requires target_end_date = reference_date + 7 * horizon, and takes equal
# sample ids for one joint draw.

saturdays <- as.Date("2025-01-11") - 7 * 59:0

hub_file <- function(x, ...) renewal_hub(x, "t", "2025-01-18", probs = 0.5, ...)

weekly_forecast <- function(date, seed = 1) {
  set.seed(seed)
  forecast_counts(
    n ~ 1, data.frame(date, n = rpois(length(date), 30)), index = date,
    n.ahead = 2, members = "regression"
  )
}

test_that("dates that a hub would reject bring a warning", {
  expect_caution(hub_file(weekly_forecast(saturdays - 5)), "hub", "Monday")
  expect_caution(hub_file(weekly_forecast(saturdays - 70)), "hub", "horizons")
  expect_refusal(
    renewal_hub(weekly_forecast(saturdays), "t", "18-01-2025"), "argument"
  )
})

test_that("a spreadsheet's midnights are dates", {
  file <- hub_file(weekly_forecast(as.POSIXct(format(saturdays), tz = "UTC")))
  expect_identical(file$target_end_date, as.Date("2025-01-18") + c(0, 7))
  expect_identical(file$horizon, 0:1)
})

test_that("a fit's named weeks end on their last day", {
  set.seed(1)
  data <- data.frame(week = sprintf("2024-W%02d", 1:52), n = rpois(52, 30))
  fit <- renewal_fit(
    n ~ 1, data, size = Inf, index = week, weeks = "us", order = 1
  )
  file <- renewal_hub(predict(fit), "t", "2025-01-04", probs = 0.5)
  expect_identical(file$target_end_date, as.Date("2025-01-04"))
})

test_that("separate calls draw independently, and each repeats", {
  draws <- function(seed, ...) {
    file <- hub_file(weekly_forecast(saturdays, seed), samples = 400, ...)
    file$value[file$output_type == "sample"]
  }
  expect_identical(draws(1), draws(1))
  expect_lt(abs(cor(draws(1), draws(2))), 0.15)
  expect_lt(abs(cor(draws(1), draws(1, location = "b"))), 0.15)
})

test_that("every place has the same horizons, under its own code", {
  set.seed(1)
  data <- expand.grid(date = saturdays, code = c(1, 100000))
  data$n <- rpois(120, 50)
  file <- hub_file(forecast_counts(
    n ~ 1, data[-(58:60), ], index = date, key = code, n.ahead = 2
  ))
  expect_identical(file$location, rep(c("1", "100000"), each = 2))
  expect_identical(file$horizon, c(0:1, 0:1))
})

test_that("sample ids are a call's own, and locations a series' own", {
  ids <- function(target) {
    ahead <- weekly_forecast(saturdays)
    file <- renewal_hub(ahead, target, "2025-01-18", samples = 100)
    table(file$output_type_id[file$output_type == "sample"])
  }
  expect_identical(as.vector(ids("visits")), rep(2L, 100))
  expect_length(intersect(names(ids("visits")), names(ids("deaths"))), 0)
  expect_lte(max(nchar(names(ids("visits")))), 15)
  data <- data.frame(
    date = saturdays, a = rep(c("x_y", "x"), each = 60),
    b = rep(c("z", "y_z"), each = 60), n = 5:9
  )
  both <- forecast_counts(n ~ 1, data, key = c(a, b), members = "regression")
  expect_refusal(hub_file(both), "data", "x_y_z")
})
