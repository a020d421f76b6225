set.seed(1)
data <- data.frame(
  t = 1:66, x = rnorm(66), when = as.Date("2022-01-03") + 0:65
)
data$before <- c(NA, data$x[-66])
data$y <- rbinom(66, 20, plogis(c(0, data$x[-66]) / 2))
future <- data[61:66, ]
past <- function(formula, rows = 1:60, order = 1, ...) {
  suppressMessages(renewal_fit(formula, data[rows, ], 20, order, ...))
}

test_that("a term means in a forecast what it meant in the fit", {
  data$sum <<- cumsum(data$x)
  data$filled <<- c(0, data$x[-66])
  future <- data[61:66, ]
  pairs <- list(
    list(past(y ~ lag(x, 1)), past(y ~ before, 2:60)),
    list(past(y ~ I(t - min(t))), past(y ~ t)),
    list(past(y ~ seq_along(y)), past(y ~ t)),
    list(past(y ~ cumsum(x)), past(y ~ sum)),
    list(past(y ~ I(x - mean(x))), past(y ~ x)),
    list(past(y ~ scale(x)), past(y ~ x))
  )
  if (requireNamespace("dplyr", quietly = TRUE)) {
    pairs <- c(
      pairs, list(list(past(y ~ dplyr::lag(x, default = 0)), past(y ~ filled)))
    )
  }
  for (pair in pairs) {
    ahead <- lapply(pair, predict, newdata = future[names(future) != "y"])
    expect_close(ahead[[1]]$pred, ahead[[2]]$pred, 1e-4)
  }
  expect_message(renewal_fit(y ~ lag(x, 2), data, 20, order = 1), "2")
})

test_that("terms in the index alone need no newdata", {
  plain <- past(y ~ t + factor(t %% 7))
  expect_close(
    predict(past(y ~ when + weekdays(when), index = when), 6)$pred,
    predict(plain, newdata = future)$pred, 1e-4
  )
  y <- ts(data$y[1:60], start = 2000, frequency = 12)
  expect_close(
    predict(renewal_fit(y ~ time(y), size = 20, order = 1), 6)$pred,
    predict(past(y ~ t), newdata = future)$pred, 1e-4
  )
})

test_that("newdata is matched by the index, or checked for repeats", {
  right <- predict(past(y ~ x), newdata = future)$pred
  expect_close(
    predict(past(y ~ x, index = when), newdata = data[66:1, ])$pred, right
  )
  expect_close(predict(past(y ~ x), 6, newdata = data)$pred, right)
  undated <- data[c("y", "x")]
  fit <- renewal_fit(y ~ x, undated[1:60, ], 20, order = 1)
  expect_refusal(predict(fit, 6, undated), "data", "begins with the rows")
})

test_that("what cannot be continued or read is refused", {
  expect_error(
    predict(past(y ~ rank(x)), newdata = future), "rank",
    class = "renewalts_error"
  )
  own <- past(y ~ log1p(lag(y, 2)), order = 0)
  expected <- glm(cbind(y, 20 - y)[3:60, ] ~ log1p(y[1:58]), binomial, data)
  expect_close(
    predict(own, 2)$pred,
    20 * plogis(cbind(1, log1p(data$y[59:60])) %*% coef(expected)),
    1e-4
  )
  expect_error(predict(own, 3), "lag", class = "renewalts_error")
  expect_error(past(y | t ~ 1), "cbind", class = "renewalts_error")
})

test_that("time series covariates are aligned by time", {
  y <- ts(data$y[11:60], start = 11)
  x <- ts(data$x)
  expect_close(
    coef(renewal_fit(y ~ x, size = 20, order = 1)), coef(past(y ~ x, 11:60)),
    1e-6
  )
  x <- window(x, 20)
  expect_error(
    renewal_fit(y ~ x, size = 20, order = 1), "`x`", class = "renewalts_error"
  )
})

test_that("update equals the call that it stores", {
  data <- transform(data, n = 20, m = 25)
  fit <- renewal_fit(y ~ x, data, size = n, shock = TRUE, order = 1)
  for (new in list(
    update(fit, data = transform(data, n = 30)), update(fit, size = m),
    update(fit, shock = NULL), update(fit, . ~ . + t, index = when)
  )) {
    expect_equal(coef(new), coef(eval(new$call)))
    expect_gt(abs(logLik(new) - logLik(fit)), 1e-5)
  }
})

test_that("a random effect and a misspelt role get their remedies", {
  data <- data.frame(y = c(1, 3, 2, 5), site = c(1, 1, 2, 2))
  expect_error(
    renewal_forecast(y ~ (1 | site), data, Inf), "give `key`",
    class = "renewalts_error_argument"
  )
  expect_error(
    renewal_fit(y ~ 1, data, Inf, keys = "site", order = 1),
    "Did you mean `key`"
  )
})
