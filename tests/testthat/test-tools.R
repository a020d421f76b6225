# Other packages' tools, each against the same tool on the equivalent glm.

belts <- transform(data.frame(Seatbelts), quarter = factor(rep(1:4, each = 3)))
rate <- VanKilled ~ law * PetrolPrice + quarter
fit <- renewal_fit(rate, belts, Inf, order = 0, se = "information")
model <- do.call(
  glm, list(rate, "poisson", belts, control = list(epsilon = 1e-12))
)
edge <- renewal_fit(rep(c(0, 3, 1, 2, 0, 4, 0, 2), 10), 7, order = 1)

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
  skip_on_cran()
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

test_that("tools that pair the model matrix with coefficients", {
  skip_if_not_installed("car")
  skip_if_not_installed("multcomp")
  expect_both(function(x) log(car::vif(x)))
  rows <- function(x) model.matrix(x)[c(1, 100, 190), ]
  expect_both(function(x) {
    test <- multcomp::glht(x, rows(x))
    c(coef(test), sqrt(diag(vcov(test))))
  })
  expect_both(function(x) vcov(multcomp::glht(x))["law", "law"])
  expect_both(function(x) multcomp::cftest(x, "quarter2")$test$tstat)
  expect_both(function(x) {
    car::deltaMethod(x, "b4 / b5", parameterNames = paste0("b", 1:7))[1:2]
  })
  wider <- renewal_fit(rate, belts, drivers, 1, harmonics = 1, period = 50)
  change <- rbind(rows(wider)[3, ] - rows(wider)[1, ])
  expect_close(
    coef(multcomp::glht(wider, change)),
    sum(change[, -1] * coef(wider)[colnames(change)[-1]])
  )
  expect_refusal(multcomp::glht(wider, rows(wider)), "unsupported", "intercept")
  two <- update(wider, . ~ law + PetrolPrice)
  r <- cov2cor(vcov(two))["law", "PetrolPrice"]
  expect_close(car::vif(two), 1 / (1 - r^2))
  skip_if_not_installed("performance")
  expect_refusal(performance::check_collinearity(two), "unsupported", "vif")
})

test_that("emmeans", {
  skip_on_cran()
  skip_if_not_installed("emmeans")
  means <- function(x, ...) {
    grid <- emmeans::emmeans(x, pairwise ~ quarter, type = "response", ...)
    lapply(c("emmeans", "contrasts"), function(part) summary(grid[[part]])[2:3])
  }
  expect_both(means)
  expect_both(function(x) means(x, at = list(law = 1, PetrolPrice = 0.1)))
  for (formula in c(
    cbind(VanKilled, drivers - VanKilled) ~ quarter + poly(kms, 2),
    VanKilled ~ quarter + offset(log(kms))
  )) {
    open <- is.name(formula[[2]])
    ours <- renewal_fit(
      formula, belts, if (open) Inf, order = 0, se = "information"
    )
    theirs <- do.call(
      glm, list(formula, if (open) "poisson" else "binomial", belts)
    )
    # Where a glm's grid holds its offset depends on the version of emmeans.
    at <- function(x) unlist(if (open) means(x, offset = 9) else means(x))
    expect_close(log(at(ours) / at(theirs)), 0, 1e-3)
  }
  persistent <- renewal_fit(VanKilled ~ quarter, belts, Inf, order = 1)
  expect_close(
    means(persistent)[[1]][1, 1],
    fitted(update(persistent, data = belts[1, ], refit = FALSE)), 1e-8
  )
  halves <- data.frame(y = edge$y, half = gl(2, 40))
  hazards <- renewal_fit(y ~ half, halves, 7, order = 1)
  expect_close(
    summary(pairs(emmeans::emmeans(hazards, "half")))$estimate,
    -coef(hazards)[["half2"]]
  )
  expect_refusal(emmeans::qdrg(object = fit, data = belts), "unsupported")
})

test_that("tests of a linear model are refused", {
  skip_if_not_installed("lmtest")
  tests <- c("dw", "bg", "bp", "gq", "harv", "hmc", "rain", "reset")
  for (test in mget(paste0(tests, "test"), asNamespace("lmtest"))) {
    expect_refusal(test(fit), "unsupported", "linear model")
  }
  skip_if_not_installed("forecast")
  expect_refusal(
    forecast::checkresiduals(fit, test = "BG", plot = FALSE), "unsupported"
  )
  skip_if_not_installed("sandwich")
  expect_error(sandwich::sandwich(fit), "estfun")
})

test_that("a lag is dropped with its rows kept", {
  belts$noise <- sin(1:192)
  belts$before <- c(NA, NA, belts$noise[1:190])
  lagged <- suppressMessages(
    renewal_fit(VanKilled ~ law + lag(noise, 2), belts, Inf, order = 0)
  )
  direct <- glm(VanKilled ~ law + before, poisson, belts[-(1:2), ])
  expect_close(drop1(lagged)$AIC, drop1(direct)$AIC, 1e-5)
  chosen <- step(lagged, trace = 0, k = 5)
  expect_identical(labels(terms(chosen)), "law")
  expect_close(logLik(chosen), logLik(step(direct, trace = 0, k = 5)), 1e-6)
  expect_identical(nobs(update(lagged, . ~ law)), 192L)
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

test_that("autoplot shows a count that lies between two gaps", {
  skip_if_not_installed("ggplot2")
  ahead <- predict(renewal_fit(c(3, 5, 4, NA, 9, NA, 4, 6, 5), Inf, 0), 2)
  plot <- ggplot2::autoplot(ahead)
  dots <- vapply(plot$layers, function(x) inherits(x$geom, "GeomPoint"), NA)
  heights <- lapply(ggplot2::ggplot_build(plot)$data[dots], `[[`, "y")
  expect_true(9 %in% unlist(heights))
})
