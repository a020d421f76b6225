# A planner's tables: groups, lead times, some of the series, and hours.

set.seed(1)
sales <- expand.grid(
  week = as.Date("2022-01-03") + 7 * 0:63, item = c("a", "b", "c"),
  shop = c("north", "south"), stringsAsFactors = FALSE
)
sales$n <- rpois(nrow(sales), 10 * match(sales$item, letters))
later <- sales[sales$week > sales$week[60], ]
ahead <- renewal_forecast(
  n ~ 1, sales[sales$week <= sales$week[60], ], Inf, 4, index = week,
  key = c(item, shop), period = 1
)
paths <- simulate(ahead, 5, seed = 1)
sums_of <- function(rows, group) {
  rowsum(as.matrix(paths[rows, -(1:3)]), group[rows])
}
drawn <- function(x) {
  table <- simulate(x, 5, seed = 1)
  as.matrix(table[startsWith(names(table), "sim_")])
}

test_that("a lookup table gives the groups", {
  brands <- data.frame(item = c("c", "A ", "b", "z"), brand = c(2, 1, 1, 3))
  total <- aggregate(ahead, by = brands, over = 4)
  expect_identical(total$key, data.frame(brand = c(1, 2)))
  expect_close(total$pred / 240, 1, 0.08)
  expect_close(drawn(total), sums_of(TRUE, paths$item == "c"))
  expect_close(
    accuracy(total, later)$observed, rowsum(later$n, later$item == "c")
  )
  expect_refusal(aggregate(ahead, by = brands[-1, ]), "data", "by.* c[.]")
  twice <- rbind(brands, data.frame(item = "b", brand = 2))
  expect_refusal(aggregate(ahead, by = twice), "data", "by.* b[.]")
  expect_refusal(aggregate(ahead, by = brands[2]), "data", "key column")
})

test_that("each item is added up over its own lead time", {
  lead <- data.frame(item = c("a", "b", "c"), steps = c(1, 4, 2))
  within <- rep(1:4, 6) <= rep(lead$steps, each = 8)
  each <- aggregate(ahead, over = lead)
  expect_close(drawn(each), sums_of(within, rep(1:6, each = 4)))
  by_item <- aggregate(ahead, by = "item", over = lead)
  expect_close(drawn(by_item), sums_of(within, paths$item))
  by_shop <- aggregate(ahead, by = "shop", over = lead)
  expect_close(drawn(by_shop), sums_of(within, paths$shop))
  mean <- 2 * c(10, 20, 30) * lead$steps
  expect_close(quantile(by_item, 0.95) / qpois(0.95, mean), 1, 0.1)
  expect_identical(nrow(renewal_cv(each, origins = 2)), 12L)
  lead$steps[2] <- 5
  expect_refusal(aggregate(ahead, over = lead), "data", "5.*n.ahead")
})

test_that("a subset keeps its series' forecasts in every tool", {
  some <- subset(ahead, shop == "south" & item != "b")
  rows <- paths$shop == "south" & paths$item != "b"
  expect_close(quantile(some, 0.9), quantile(ahead, 0.9)[rows, ])
  expect_close(drawn(aggregate(some)), sums_of(rows, format(paths$index)))
  expect_identical(update(some)$key, some$key)
  expect_setequal(renewal_cv(some, origins = 1)$item, c("a", "c"))
  expect_identical(nrow(as.data.frame(renewal_monitor(some, later))), 8L)
  expect_refusal(subset(ahead, item == "z"), "argument", "subset")
  expect_refusal(subset(ahead, sold > 1), "data", "item, shop")
})

test_that("events are counted by the hour, across a change of the clocks", {
  start <- as.POSIXct("2024-10-27 00:00", tz = "Europe/London")
  events <- data.frame(at = start + 60 * c(5, 50, 70, 130, 135, 260))
  hours <- suppressMessages(renewal_counts(events, at, over = "hour"))
  expect_equal(hours$at, start + 3600 * 0:4)
  expect_equal(hours$n, c(2, 1, 2, 0, 1))
  expect_refusal(renewal_counts(sales, week, over = "hour"), "data", "hour")
})

test_that("a default backtest meets every season", {
  set.seed(2)
  y <- ts(rpois(208, 20), frequency = 52)
  origins <- unique(renewal_cv(renewal_forecast(y, Inf))$origin)
  expect_setequal(floor(4 * origins %% 1), 0:3)
})

test_that("a group over its items' lead times has each count once", {
  north <- sales[sales$shop == "north", ]
  whole <- north[north$item == "a", ]
  whole[c("item", "n")] <- list("all", c(rowsum(north$n, north$week)))
  lead <- data.frame(item = c("a", "b", "c", "all"), steps = c(1, 2, 3, 2))
  total_of <- function(data) {
    ahead <- suppressWarnings(
      renewal_forecast(n ~ 1, data, Inf, 3, index = week, key = c(item, shop))
    )
    suppressMessages(aggregate(ahead, by = "shop", over = lead))
  }
  total <- total_of(rbind(north, whole))
  expect_close(total$pred / (10 + 2 * 20 + 3 * 30), 1, 0.1)
  expect_close(suppressMessages(update(total))$pred, total$pred)
  expect_refusal(total_of(rbind(north, north[1, ])), "data", "too low")
})
