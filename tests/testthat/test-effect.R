# Effects at the level that the counts showed.

law <- data.frame(x = rep(0:1, c(100, 20)))
law$y <- round(seq(400, 100, length.out = 120) / 2^law$x)
never <- data.frame(x = 0)

quick_effect <- function(fit, ...) {
  set.seed(1)
  renewal_effect(renewal_posterior(fit, 100, method = "normal"), never, ...)
}

test_that("a falling series averts what its own level shows", {
  skip_on_cran()
  fit <- renewal_fit(y ~ x, law, Inf, 0, shock = "gamma", feedback = TRUE)
  effect <- renewal_effect(fit, never, type = "conditional")
  # The truth is -1,240.
  expect_close(effect$overall[["total"]], -1350, 150)
  expect_true(effect$overall[["upper"]] > -1240)
  b <- coef(fit)
  plain <- b[["arrivals"]] * exp(b[["x"]] * (law$x - mean(law$x)))
  weights <- b[["feedback_sd"]]^2 *
    b[["feedback_decay"]]^abs(outer(1:120, 1:120, `-`))
  level <- (1 + weights %*% law$y) / (1 + weights %*% plain)
  expect_close(effect$mean, plain * level, 1e-8)
  expect_close(effect$counterfactual, effect$mean / exp(b[["x"]] * law$x), 1e-8)
  expect_true(all(effect$band[101:120, 1] < effect$counterfactual[101:120]))
  expect_true(all(effect$band[101:120, 2] > effect$counterfactual[101:120]))
  expect_no_match(printed(effect), "Note")
  expect_identical(renewal_effect(fit, never)$total, effect$total)
})

test_that("a smoothed latent process moves hazards and arrivals alike", {
  fixed <- c(h1 = 0.3, arrivals = 4, x = -0.5, latent_sd = 0.5, latent_ar = 0.8)
  data <- data.frame(x = c(0, 0, 1, 1, 1), y = c(9, 12, 5, NA, 2))
  fit <- renewal_fit(y ~ x, data, Inf, latent = TRUE, fixed = fixed)
  w <- renewal_states(fit)$latent
  hazard <- plogis(qlogis(0.3) + w[, "mean"])
  means <- vapply(list(data$x, 0), function(x) {
    new <- 4 * exp(-0.5 * (x - 0.6) + w[, "mean"] + w[, "sd"]^2 / 2)
    Reduce(
      function(last, t) last * hazard[t] + new[t], 2:5,
      new[1] / (1 - hazard[1]), accumulate = TRUE
    )
  }, numeric(5))
  expect_close(
    paired_means(fit, replaced_series(fit, never), "conditional"), means, 1e-8
  )
})

test_that("with no level to hold, the two types are one", {
  fit <- renewal_fit(y ~ x, law, 500, order = 0)
  both <- lapply(c("marginal", "conditional"), function(type) {
    as.data.frame(quick_effect(fit, type = type))
  })
  expect_identical(both[[1]], both[[2]])
  expect_refusal(renewal_effect(fit, never, type = "x"), "argument", "type")
})

test_that("series that nothing changed are left out", {
  sites <- rbind(
    transform(law, site = "control", x = 0), transform(law, site = "treated")
  )
  effect <- quick_effect(renewal_fit(y ~ x, sites, Inf, order = 0, key = site))
  expect_match(printed(effect), "leaving out 1 that nothing changed.*treated")
  expect_no_match(printed(effect), "control")
  expect_identical(nrow(as.data.frame(effect)), 240L)
  expect_identical(outcome(plot(effect)), "ok")
  expect_identical(outcome(plot(effect, key = "control")), "ok")
})
