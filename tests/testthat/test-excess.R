# What happened, against what was forecast.

set.seed(1)
weeks <- expand.grid(week = 1:252, site = 1:40)
weeks$region <- c("east", "west")[1 + weeks$site %% 2]
weeks$mean <- 5 * weeks$site * exp(0.4 * sinpi(weeks$week / 26))
weeks$n <- rnbinom(nrow(weeks), 50, mu = weeks$mean)
since <- weeks[weeks$week > 200, ]
usual <- forecast_counts(
  n ~ 1, weeks[weeks$week <= 200, ], index = week, key = c(region, site),
  period = 52, n.ahead = 4
)

test_that("the excess is observed less forecast, with joint limits", {
  came <- transform(since[since$week <= 204, ], n = n + 30)
  came <- came[order(came$region), ]
  effect <- renewal_effect(usual, came)
  table <- as.data.frame(effect)
  expect_close(table$difference, came$n - usual$pred)
  expect_close(table$ratio, came$n / usual$pred)
  expect_close(table$lower, came$n - usual$upper[, "95%"])
  expect_close(table$total, ave(table$difference, table$site, FUN = cumsum))
  paths <- as.matrix(simulate(usual, 4000, seed = 1)[-(1:3)])
  limits <- sum(came$n) - quantile(colSums(paths), c(0.975, 0.025))
  expect_close(effect$overall[-1], limits, 0.08 * diff(limits))
  expect_close(tidy(effect)$estimate, table$total[4 * 1:40])
  total <- renewal_effect(aggregate(usual), came)
  expect_close(total$overall[["total"]], effect$overall[["total"]], 1e-6)
  expect_true(
    total$overall[["lower"]] < 4800 && total$overall[["upper"]] > 4800
  )
  expect_match(printed(total), "Observed less forecast, over 4 counts")
  gap <- renewal_effect(usual, came[-2, ])
  expect_close(gap$total[4], sum(table$difference[c(1, 3, 4)]))
  expect_identical(outcome(list(
    plot(gap), plot(total, which = 2, main = "Excess"), print(gap)
  )), "ok")
})

test_that("a forecast's monitor keeps its rate of false alarms", {
  watch <- renewal_monitor(usual, since, alpha = 0.02)
  expect_ratio(mean(watch$table$alarm), 0.02 * sqrt(0.65), sqrt(2.6))
  truth <- since[order(since$region), ]
  expect_ratio(
    mean(watch$table$threshold / qnbinom(0.98, 50, mu = truth$mean)), 1, 1.05
  )
  expect_identical(watch$table$alarm, watch$table$p_value <= 0.02)
})

test_that("an alarm's count is limited, and its series is printed first", {
  outbreak <- since$site == 7 & since$week > 246
  watch <- function(count, ...) {
    renewal_monitor(
      usual, transform(since, n = replace(n, outbreak, count)), ...
    )
  }
  high <- watch(400)
  expect_identical(high$table$threshold, watch(4000)$table$threshold)
  expect_true(all(high$table$alarm[high$table$site == 7][47:52]))
  expect_match(printed(high), "Now in alarm: .*west, 7")
  expect_identical(outcome(plot(high, key = list(region = "east"))), "ok")
})

test_that("a lone series has both charts, with or without a total", {
  set.seed(2)
  for (size in c(Inf, 60)) {
    y <- rbinom(230, 60, rep(c(0.6, 0.82), c(215, 15)))
    ahead <- renewal_forecast(y[1:200], size, members = "regression")
    sums <- renewal_monitor(
      ahead, y[201:230], chart = "cusum", shift = 1.3 + (size < Inf)
    )$table
    expect_identical(which(sums$alarm)[1] %in% 16:21, TRUE)
    expect_identical(sums$alarm, sums$observed > sums$threshold)
    chart <- renewal_monitor(ahead, y[201:230], clean = TRUE)$table
    expect_close(chart$threshold[1:15], qbinom(0.99, 60, 0.6), 4)
  }
  lead <- aggregate(usual, over = data.frame(site = 1:40, steps = 2))
  expect_refusal(renewal_monitor(lead, since), "unsupported", "lead times")
})

test_that("`key` picks series by their columns' values", {
  picked <- function(key) {
    key_table(usual$steps[chosen_series(usual$steps, key)], 1)$site
  }
  expect_identical(picked("east"), 2L * 1:20)
  expect_identical(picked(list(region = "west", site = 1:4)), c(1L, 3L))
  expect_identical(picked(data.frame(site = 5)), 5L)
  expect_refusal(picked(list(region = "north")), "argument")
  skip_if_not_installed("ggplot2")
  plots <- list(
    ggplot2::autoplot(usual, actual = since, key = 1:2),
    ggplot2::autoplot(renewal_effect(usual, since), key = 3, which = 2)
  )
  for (plot in plots) expect_identical(outcome(print(plot)), "ok")
})

test_that("a matrix of series is watched from where the data end", {
  both <- cbind(mdeaths, fdeaths)
  ahead <- forecast_counts(window(both, end = c(1978, 12)))
  expect_close(renewal_monitor(ahead, both)$table$observed, both[61:72, ])
})
