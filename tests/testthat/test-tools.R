# Other packages' tools, each against the same tool on the equivalent glm.

belts <- transform(data.frame(Seatbelts), quarter = factor(rep(1:4, each = 3)))
rate <- VanKilled ~ law * PetrolPrice + quarter
fit <- renewal_fit(rate, belts, Inf, order = 0)
model <- do.call(
  glm, list(rate, poisson, belts, control = list(epsilon = 1e-12))
)
edge <- renewal_fit(rep(c(0, 3, 1, 2, 0, 4, 0, 2), 10), 7)

expect_both <- function(f, bound = 1e-3) {
  expect_close(unlist(f(fit)), unlist(f(model)), bound)
}

test_that("base R's tools", {
  expect_equal(model.frame(fit), model.frame(model), ignore_attr = TRUE)
  expect_both(function(x) model.matrix(x)[, names(coef(model))[-1]])
  expect_both(df.residual)
  expect_both(function(x) extractAIC(x, k = 3))
  expect_both(function(x) drop1(x, test = "Chisq")[-1, c("Df", "AIC", "LRT")])
  expect_both(function(x) add1(x, ~ . + kms)$AIC)
  expect_both(function(x) rev(anova(x, test = "Chisq"))[-1, 1])
  expect_identical(
    labels(terms(step(fit, trace = 0))), labels(terms(step(model, trace = 0)))
  )
  ratios <- tidy(fit, exponentiate = TRUE, conf.int = TRUE)
  expect_close(
    ratios$estimate[ratios$term == "law"] / exp(coef(model)["law"]), 1, 1e-3
  )
  expect_close(ratios$estimate[1], coef(fit)[["arrivals"]])
})

test_that("car", {
  skip_if_not_installed("car")
  for (type in 2:3) {
    expect_both(function(x) car::Anova(x, type = type)[, 1])
  }
  expect_both(function(x) car::Anova(x, test.statistic = "Wald")$Chisq)
  expect_both(function(x) {
    car::linearHypothesis(x, "quarter2 = quarter3")$Chisq[2]
  })
  expect_both(function(x) car::deltaMethod(x, "exp(quarter2)")[1:2])
  expect_close(
    car::linearHypothesis(edge, "h2 = 0.5")$Chisq[2],
    (coef(edge)[["h2"]] - 0.5)^2 / vcov(edge)["h2", "h2"]
  )
  expect_refusal(car::linearHypothesis(edge, "h1 = 0.5"), "unsupported", "h1")
  expect_refusal(car::deltaMethod(edge, "h1 + h2"), "unsupported", "h1")
})

test_that("lmtest", {
  skip_if_not_installed("lmtest")
  expect_both(function(x) {
    lmtest::waldtest(x, . ~ . - quarter, test = "Chisq")$Chisq[2]
  })
  expect_both(function(x) lmtest::lrtest(x, . ~ . - quarter)$Chisq[2])
  expect_both(function(x) lmtest::coeftest(x)["quarter3", ])
  expect_refusal(
    lmtest::waldtest(edge, update(edge, order = 0)), "unsupported", "anova"
  )
})

test_that("multcomp", {
  skip_if_not_installed("multcomp")
  expect_both(function(x) {
    vcov(multcomp::glht(x, "quarter2 - quarter4 = 0"))
  }, 1e-6)
  persistent <- update(fit, order = 2)
  pairs <- multcomp::glht(persistent, multcomp::mcp(quarter = "Dunnett"))
  expect_close(coef(pairs), coef(persistent)[paste0("quarter", 2:4)])
  expect_close(vcov(multcomp::glht(edge, "h2 = 0")), vcov(edge)["h2", "h2"])
  expect_refusal(multcomp::glht(edge, "h1 = 0"), "unsupported", "h1")
})

test_that("a quasi-likelihood is never compared unlabelled", {
  y <- rain_data()$seattle
  quasi <- renewal_fit(y, 7, method = "gaussian")
  exact <- glm(cbind(y, 7 - y) ~ 1, binomial)
  expect_error(AIC(quasi, exact), "uasi", class = "renewalts_error")
  skip_if_not_installed("lmtest")
  expect_error(lmtest::lrtest(quasi, exact), "uasi", class = "renewalts_error")
})

test_that("forecast", {
  skip_if_not_installed("forecast")
  errors <- residuals(model, "response")
  expect_close(
    forecast::accuracy(fit)[, c("RMSE", "MAE")],
    c(sqrt(mean(errors^2)), mean(abs(errors))), 1e-4
  )
  one <- renewal_fit(VanKilled ~ PetrolPrice, belts, Inf, order = 0)
  ahead <- forecast(one, xreg = c(0.1, 0.12), fan = TRUE)
  mean <- predict(
    glm(VanKilled ~ PetrolPrice, poisson, belts),
    data.frame(PetrolPrice = c(0.1, 0.12)), "response"
  )
  expect_close(ahead$mean, mean, 1e-4)
  expect_close(ahead$upper[1, ], qpois(0.5 + seq(51, 99, 3) / 200, mean[1]))
  utils::capture.output(
    test <- forecast::checkresiduals(fit, lag = 8, plot = FALSE)
  )
  expect_close(
    test$statistic, Box.test(residuals(model, "pearson"), 8, "Ljung")$statistic,
    1e-2
  )
})

test_that("autoplot draws the numbers that the objects hold", {
  skip_if_not_installed("ggplot2")
  drawn <- function(x) {
    layers <- ggplot2::ggplot_build(ggplot2::autoplot(x))$data
    unlist(lapply(layers, function(layer) c(layer$y, layer$ymax)))
  }
  ahead <- predict(edge, 3)
  check <- renewal_check(edge)
  expect_true(all(fitted(edge) %in% drawn(edge)))
  expect_true(all(ahead$pred %in% drawn(ahead)))
  expect_true(all(round(10 * check$pit, 8) %in% round(drawn(check), 8)))
})

test_that("a plot keeps panels that fill by column", {
  pdf(NULL)
  on.exit(dev.off())
  par(mfcol = c(2, 2))
  plot(edge)
  plot(1)
  plot(1)
  expect_identical(par("mfg")[1:2], c(2L, 1L))
})
