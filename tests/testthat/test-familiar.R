test_that("a familiar model is named, and no other", {
  data <- data.frame(y = c(discoveries), x = rep(0:1, 50))
  printed <- function(x) paste(capture.output(print(x)), collapse = " ")
  fit <- function(...) printed(renewal_fit(y ~ x, data, ...))
  expect_match(
    printed(renewal_fit(discoveries, 15, order = 1)), "a binomial AR\\(1\\)\\."
  )
  expect_match(printed(renewal_open(1, c(0.2, 0.2))), "Poisson INAR\\(2\\)")
  expect_match(fit(Inf, order = 0), "is a Poisson regression\\.")
  expect_match(fit(Inf, order = 0), "At the covariates' means: mean count")
  expect_match(fit(15, order = 0), "is a logistic regression\\.")
  expect_match(
    fit(Inf, order = 0, shock = "gamma", feedback = TRUE),
    "negative binomial INGARCH\\(1, 1\\) with covariates"
  )
  for (other in list(
    fit(15, order = 2), fit(Inf, 1, shock = "gamma"), fit(15, 1, shock = TRUE),
    printed(renewal_model(lifetime_pareto(1.5), 5)),
    printed(renewal_model(lifetime_hazard(c(0.5, 0.2)), 5, "poisson"))
  )) {
    expect_false(grepl("This is", other))
  }
})

test_that("an INAR(1) by least squares is lm(), and by moments is acf()", {
  y <- c(discoveries)
  line <- lm(y[-1] ~ y[-100])
  cls <- renewal_fit(y, Inf, method = "cls")
  expect_close(coef(cls), rev(coef(line)), 1e-4)
  rho <- acf(y, 2, plot = FALSE)$acf[2:3]
  moments <- renewal_fit(y, Inf, method = "yule-walker")
  expect_close(coef(moments), c(rho[1], mean(y) * (1 - rho[1])))
  expect_close(sqrt(vcov(moments)[1, 1] / vcov(cls)[1, 1]), 1, 0.2)
  second <- renewal_fit(y, Inf, order = 2, method = "yule-walker")
  expect_close(c(mean(second), renewal_acf(second, 2)[-1]), c(mean(y), rho))
  expect_close(predict(cls)$pred, sum(coef(line) * c(1, y[100])), 1e-4)
  expect_s3_class(renewal_check(second), "renewal_check")
  flip <- renewal_fit(rep(c(2, 8, 3, 7), 15), Inf, method = "yule-walker")
  expect_close(coef(flip), c(0, 5), 1e-8)
  expect_match(flip$notes[1], "nearest valid")
  for (more in list(list(harmonics = 1, period = 9), list(shock = "gamma"))) {
    expect_refusal(
      do.call(renewal_fit, c(list(y, Inf, method = "cls"), more)),
      "unsupported", "exact"
    )
  }
  skip_if_not_installed("spINAR")
  expect_close(coef(moments), spINAR::spinar_est_param(y, 1, "mom", "poi"))
})

test_that("an offset gives a model covariates", {
  set.seed(1)
  step <- rep(c(0, -1), each = 4000)
  means <- function(y) tapply(y, step, mean)[2:1]
  y <- renewal_sim(renewal_open(5, 0.5), offset = step)
  expect_close(means(y) / (10 * exp(0:-1)), 1, 0.04)
  model <- renewal_model(lifetime_hazard(c(0.6, 0.3)), 20)
  h <- plogis(outer(0:-1, qlogis(c(0.6, 0.3)), `+`))
  y <- simulate(model, offset = step)$sim_1
  expect_close(means(y) / (20 * h[, 2] / (1 - h[, 1] + h[, 2])), 1, 0.04)
  expect_refusal(renewal_sim(model, 5, offset = 1:3), "argument", "offset")
  expect_refusal(
    renewal_sim(renewal_model(lifetime_pareto(2), 3), 5, offset = 1),
    "unsupported", "lifetime_hazard"
  )
})

test_that("functions of a lifetime take a model or a fit", {
  fit <- renewal_fit(1:5, 5, fixed = c(h1 = 0.5, h2 = 0.2))
  for (x in list(fit, fit$model)) {
    expect_close(dlifetime(1:3, x), c(0.5, 0.1, 0.08))
    expect_close(renewal_prob(x, 2), c(1, 0.5, 0.35))
    expect_close(mean(x), 5 / 3.5)
  }
  expect_refusal(qlifetime(0.5, renewal_open(1, 0.5)), "unsupported", "hazard")
})

test_that("families of lifetimes are compared by one kind of likelihood", {
  set.seed(2)
  families <- c("hazard", "weibull")
  for (size in c(1, 8)) {
    y <- renewal_sim(renewal_model(lifetime_weibull(3, 5), size), 300)
    best <- suppressMessages(renewal_select(y, size, 0:1, lifetime = families))
    method <- if (size == 1) "exact" else "gaussian"
    table <- best$candidates
    expect_identical(table$lifetime, rep(families, c(4, 1)))
    expect_identical(unique(table$method), method)
    alone <- function(...) renewal_fit(y, size, 1, method = method, ...)$loglik
    expect_close(table$loglik[c(2, 5)], c(alone(), alone(lifetime = "weibull")))
    expect_identical(best$spec$lifetime, "weibull")
    expect_close(suppressMessages(eval(best$call))$loglik, best$loglik)
  }
})

test_that("autoplot() draws the theory", {
  skip_on_cran()
  skip_if_not_installed("ggplot2")
  model <- renewal_model(lifetime_hazard(c(0.7, 0.2)), 5)
  drawn <- function(x, layer) ggplot2::layer_data(ggplot2::autoplot(x), layer)
  expect_close(drawn(model, 3)$y[1:3], 0.5^(1:3))
  expect_close(drawn(model$lifetime, 3)$y[1:3], c(0.7, 0.06, 0.048))
  expect_close(drawn(renewal_arma(model), 2)$x, 0.5)
  expect_close(drawn(renewal_open(1, 0.3), 3)$y[1:2], c(0.3, 0.09))
  periodic <- lifetime_periodic(list(
    lifetime_hazard(0.2), lifetime_hazard(0.6)
  ))
  expect_length(unique(drawn(renewal_model(periodic, 3), 3)$colour), 2)
  white <- renewal_arma(renewal_open(1))
  expect_identical(nrow(drawn(white, 2)), 0L)
})

test_that("advice follows the sign, and names only what can work", {
  advice <- function(...) {
    renewal_check(renewal_fit(...))$other_remedies[["correlated"]]
  }
  set.seed(3)
  # Negative at lag 2 alone, which no feedback gives.
  y <- rpois(300, 20 * exp(0.2 * arima.sim(list(ar = c(0, -0.7)), 300)))
  expect_false(grepl("feedback|higher order", advice(y, Inf, order = 0)))
  # Below what any lifetime allows, so h1 is 0 already.
  flips <- rbinom(200, 100, rep(c(0.05, 0.25), 100))
  expect_false(grepl("higher order", advice(flips, 100, 1)))
  expect_match(advice(flips, 100, 1), "latent")
  # A gamma shock goes with a latent process only at order 0.
  slow <- rpois(60, rep(c(3, 30), each = 30))
  fixed <- c(arrivals = 15, shock = 0.5, latent_sd = 0.01, latent_ar = 0)
  expect_false(grepl("higher order", advice(
    slow, Inf, order = 0, shock = "gamma", latent = TRUE, fixed = fixed
  )))
  expect_false(grepl("harmonics", advice(slow, 50, method = "yule-walker")))
})
