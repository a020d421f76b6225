# Running totals, whose increments are Poisson counts of mean 20.

set.seed(1)
daily <- expand.grid(day = days_from(98), site = c("a", "b", "c"))
daily$new <- rpois(294, 20)
daily$n <- ave(daily$new, daily$site, FUN = cumsum)
past <- daily[daily$day <= days_from(84)[84], ]
last <- c(tapply(past$n, past$site, max))
quietly <- function(code) suppressMessages(code)
run <- function(data = past, formula = n ~ 1, ...) {
  quietly(forecast_counts(
    formula, data, key = "site", n.ahead = 14, members = "regression", ...
  ))
}
ahead <- run()

test_that("a running total is its last value plus the increments to come", {
  steps <- run(transform(past, new = replace(new, day == day[1], NA)), new ~ 1)
  to_come <- ave(steps$pred, steps$key$site, FUN = cumsum)
  expect_close(ahead$pred, rep(last, each = 14) + to_come)
  expect_ratio(ahead$se[c(14, 28, 42)], sqrt(14 * 20), 1.5)
  paths <- as.matrix(simulate(ahead, 50)[1:14, -(1:2)])
  expect_gte(min(diff(rbind(last[1], paths))), 0)
  expect_close(ahead$x, past$n)
  expect_refusal(run(cumulative = TRUE), "argument", "already")
})

test_that("corrections, slips and missing totals do not move it", {
  past$n[c(30, 100, 167:168)] <- c(0, 5000, NA, NA)
  past$n[220:252] <- past$n[220:252] - 35
  stands_at <- rep(last - c(0, 0, 35), each = 14)
  expect_close(run(past)$pred, stands_at + 20 * 1:14, 30)
  expect_gt(run(past)$se[15], 1.4 * ahead$se[15])
})

test_that("a period's running total is that at its end", {
  weekly <- aggregate(ahead, over = "week")
  expect_close(weekly$pred, rowSums(matrix(ahead$pred, 14))[c(7, 14)])
  expect_false(any(weekly$partial))
  totals <- c(rowsum(daily$n, daily$day))
  expect_close(accuracy(weekly, daily)$observed, totals[c(91, 98)])
  expect_close(renewal_cv(weekly, origins = 1)$observed, totals[c(77, 84)])
})

test_that("effects, monitors and fits follow the increments", {
  later <- daily[daily$day > max(past$day), ]
  later$n <- later$n + 10 * 1:14
  effect <- renewal_effect(ahead, later)
  expect_close(effect$overall[[1]], sum((later$n - ahead$pred)[14 * 1:3]))
  fit <- quietly(renewal_fit(n ~ 1, past, Inf, order = 0, key = site))
  expect_close(coef(fit), mean(past$new[past$day > past$day[1]]), 1e-4)
  expect_close(predict(fit, 2)$pred, c(t(outer(last, coef(fit) * 1:2, "+"))))
  for (baseline in list(ahead, fit)) {
    watch <- as.data.frame(renewal_monitor(baseline, later))
    expect_close(watch$observed, later$new + 10)
  }
  carried <- quietly(update(ahead, daily, refit = FALSE))
  expect_close(carried$pred[1], daily$n[98] + 20, 3)
})

test_that("counts that merely grow are left as they are", {
  set.seed(2)
  for (mean in list(1000 * 1:60, 10 * 1.25^(1:40), 5 * (1:30)^2, 10 + 1:80)) {
    y <- rpois(length(mean), mean)
    expect_close(coef(renewal_fit(y, Inf, order = 0)) / mean(y), 1, 1e-5)
  }
})

test_that("`running` settles it, and what cannot be followed is refused", {
  mean_of <- function(y, ...) coef(quietly(renewal_fit(y, Inf, 0, ...)))
  expect_close(mean_of(past$n[1:84], running = FALSE), mean(past$n[1:84]), 1e-3)
  expect_close(mean_of(c(2, 5, 6, 14), running = TRUE), 4, 1e-4)
  expect_refusal(mean_of(past$n), "data", "starts again")
  expect_refusal(renewal_fit(past$n[1:84], 5000, order = 1), "data", "`size`")
})
