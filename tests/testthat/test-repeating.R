# Series that are sums of others: twelve sites of mean 100, so 1,200 in all.

sites <- site_months()
quietly <- function(code) suppressMessages(code)
sum_of <- function(parts, label, extra = 0, data = sites) {
  own <- data[data$site %in% parts, ]
  data.frame(
    month = months_from(36), site = label,
    n = c(rowsum(own$n, own$month)) + extra
  )
}

test_that("totals, subtotals and near ones are forecast, and not added", {
  set.seed(2)
  ages <- data.frame(
    month = months_from(36), site = rep(c("old", "young"), each = 36), n = 0
  )
  all <- sum_of(letters, "all")
  ages$n[1:36] <- rbinom(36, all$n, 0.7)
  ages$n[37:72] <- all$n - ages$n[1:36]
  added <- list(
    all, sum_of(letters, "all", rpois(36, 30)),
    sum_of(c("b", "f", "g"), "some"),
    rbind(all, sum_of(letters[1:5], "east", rpois(36, 2))), rbind(all, ages)
  )
  for (rows in added) {
    data <- rbind(sites, rows)
    data$n[c(7, 90)] <- NA
    ahead <- forecast_months(data)
    expect_setequal(ahead$key$site, data$site)
    expect_message(total <- aggregate(ahead), "leaves out")
    expect_ratio(c(total$pred, total$median), 1200, 1.03)
    expect_ratio(quietly(aggregate(aggregate(ahead, "site")))$pred, 1200, 1.03)
  }
  scores <- renewal_cv(total, origins = 2)
  expect_close(scores$observed, all$n[35:36])
})

test_that("each key column may have its own total", {
  both <- transform(sites[1:144, ], n = 0)
  both$n <- sites$n[1:144] + sites$n[145:288]
  data <- Map(function(part, sex) {
    part$site <- rep(letters[1:4], each = 36)
    cbind(rbind(part, sum_of(letters, "all", data = part)), sex)
  }, list(sites[1:144, ], sites[145:288, ], both), c("f", "m", "both"))
  ahead <- forecast_counts(n ~ 1, do.call(rbind, data), key = c(site, sex))
  expect_ratio(quietly(aggregate(ahead))$pred, 800, 1.04)
  expect_ratio(quietly(aggregate(ahead, "sex"))$pred, c(800, 400, 400), 1.05)
})

test_that("a series that only has the size and season of a sum is kept", {
  set.seed(3)
  for (scale in c(10, 1000, 1e5)) {
    means <- exp(sinpi(1:60 / 6)) %o% c(2, 3, 5) * scale
    ahead <- forecast_counts(
      ts(matrix(rpois(180, means), 60), frequency = 12), members = "regression"
    )
    expect_close(aggregate(ahead)$pred, sum(ahead$pred))
  }
})

test_that("an overall effect counts each case once", {
  data <- rbind(sites, sum_of(letters, "all"))
  data$x <- 1 * (data$month > "2020-06-01")
  data$n <- data$n + data$x * ifelse(data$site == "all", 600, 50)
  usual <- forecast_months(data[!data$x, ], n.ahead = 6)
  effect <- quietly(renewal_effect(usual, data))
  expect_ratio(effect$overall, 3600, 1.2)
  expect_ratio(tidy(effect)$estimate[2], 3600, 1.15)
  expect_match(printed(effect), "over 72 counts")
  expect_message(
    fit <- renewal_fit(n ~ x + site, data, Inf, order = 0, key = site), "of all"
  )
  parts <- glm(n ~ x + site, poisson, data[1:432, ])
  expect_close(vcov(fit)["x", "x"], vcov(parts)["x", "x"], 1e-7)
  expect_ratio(renewal_effect(fit, transform(data, x = 0))$overall, 3600, 1.1)
  expect_identical(which(is.na(augment(fit, data)$.fitted)), 433:468)
})
