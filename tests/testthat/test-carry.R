# The same model on other data, against a glm that predicts them.

set.seed(1)
data <- data.frame(
  day = as.Date("2023-01-02") + 0:79, t = 1:80, x = c(rnorm(60), rnorm(20, 2)),
  g = gl(2, 1, 80)
)
data$y <- rbinom(80, 9, plogis(data$x / 2 - 1))
terms <- y ~ poly(x, 2) + g + I(t - min(t))
early <- renewal_fit(
  terms, data[1:60, ], 9, order = 0, index = day, harmonics = 1, period = 7
)
model <- glm(
  cbind(y, 9 - y) ~ poly(x, 2) + g + t + cospi(2 * t / 7) + sinpi(2 * t / 7),
  binomial, data[1:60, ]
)

test_that("centres, bases, levels and phase are kept", {
  for (rows in list(1:80, 11:80, 80)) {
    later <- update(early, data = droplevels(data[rows, ]), refit = FALSE)
    expect_identical(coef(later), coef(early))
    expect_close(
      fitted(later), 9 * predict(model, data[rows, ], "response"), 1e-4
    )
  }
  later <- update(early, data = data[4:79, ], refit = FALSE)
  expect_close(
    predict(later, newdata = data[80, ])$pred,
    9 * predict(model, data[80, ], "response"), 1e-4
  )
  expect_close(
    logLik(update(later)), logLik(update(early, data = data[4:79, ]))
  )
})

test_that("a series is placed by its own times", {
  y <- ts(data$y, start = 2000, frequency = 12)
  fit <- renewal_fit(
    window(y, end = 2004), 9, harmonics = 1, latent = TRUE, order = 1
  )
  whole <- update(fit, y = y, refit = FALSE)
  expect_close(fitted(whole)[1:49], fitted(fit), 1e-7)
  late <- update(fit, y = window(y, c(2001, 4)), refit = FALSE)
  expect_close(
    tail(fitted(late, type = "marginal"), 9),
    tail(fitted(whole, type = "marginal"), 9), 1e-5
  )
  expect_refusal(update(fit, y = data$y, refit = FALSE), "data", "frequency")
})

test_that("what would make another model is refused, or warns", {
  expect_refusal(update(early, order = 1, refit = FALSE), "argument", "order")
  expect_refusal(update(early, size = Inf, refit = FALSE), "argument", "size")
  trend <- renewal_fit(
    y ~ seq_along(y), data[1:60, ], 9, index = day, order = 1
  )
  expect_close(
    fitted(update(trend, data = data, refit = FALSE))[1:60], fitted(trend)
  )
  expect_close(
    tail(fitted(update(trend, data = data[31:60, ], refit = FALSE)), 9),
    tail(fitted(trend), 9)
  )
  sums <- update(trend, . ~ cumsum(x))
  expect_refusal(
    update(sums, data = data[-1, ], refit = FALSE), "data", "cumsum"
  )
  expect_warning(
    update(early, data = data, fixed = coef(early)), "refit = FALSE",
    class = "renewalts_warning_fixed"
  )
  waves <- renewal_fit(
    y ~ 1, data, 9, index = day, harmonics = 1, period = 7, order = 1
  )
  expect_warning(
    update(waves, data = data[-1, ], fixed = coef(waves)), "harmonics"
  )
  expect_no_warning(update(waves, data = data[1:70, ], fixed = coef(waves)))
})
