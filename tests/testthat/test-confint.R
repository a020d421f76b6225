test_that("profile limits at order 0 are those of the binomial likelihood", {
  for (y in list(c(1, 0, 2, 0, 0, 1), numeric(6), rep(4, 6))) {
    deviance <- function(p) {
      2 * sum(
        dbinom(y, 4, mean(y) / 4, log = TRUE) - dbinom(y, 4, p, log = TRUE)
      )
    }
    limits <- confint(renewal_fit(y, 4, 0), level = 0.9)
    inside <- limits > 0 & limits < 1
    expect_identical(as.vector(inside), c(any(y > 0), any(y < 4)))
    expect_close(vapply(limits[inside], deviance, 0), qchisq(0.9, 1), 1e-4)
  }
})

test_that("a profile limit is where the refitted deviance meets its cut-off", {
  y <- as.vector(seeded_series(60, c(0, 0.5), 4))
  fit <- renewal_fit(y, 4, order = 1)
  limits <- confint(fit)
  expect_identical(dimnames(limits), list(c("h1", "h2"), c("2.5 %", "97.5 %")))
  expect_identical(limits[["h1", 1]], 0)
  held <- optimize(function(h2) {
    order_two_loglik(y, c(limits["h1", 2], h2, h2), 4)
  }, c(0.1, 0.9), maximum = TRUE, tol = 1e-7)
  expect_close(2 * (logLik(fit) - held$objective), qchisq(0.95, 1), 1e-3)
})

test_that("profile limits of a slope are those of glm()", {
  skip_if_not_installed("MASS")
  formula <- cbind(seattle, 7 - seattle) ~ new_york
  truth <- suppressMessages(
    confint(glm(formula, binomial, rain_data()), "new_york")
  )
  expect_close(
    confint(
      renewal_fit(formula, rain_data(), order = 0, se = "information"),
      "new_york"
    ), truth,
    1e-4
  )
})

test_that("a shock near zero has an interval from zero", {
  limits <- confint(
    renewal_fit(seeded_series(100, c(0.6, 0.2)), 5, shock = TRUE, order = 1),
    "shock"
  )
  expect_identical(limits[1], 0)
  expect_gt(limits[2], 0.1)
})

test_that("Wald intervals are the default for a quasi-likelihood", {
  fit <- renewal_fit(rain_data()$new_york, 7, method = "gaussian")
  expect_equal(confint(fit), confint.default(fit))
  expect_refusal(confint(fit, method = "profile"), "unsupported", "wald")
  expect_refusal(confint(fit, "h9"), "argument", "parm")
})
