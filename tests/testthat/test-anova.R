rain <- rain_data()

test_that("a test of a covariate is that of glm()", {
  formula <- cbind(seattle, 7 - seattle) ~ new_york
  fit <- renewal_fit(formula, rain, order = 0, se = "information")
  truth <- anova(glm(formula, binomial, rain), test = "Chisq")
  table <- anova(update(fit, . ~ 1), fit)
  expect_close(
    unlist(table[2, c("Df", "Chisq", "Pr(>Chisq)")]),
    unlist(truth[2, c(1, 2, 5)]), 1e-6
  )
  expect_close(anova(fit, update(fit, . ~ 1))$Chisq[2], truth$Deviance[2], 1e-6)
})

test_that("a shock is tested against a mixture", {
  y <- seeded_series(150, c(0.6, 0.2), shock = 0.5)
  plain <- renewal_fit(y, 5, order = 1)
  for (order in 1:2) {
    shocked <- update(plain, shock = TRUE, order = order)
    statistic <- 2 * c(logLik(shocked) - logLik(plain))
    expect_close(
      anova(plain, shocked)$`Pr(>Chisq)`[2],
      mean(pchisq(statistic, order - 0:1, lower.tail = FALSE))
    )
  }
  expect_match(printed(anova(plain, shocked)), "boundary")
})

test_that("fits that cannot be compared are refused", {
  fit <- renewal_fit(rain$seattle, 7, order = 1)
  quasi <- update(fit, method = "gaussian", order = 2)
  expect_refusal(anova(fit, quasi), "unsupported", "quasi")
  expect_refusal(AIC(fit, quasi), "unsupported", "quasi")
  expect_refusal(
    anova(fit, update(fit, y = rain$new_york, order = 2)), "data", "different"
  )
  expect_refusal(
    anova(update(fit, shock = TRUE), update(fit, order = 3)), "unsupported",
    "nested"
  )
  seasonal <- update(fit, harmonics = 1, period = 52)
  expect_refusal(
    anova(seasonal, update(seasonal, period = 20, order = 2)), "unsupported",
    "nested"
  )
  expect_refusal(anova(fit), "argument", "two")
  expect_match(
    printed(anova(update(quasi, order = 1), quasi)), "Quasi-likelihood"
  )
})

test_that("lifetimes of different families are compared where they nest", {
  y <- rain$seattle > 3
  geometric <- sum(dbinom(y, 1, mean(y), log = TRUE))
  independent <- renewal_fit(y, 1, 0)
  for (lifetime in c("weibull", "nbinom", "ar")) {
    fit <- renewal_fit(y, 1, lifetime = lifetime, order = 1)
    expect_close(
      anova(independent, fit)$Chisq[2], 2 * (logLik(fit) - geometric), 1e-6
    )
  }
  expect_identical(anova(fit, renewal_fit(y, 1, 2))$Df[2], 1)
  pareto <- renewal_fit(y, 1, lifetime = "pareto")
  expect_refusal(anova(independent, pareto), "unsupported", "nested")
  expect_refusal(anova(pareto, renewal_fit(y, 1, 3)), "unsupported", "nested")
})
