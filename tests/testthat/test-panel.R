# How the forecaster reads a table, and what it sets aside.

set.seed(5)
shops <- data.frame(
  shop = rep(c("a", "b", "c"), each = 40), n = 50, x = rnorm(120),
  month = seq(as.Date("2020-01-01"), by = "month", length.out = 40),
  sold = rpois(120, 20)
)
later <- data.frame(shop = c("a", "b", "c"), x = 0, n = 50)

pooled <- function(..., size = Inf) {
  renewal_forecast(..., size = size, members = "regression")
}

test_that("a fault in one series sets that one aside, and is named", {
  run <- function(data, newdata = later, formula = sold ~ x) {
    pooled(formula, data, index = month, key = shop, newdata = newdata)
  }
  clean <- run(shops[shops$shop != "b", ], later[-2, ])
  spoil <- function(column, value, data = shops, row = 50) {
    data[[column]][row] <- value
    data
  }
  text <- transform(shops, month = format(month))
  faults <- list(
    `every count is missing` = list(spoil("sold", NA, row = 41:80)),
    `repeated time.*of a series` = list(spoil("month", shops$month[3])),
    irregular = list(spoil("month", as.Date("2020-10-17"))),
    `no time` = list(spoil("month", NA)),
    `cannot be read` = list(spoil("month", "soon", text)),
    `covariate: .x. in row 50` = list(spoil("x", NA)),
    `covariate: .x. in row 2` = list(shops, spoil("x", NA, later, 2))
  )
  for (words in names(faults)) {
    expect_warning(
      ahead <- do.call(run, faults[[words]]), paste0("1 of 3 .* b: .*", words),
      class = "renewalts_warning_failures"
    )
    expect_identical(ahead$failed$shop, "b")
    expect_identical(ahead$key$shop, c("a", "c"))
    expect_close(ahead$pred, clean$pred, 1e-6)
  }
  expect_warning(
    renewal_forecast(
      sold ~ 1, spoil("sold", 51), 50, index = month, key = shop
    ), "b: .*above `size`"
  )
  expect_refusal(run(transform(shops, sold = sold / 7.3)), "data", "fraction")
  expect_refusal(run(spoil("sold", "<5")), "data", "count_range")
  expect_refusal(run(shops, later[-2]), "data", "future values of `x`")
  expect_refusal(pooled(c(3, 2.5, 4)), "data", "fractional")
})

test_that("the order of the rows and the names of the keys do not matter", {
  set.seed(1)
  run <- function(data) {
    pooled(sold ~ 1, data, n.ahead = 3, index = month, key = shop)
  }
  ahead <- run(shops)
  expect_identical(run(shops[sample(120), ])$law, ahead$law)
  renamed <- run(transform(shops, shop = c(a = "z", b = "y", c = "x")[shop]))
  expect_close(matrix(renamed$pred, 3)[, 3:1], ahead$pred, 1e-8)
})

test_that("pools are kept apart", {
  data <- transform(shops, town = ifelse(shop == "b", "north", "south"))
  run <- function(data, ...) {
    pooled(sold ~ 1, data, index = month, key = c(shop, town), ...)$pred
  }
  south <- data$town == "south"
  alone <- run(data[!south, ])
  expect_close(run(data, pool = "town"), append(run(data[south, ]), alone, 1))
  expect_close(run(data, pool = FALSE)[2], alone)
  expect_refusal(run(data, pool = "street"), "argument", "town")
})

test_that("a matrix, an mts and an sts are a series a column", {
  both <- cbind(mdeaths, fdeaths)
  long <- data.frame(
    y = c(both), series = rep(colnames(both), each = 72),
    month = seq(as.Date("1974-01-01"), by = "month", length.out = 72)
  )
  ahead <- pooled(both, n.ahead = 2)
  expect_identical(levels(ahead$key$series), colnames(both))
  expect_close(as.data.frame(ahead)$time, 1980 + c(0, 1, 0, 1) / 12)
  plain <- pooled(matrix(both, 72), n.ahead = 2, period = 12)
  expect_close(plain$pred, ahead$pred, 1e-8)
  dated <- pooled(both, n.ahead = 2, index = long$month[1:72])
  table <- pooled(y ~ 1, long, n.ahead = 2, index = month, key = series)
  expect_close(dated$pred, table$pred[c(3, 4, 1, 2)], 1e-8)
  skip_on_cran()
  skip_if_not_installed("surveillance")
  sts <- surveillance::sts(both, start = c(1974, 1), frequency = 12)
  expect_close(pooled(sts, n.ahead = 2)$pred, ahead$pred, 1e-8)
})

test_that("months and their first days are base R's", {
  days <- seq(-60000, 90000, by = 7)
  dates <- as.POSIXlt(.Date(days))
  months <- 12 * (dates$year + 1900) + dates$mon
  expect_identical(month_of(days), months)
  expect_identical(month_start(months), days - dates$mday + 1)
})

test_that("a series that its member cannot forecast loses no other", {
  run <- function(steps) {
    renewal_forecast(sold ~ 1, shops[shops$shop %in% names(steps), ], Inf,
      key = shop, newdata = data.frame(shop = rep(names(steps), steps)),
      members = "model"
    )
  }
  expect_warning(ahead <- run(c(a = 2, b = 20001, c = 3)), "1 of 3 series")
  expect_identical(ahead$failed$shop, "b")
  kept <- c("pred", "lower", "fitted", "key")
  expect_identical(ahead[kept], run(c(a = 2, c = 3))[kept])
})
