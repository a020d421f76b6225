# Posteriors against closed forms and grids.

y <- c(3, 1, 4, 1, 5, 2, 6, 5, 3, 5)

# The largest gap between the draws' distribution function and `cdf`.
expect_law <- function(draws, cdf, bound = 0.06) {
  expect_close(cdf(sort(draws)), ppoints(length(draws)), bound)
}

test_that("a binomial probability has a beta posterior, on the boundary too", {
  skip_on_cran()
  set.seed(1)
  for (counts in list(y, 0 * y)) {
    post <- renewal_posterior(renewal_fit(counts, 7, 0), 2000)
    shapes <- 1 + c(sum(counts), 70 - sum(counts))
    expect_law(post$draws[, "h1"], function(x) pbeta(x, shapes[1], shapes[2]))
    expect_gte(min(post$ess), 800)
    k <- 0:7
    expect_close(
      predict(post, 2)$pmf[2, ],
      choose(7, k) * beta(k + shapes[1], 7 - k + shapes[2]) /
        beta(shapes[1], shapes[2]),
      0.01
    )
  }
})

test_that("a given prior is on the coefficient's own scale", {
  skip_on_cran()
  set.seed(2)
  fit <- renewal_fit(y[1:3], Inf, 0)
  prior <- list(arrivals = function(x) dgamma(x, 2, 3, log = TRUE))
  post <- renewal_posterior(fit, 2000, prior)
  expect_law(post$draws[, 1], function(x) pgamma(x, 10, 6))
  expect_close(predict(post)$pmf[1, 1:8], dnbinom(0:7, 10, 6 / 7), 0.01)
  # The steps share their draw, so a total is wider than a sum.
  total <- predict(post, 12, cumulative = TRUE)
  expect_close(total$se[12], sqrt(20 + 400 / 10), 0.4)
  paths <- simulate(post, 4000, n.ahead = 12)
  expect_close(sd(colSums(paths)), sqrt(60), 0.5)
  expect_close(sd(colSums(simulate(post, 2000, n = 12))), sqrt(60), 0.6)
  expect_close(prior_curve(post, "arrivals", 1:2), dgamma(1:2, 2, 3), 1e-4)

  outside <- list(arrivals = function(x) dunif(x, 4, 9, log = TRUE))
  draws <- renewal_posterior(fit, prior = outside)$draws
  expect_law(draws, function(x) {
    (pgamma(x, 9, 3) - pgamma(4, 9, 3)) / diff(pgamma(c(4, 9), 9, 3))
  }, 0.08)
})

# The marginal distribution functions of a density on a grid of cell centres.
grid_cdfs <- function(a, b, log_density) {
  logs <- outer(a, b, Vectorize(log_density))
  mass <- proportions(exp(logs - max(logs)))
  cdf <- function(x, p) {
    approxfun(
      c(x[1], x + diff(x)[1]) - diff(x)[1] / 2, c(0, cumsum(p)), rule = 2
    )
  }
  list(cdf(a, rowSums(mass)), cdf(b, colSums(mass)))
}

test_that("the default priors give the posterior of a grid in two dimensions", {
  skip_on_cran()
  set.seed(3)
  post <- renewal_posterior(renewal_fit(y, Inf, 1), 2000)
  cdfs <- grid_cdfs(ppoints(60, 0.5), seq(
    -2, 5, by = 0.05
  ), function(h, log_mean) {
    arrivals <- exp(log_mean) * (1 - h)
    dnorm(log_mean, log(3.6), 2.5, TRUE) + dpois(y[1], exp(log_mean), TRUE) +
      sum(mapply(inar_transition, y[-1], y[-10], h, arrivals))
  })
  expect_law(post$draws[, "h1"], cdfs[[1]])
  expect_law(
    log(post$draws[, "arrivals"] / (1 - post$draws[, "h1"])), cdfs[[2]]
  )

  post <- renewal_posterior(renewal_fit(y, Inf, 0, shock = "gamma"), 2000)
  cdfs <- grid_cdfs(seq(
    -1, 4, by = 0.04
  ), seq(-9, 2, by = 0.1), function(a, b) {
    dnorm(a, log(3.6), 2.5, TRUE) + dnorm(b, -log(4.5) / 2, 1.5, TRUE) +
      sum(dnbinom(y, exp(-2 * b), mu = exp(a), log = TRUE))
  })
  for (j in 1:2) expect_law(log(post$draws[, j]), cdfs[[j]])
  expect_close(prior_curve(post, "shock", 1:2), dlnorm(1:2, -log(4.5) / 2, 1.5))
})

test_that("a second mode gets its share, and held coefficients stay held", {
  skip_on_cran()
  # With every other count missing, only the square of latent_ar is seen.
  set.seed(4)
  counts <- renewal_sim(renewal_open(30, latent = c(sd = 0.5, ar = 0.9)), 120)
  counts[c(FALSE, TRUE)] <- NA
  fit <- renewal_fit(counts, Inf, 0, latent = TRUE, fixed = c(arrivals = 30))
  post <- renewal_posterior(fit)
  expect_gt(min(abs(post$draws[, "latent_ar"])), 0.4)
  expect_close(mean(post$draws[, "latent_ar"] > 0), 0.5, 0.07)
  expect_close(post$draws[, "arrivals"], 30)
})

test_that("the truth has a uniform rank among the draws", {
  skip_on_cran()
  set.seed(5)
  ranks <- replicate(100, {
    hazard <- runif(2)
    counts <- renewal_sim(hazard_model(hazard, 3), 12)
    post <- renewal_posterior(renewal_fit(counts, 3, order = 1), 200)
    colSums(post$draws < rep(hazard, each = 200))
  })
  expect_frequencies(tabulate(pmin(ranks, 199) %/% 40 + 1, 5), rep(0.2, 5))
})

test_that("it follows the seed wherever it runs, and says when it has failed", {
  fit <- renewal_fit(y, 7, order = 1)
  draw <- function(...) {
    set.seed(6)
    renewal_posterior(fit, 100, ...)$draws
  }
  expect_identical(draw(), draw())
  skip_on_cran()
  if (.Platform$OS.type == "unix") expect_identical(draw(cl = 2), draw())
  comb <- list(h1 = function(x) if ((1e4 * x) %% 1 < 0.01) 0 else -30)
  expect_warning(draw(prior = comb), "effective sample size")
})

test_that("the normal approximation is at the mode, on the logit scale", {
  set.seed(7)
  post <- renewal_posterior(renewal_fit(y, 7, 0), 5000, method = "normal")
  expect_law(qlogis(post$draws), function(x) pnorm(x, 0, sqrt(1 / 18)), 0.03)
})

test_that("its methods read the draws", {
  set.seed(8)
  fit <- renewal_fit(
    VanKilled ~ law, Seatbelts, Inf, order = 0, se = "information"
  )
  post <- renewal_posterior(fit)
  expect_close(confint(post, "law"), confint(fit, "law"), 0.03)
  expect_close(sqrt(vcov(post)[2, 2] / vcov(fit)[2, 2]), 1, 0.1)
  expect_close(tidy(post)$estimate, colMeans(post$draws))
  expect_match(printed(post), "Priors: arrivals log-normal")
  expect_match(printed(summary(post)), "Rate ratio")
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(post), post)
  expect_refusal(print(replace(post, "format", 2L)), "unsupported", "later")
  skip_if_not_installed("posterior")
  expect_identical(
    posterior::variables(suppressMessages(posterior::as_draws(post))),
    names(coef(fit))
  )
})

test_that("bad requests are refused, and doubtful fits point here", {
  quasi <- renewal_fit(y, 7, method = "gaussian")
  expect_refusal(renewal_posterior(quasi), "unsupported", "renewal_boot")
  fit <- renewal_fit(y, 7, order = 1)
  expect_refusal(
    renewal_posterior(fit, prior = list(h9 = dnorm)), "argument", "h9"
  )
  expect_refusal(
    renewal_posterior(fit, prior = list(h1 = toString)), "argument",
    "log density"
  )
  expect_refusal(
    renewal_posterior(fit, prior = list(h1 = function(x) -Inf)), "argument",
    "prior"
  )
  expect_match(printed(summary(fit)), "renewal_posterior")
  expect_no_match(
    printed(summary(renewal_fit(seeded_series(500), 5, order = 1))), "posterior"
  )
})

test_that("an effect is a difference of two gamma means", {
  skip_on_cran()
  data <- data.frame(y = c(y + 6, y), law = rep(0:1, each = 10))
  fit <- renewal_fit(y ~ law, data, Inf, order = 0)
  effect <- renewal_effect(fit, data.frame(law = 0), level = 80)
  expect_close(effect$difference, -6 * data$law, 1e-4)
  expect_close(effect$total, cumsum(-6 * data$law), 1e-3)
  set.seed(9)
  limits <- quantile(rgamma(1e5, 35) - rgamma(1e5, 95), c(0.1, 0.9))
  expect_close(c(effect$total_lower[20], effect$total_upper[20]), limits, 2.5)
  expect_close(c(effect$lower[20], effect$upper[20]), limits / 10, 0.25)
  expect_match(printed(effect), "Total -60, 80% interval")
  expect_refusal(renewal_effect(fit), "argument", "newdata")

  sites <- rbind(cbind(data, site = "a"), cbind(data, site = "b"))
  post <- renewal_posterior(
    renewal_fit(y ~ law, sites, Inf, order = 0, key = site)
  )
  effect <- renewal_effect(post, data.frame(law = 0))
  table <- as.data.frame(effect)
  expect_close(c(table$total[c(20, 40)], effect$overall[1] / 2), -60, 1.5)
  expect_identical(table$site, sites$site)
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(effect), effect)
})

test_that("resampled draws are handed over with their effective size", {
  skip_if_not_installed("posterior")
  set.seed(1)
  fit <- renewal_fit(discoveries[1:15], Inf, order = 0, shock = "gamma")
  post <- renewal_posterior(fit)
  expect_message(posterior::as_draws(post), big_number(min(post$ess)))
})
