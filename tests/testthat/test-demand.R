# Demand as it comes: bulk orders, promotions, shifts, new items and stock-outs.
# Each truth is that of the simulation.

weekly_table <- function(y) {
  data.frame(
    week = as.Date("2022-01-03") + 7 * (c(row(y)) - 1), item = c(col(y)),
    y = c(y)
  )
}

forecast_items <- function(table, ..., formula = y ~ 1, size = Inf) {
  renewal_forecast(
    formula, table, size, index = "week", key = "item", period = 1, ...
  )
}

steady_counts <- function(weeks, items, mean) {
  matrix(rpois(weeks * items, mean), weeks)
}

test_that("bulk orders reach the mean and the tail, and move no level", {
  set.seed(1)
  y <- steady_counts(80, 60, 6)
  bulk <- runif(length(y)) < 0.03
  y[bulk] <- round(runif(sum(bulk), 150, 250))
  ahead <- forecast_items(weekly_table(y), n.ahead = 4)
  expect_close(mean(ahead$pred), 0.97 * 6 + 0.03 * 200, 1.2)
  expect_close(range(ahead$median), 6, 2)
  # Four weeks hold a bulk order 11% of the time, so the 95% point has one.
  reorder <- quantile(aggregate(ahead, by = "item", over = 4), 0.95)
  expect_close(mean(reorder), 225, 35)
  expect_identical(nrow(ahead$notes), 0L)
})

test_that("only a spike far above its pool's others is left out", {
  set.seed(2)
  y <- steady_counts(60, 30, 20)
  y[sample(length(y), 30)] <- 300
  plain <- forecast_items(weekly_table(y))
  slip <- forecast_items(weekly_table(replace(y, 100, 99999)))
  expect_close(mean(slip$pred), mean(plain$pred), 0.5)
  expect_identical(slip$notes$item, 2L)
  expect_match(slip$notes$note, "99,999 .* left out")
  lumpy <- replace(numeric(30), c(4, 11, 17, 26), c(50, 2, 90, 40))
  expect_close(renewal_forecast(lumpy, Inf)$pred, mean(lumpy), 3)
})

test_that("promotions that differ in size keep their mean and their spread", {
  set.seed(3)
  x <- matrix(rbinom(80 * 40, 1, 0.04), 80)
  lift <- ifelse(x == 1, rgamma(length(x), 3, 3 / 10), 1)
  table <- cbind(weekly_table(steady_counts(80, 40, 15 * lift)), x = c(x))
  ahead <- forecast_items(table, formula = y ~ x, newdata = data.frame(x = 1:0))
  promoted <- c(TRUE, FALSE)
  expect_close(mean(ahead$pred[promoted]), 150, 20)
  expect_close(mean(ahead$se[promoted]), sqrt(150 + 150^2 / 3), 18)
  expect_close(mean(ahead$pred[!promoted]), 15, 0.5)
  expect_close(mean(ahead$se[!promoted]), sqrt(15), 0.5)
  new <- data.frame(item = c(1, 99, 99), x = c(0, 0, 1))
  unseen <- subset(update(ahead, newdata = new), item == 99)
  expect_gt(unseen$pred[2] / unseen$pred[1], 5)
  expect_refusal(update(ahead, newdata = new[-1, ]), "data", "none of the data")
})

test_that("a series that has shifted leaves a steady pool", {
  set.seed(4)
  mean <- matrix(40, 90, 80)
  mean[79:90, 1:2] <- rep(c(80, 15), each = 12)
  ahead <- forecast_items(weekly_table(steady_counts(90, 80, mean)))
  expect_close(ahead$pred / mean[90, ], 1, 0.15)
})

test_that("new items are forecast by what came of earlier ones", {
  set.seed(5)
  # An item sells 30 in its first week on average, and 10 thereafter.
  launch <- c(rep(0, 20), sample(5:50, 100, TRUE), rep(60, 30))
  age <- outer(1:60, launch, "-")
  mean <- ifelse(age < 0, 0, ifelse(age == 0, 30, 10))
  table <- weekly_table(steady_counts(60, 150, mean))
  coming <- expand.grid(week = max(table$week) + 7 * 1:2, item = 1:151)
  ahead <- forecast_items(table, newdata = coming)
  expect_close(mean(subset(ahead, item %in% 121:150)$pred), 10, 2.5)
  unseen <- subset(ahead, item == 151)
  expect_close(unseen$pred, c(30, 10), 2)
  expect_match(unseen$notes$note, "no history")
  expect_close(aggregate(ahead)$pred, rowSums(matrix(ahead$pred, 2)))
})

test_that("stock-outs are pooled, and backtested on what could be seen", {
  set.seed(6)
  table <- weekly_table(steady_counts(70, 30, 12))
  # A stock of 12 runs out in over half of the weeks.
  table$y <- count_range(pmin(table$y, 12), ifelse(table$y < 12, table$y, Inf))
  ahead <- forecast_items(table, n.ahead = 2)
  expect_named(ahead$about$weights, "regression")
  expect_close(mean(ahead$pred) / 12, 1, 0.05)
  expect_close(mean(ahead$se), sqrt(12), 0.5)
  scores <- renewal_cv(ahead, origins = 2)
  expect_identical(nrow(scores), 120L)
  # The true quantiles, with them and the counts cut at the stock.
  probs <- c(0.01, 0.025, 1:19 / 20, 0.975, 0.99)
  error <- outer(pmin(qpois(probs, 12), 12), 0:12, function(q, y) y - q)
  best <- 2 * colMeans(pmax(probs * error, (probs - 1) * error)) %*%
    c(dpois(0:11, 12), ppois(11, 12, lower.tail = FALSE))
  expect_close(mean(scores$wis), c(best), 0.25)
})

test_that("imputed counts cannot raise each other without end", {
  set.seed(6)
  table <- weekly_table(matrix(rnbinom(2100, 5, mu = 12), 70))
  table$y <- count_range(pmin(table$y, 15), ifelse(table$y < 15, table$y, Inf))
  expect_close(forecast_items(table)$pred, 12, 4)
})

test_that("many sparse series add up to a Poisson total at any horizon", {
  skip_on_cran()
  set.seed(7)
  mean <- rgamma(600, 2, 20)
  table <- weekly_table(steady_counts(120, 600, rep(mean, each = 120)))
  for (steps in c(1, 13)) {
    total <- aggregate(forecast_items(table, n.ahead = steps))
    expect_close(
      quantile(total, c(0.025, 0.975))[1, ], qpois(c(0.025, 0.975), sum(mean)),
      6
    )
  }
})

test_that("a total that wanders is as wide as its own steps make it", {
  set.seed(8)
  walk <- cumsum(rnorm(140, 0, 0.05))
  table <- weekly_table(steady_counts(140, 25, 300 * exp(walk)))
  # Some series begin late, which must not pass for a rise of the total.
  table <- table[table$item > 8 | table$week > table$week[70], ]
  total <- aggregate(forecast_items(table, n.ahead = 4))
  expect_close(mean(total$se / total$pred / (0.05 * sqrt(1:4))), 1, 0.25)
})

test_that("series of one count each can be added up", {
  total <- aggregate(forecast_items(weekly_table(rbind(18:22)), n.ahead = 2))
  expect_true(all(total$lower[, 2] < 100 & total$upper[, 2] > 100))
})
