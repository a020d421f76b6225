belts <- data.frame(Seatbelts, month = factor(cycle(Seatbelts)))

expect_same_glm <- function(fit, model) {
  slopes <- names(coef(model))[-1]
  expect_close(logLik(fit), logLik(model), 1e-6)
  expect_close(coef(fit)[slopes], coef(model)[slopes], 1e-5)
  expect_close(
    sqrt(diag(vcov(fit))[slopes] / diag(vcov(model))[slopes]), 1, 1e-4
  )
}

test_that("order 0 is glm, with no total or one that varies", {
  rate <- VanKilled ~ law + log(PetrolPrice) + offset(log(kms))
  open <- renewal_fit(rate, belts, Inf, order = 0, se = "information")
  expect_same_glm(open, glm(rate, poisson, belts))
  expect_match(printed(summary(open)), "[Rr]ate ratio")

  share <- cbind(DriversKilled, drivers - DriversKilled) ~ law + month
  varying <- renewal_fit(share, belts, order = 0, se = "information")
  expect_same_glm(varying, glm(share, binomial, belts))
  expect_match(printed(summary(varying)), "[Oo]dds ratio")
})

test_that("order 1 with no total maximises the INAR(1) likelihood", {
  y <- as.vector(discoveries)
  best <- optim(c(0.3, 2), function(p) {
    -dpois(y[1], p[2] / (1 - p[1]), log = TRUE) -
      sum(mapply(inar_transition, y[-1], y[-100], p[1], p[2]))
  }, hessian = TRUE, control = list(reltol = 1e-14))
  fit <- renewal_fit(y, Inf, order = 1)
  expect_close(logLik(fit), -best$value, 1e-7)
  expect_close(coef(fit), best$par, 1e-4)
  expect_close(vcov(fit) / solve(best$hessian), 1, 1e-3)
})

test_that("excess zeros at order 0 are the zero-inflated Poisson", {
  y <- rep(c(0, 0, 3, 5, 0, 2, 4, 1), 6)
  rate <- uniroot(
    function(x) x / -expm1(-x) - mean(y[y > 0]), c(0.1, 9),
    tol = 1e-12
  )$root
  fit <- renewal_fit(y, Inf, 0, zeros = TRUE)
  expect_close(coef(fit), c(rate, 1 - mean(y) / rate), 1e-5)
  single <- renewal_fit(y > 0, 1, 0, zeros = TRUE)
  expect_match(printed(single), "zeros")
  expect_identical(single$status[["zeros"]], "unidentified")
})

test_that("a latent process agrees with glmmTMB where Laplace is accurate", {
  skip_on_cran()
  # It warns as it loads if TMB is newer than the one that it was built with.
  suppressWarnings(skip_if_not_installed("glmmTMB"))
  data <- cbind(belts, t = factor(1:192), all = 1)
  theirs <- glmmTMB::glmmTMB(drivers ~ law + ar1(t + 0 | all), data, poisson)
  fit <- renewal_fit(
    drivers ~ law, data, Inf, order = 0, latent = TRUE, se = "information"
  )
  expect_close(logLik(fit), logLik(theirs), 0.01)
  expect_close(coef(fit)["law"], glmmTMB::fixef(theirs)$cond["law"], 1e-3)
  expect_close(vcov(fit)["law", "law"] / vcov(theirs)$cond[2, 2], 1, 0.01)
})

test_that("the search finds a latent process of either sign, or none", {
  for (ar in c(-0.8, 0.9)) {
    set.seed(1)
    y <- renewal_sim(renewal_open(20, latent = c(sd = 0.4, ar = ar)), 300)
    expect_close(coef(renewal_fit(y, Inf, 0, latent = TRUE))[3], ar, 0.1)
  }
  even <- rep(c(4, 5, 5, 6, 5, 4, 6), 6)
  none <- renewal_fit(even, Inf, 0, latent = TRUE)
  expect_identical(unname(none$status[-1]), c("boundary", "unidentified"))
  expect_close(logLik(none), sum(dpois(even, 5, log = TRUE)), 1e-7)
})

test_that("anova compares under one start, and bounds a latent p-value", {
  y <- rain_data()$seattle[1:80]
  shocked <- renewal_fit(y, 7, shock = TRUE, order = 1)
  both <- update(shocked, latent = TRUE)
  table <- anova(shocked, both)
  expect_close(table$logLik[1], logLik(update(shocked, init = "frozen")), 1e-6)
  expect_gt(table[2, 6], pchisq(table$Chisq[2], 2, lower.tail = FALSE))
  expect_match(printed(table), "Davies")
})

test_that("sizes may be zero, and missing only where the count is", {
  y <- c(2, 0, NA, 3, 1, 2, 4, 1)
  size <- c(5, 0, 6, 6, 4, 4, 7, 3)
  fit <- function(size) fixed_fit(y, c(0.6, 0.3), size)
  expect_close(
    logLik(fit(replace(size, 3, NA))),
    dense_filter(y, c(0.6, 0.3), replace(size, 3, 0))$log
  )
  expect_message(lacking <- fit(replace(size, 4, NA)), "total or none")
  expect_identical(which(is.na(lacking$y)), 3:4)
  expect_refusal(fit(replace(size, 4:7, NA)), "data", "row 4")
  expect_refusal(predict(fit(size)), "data", "size")
})

test_that("errors and notes lead to `size = Inf`", {
  expect_refusal(renewal_fit(discoveries, order = 1), "argument", "size = Inf")
  expect_error(
    renewal_fit(VanKilled ~ law, belts, marginal = "poisson"), "size = Inf",
    class = "renewalts_error"
  )
  fit <- suppressMessages(renewal_fit(ldeaths, marginal = "negbin"))
  expect_match(printed(fit), "0.755.*size = Inf")
  expect_refusal(
    renewal_fit(discoveries, Inf, lifetime = "weibull"), "unsupported", "hazard"
  )
  expect_refusal(
    renewal_fit(discoveries, Inf, method = "gaussian"), "unsupported", "exact"
  )
})

test_that("a fit's printed mean is for the mean offset, and the median total", {
  data <- data.frame(y = c(90, 110, 380, 420), pop = c(1, 1, 4, 4) * 1e5)
  expect_output(
    print(renewal_fit(y ~ offset(log(pop)), data, Inf, order = 0)),
    "the mean offset: mean count 200,"
  )
  data$site <- c(1, 2, 2, 2)
  expect_output(
    print(renewal_fit(y ~ 1, data, pop, order = 0, key = site)),
    "a total of 250,000"
  )
})

test_that("a trend is checked, though its first law passes the integers", {
  y <- round(1000 * uspop)
  fit <- renewal_fit(y, Inf, 0,
    latent = TRUE, fixed = c(arrivals = 5e4, latent_sd = 3, latent_ar = 0.99)
  )
  expect_s3_class(renewal_check(fit), "renewal_check")
  # The Poisson noise is slight beside the lognormal's.
  expect_close(residuals(fit, "quantile")[1], log(y[1] / 5e4) / 3, 1e-3)
})

test_that("a one-step law is whole where the hidden ages range widely", {
  fit <- wider_fit(67, c(0.13, 0.6), Inf, arrivals = 1.7, shock = 0.5)
  counts <- c(5, 15, 35, 70)
  joint <- drenewal(cbind(67, counts), fit$model)
  expect_close(
    predict(fit)$pmf[1, counts + 1], joint / drenewal(67, fit$model), 1e-8
  )
})
