# The covariates' robust standard errors, and every route to them.

# The jackknife of a Poisson regression by one Newton step, from its definition.
newton_jackknife <- function(model, clusters) {
  x <- model.matrix(model)
  moves <- vapply(unique(clusters), function(cluster) {
    kept <- x * (clusters != cluster)
    MASS::ginv(crossprod(kept * fitted(model), kept)) %*%
      crossprod(kept, residuals(model, "response"))
  }, coef(model))
  tcrossprod(moves - rowMeans(moves)) * (1 - 1 / ncol(moves))
}

data <- sites()
fit <- renewal_fit(y ~ policy + site, data, Inf, order = 0, key = site)

test_that("series are the clusters, and their own levels keep their errors", {
  skip_if_not_installed("MASS")
  model <- glm(y ~ policy + site, poisson, data)
  expect_equal(
    vcov(fit)["policy", "policy"], newton_jackknife(model, data$site)[2, 2],
    tolerance = 1e-3
  )
  refitted <- glm_jackknife(y ~ policy + site, data, data$site)
  expect_ratio(sqrt(vcov(fit)["policy", "policy"]), refitted, 1.05)
  plain <- update(fit, se = "information")
  expect_equal(diag(vcov(fit))[-2], diag(vcov(plain))[-2])
  expect_equal(vcov(plain)[2, 2], vcov(model)[2, 2], tolerance = 1e-4)
  expect_match(printed(fit), "policy are robust, from 12 series")
  expect_match(printed(plain), "the likelihood's")
})

test_that("stretches of time serve one series, or a policy in one", {
  skip_if_not_installed("MASS")
  set.seed(1)
  one <- data.frame(x = 1 * (1:100 > 45))
  one$y <- rpois(100, 30 * exp(arima.sim(list(ar = 0.8), 100, sd = 0.2)))
  found <- renewal_fit(y ~ x, one, Inf, order = 0)
  expect_equal(
    vcov(found)[2, 2],
    newton_jackknife(glm(y ~ x, poisson, one), (0:99) %/% 10)[2, 2],
    tolerance = 1e-3
  )
  lone <- update(fit, data = transform(data, policy = policy * (site == "s01")))
  expect_match(printed(lone), "10 stretches of time")
})

test_that("an effect that rests on one stretch is not taken as sure", {
  set.seed(1)
  found <- replicate(60, {
    y <- rpois(100, 50 * exp(arima.sim(list(ar = 0.6), 100, sd = 0.2)))
    x <- 1 * (1:100 > 92)
    tidy(renewal_fit(y ~ x, size = Inf, order = 0))$p.value[2] < 0.05
  })
  expect_lte(sum(found), qbinom(0.99, 60, 0.05))
})

test_that("no contrast is surer than the likelihood says", {
  set.seed(2)
  month <- factor(rep(1:12, 5))
  y <- rpois(60, 20)
  months <- renewal_fit(y ~ month, size = Inf, order = 0)
  extra <- vcov(months) - vcov(update(months, se = "information"))
  expect_gt(min(eigen(extra)$values), -1e-10)
})

test_that("every route gives the same interval and test", {
  for (name in c("lmtest", "emmeans", "car")) skip_if_not_installed(name)
  se <- sqrt(vcov(fit)["policy", "policy"])
  limits <- coef(fit)[["policy"]] + c(-1, 1) * qt(0.975, 11) * se
  p <- 2 * pt(-abs(coef(fit)[["policy"]]) / se, 11)
  row <- tidy(fit, conf.int = TRUE)[2, ]
  for (found in list(
    c(row$conf.low, row$conf.high), confint(fit, "policy"),
    lmtest::coefci(fit, "policy"), log(summary(fit)$ratios[1, 2:3])
  )) {
    expect_close(found, limits, 1e-8)
  }
  smaller <- update(fit, . ~ site)
  last <- function(table, row = 2) table[row, ncol(table)]
  pairs <- pairs(emmeans::emmeans(fit, "policy", at = list(policy = 0:1)))
  expect_close(c(
    row$p.value, summary(fit)$coefficients[2, 4], lmtest::coeftest(fit)[2, 4],
    last(drop1(fit, "policy", test = "Chisq")), last(anova(smaller, fit)),
    last(lmtest::waldtest(smaller, fit)), last(lmtest::lrtest(fit, smaller)),
    last(car::Anova(fit), 1), last(car::linearHypothesis(fit, "policy")),
    last(add1(smaller, "policy", test = "Chisq")), summary(pairs)$p.value
  ), p, 1e-4)
  set.seed(1)
  expect_close(confint(renewal_posterior(fit, 4000), "policy"), limits, se / 4)
  effect <- renewal_effect(fit, data.frame(policy = 0))$overall
  # The means at the policy's average are held as its slope varies.
  at <- function(slope, policy) exp(slope * (policy - mean(data$policy)))
  treated <- sum(data$y[data$policy == 1]) / at(coef(fit)[["policy"]], 1)
  expect_close(
    effect[-1], treated * (at(limits, 1) - at(limits, 0)), treated * se / 2
  )
})

test_that("a test between two codings is that of their contrast", {
  data$dose <- data$policy * (1 + (data$t > 7))
  wide <- update(fit, . ~ factor(dose) + site, data = data)
  contrast <- c(-2, 1)
  z <- sum(contrast * coef(wide)[2:3]) /
    sqrt(drop(contrast %*% vcov(wide)[2:3, 2:3] %*% contrast))
  table <- anova(update(fit, . ~ dose + site, data = data), wide)
  expect_close(table[2, "Pr(>Chisq)"], 2 * pt(-abs(z), 11), 1e-6)
})

test_that("a prior on a slope meets its robust likelihood", {
  set.seed(1)
  se <- sqrt(vcov(fit)["policy", "policy"])
  prior <- function(x) dnorm(x, 0.3, 0.1, log = TRUE)
  x <- seq(-1, 1, 0.001)
  weights <- exp(prior(x)) * dt((x - coef(fit)[["policy"]]) / se, 11)
  post <- renewal_posterior(fit, prior = list(policy = prior))
  expect_close(coef(post)[["policy"]], weighted.mean(x, weights), 0.015)
})

test_that("above order 0 a ratio is named, and its long run is shown", {
  x <- rep(0:1, each = 20)
  odds <- function(h) 1 / ((1 - h[1]) / h[2])
  h <- function(shift) plogis(qlogis(c(0.8, 0.1)) + shift)
  held <- renewal_fit(
    rep(10, 40) ~ x, size = 30, fixed = c(h1 = 0.8, h2 = 0.1, x = 0.4)
  )
  ratios <- summary(held)$ratios
  expect_identical(colnames(ratios)[1], "Hazard odds ratio")
  expect_close(ratios[, "Long run"], odds(h(0.2)) / odds(h(-0.2)))
})

test_that("lrtest() keeps a random level in its null model", {
  skip_if_not_installed("lmtest")
  mixed <- renewal_fit(y ~ policy + (1 | site), data, Inf, order = 0)
  expect_identical(lmtest::lrtest(mixed)$Df[2], -1)
})

test_that("a stretch's score is that of its counts given the past", {
  set.seed(3)
  x <- 1 * (1:100 > 45)
  y <- rpois(100, 30 * exp(arima.sim(list(ar = 0.8), 100, sd = 0.2)))
  found <- renewal_fit(y ~ x, size = Inf, order = 1)
  h <- coef(found)[["h1"]]
  rate <- coef(found)[["arrivals"]] * exp(coef(found)[["x"]] * (x - mean(x)))
  # A Poisson INAR(1), whose first count is stationary.
  rate[1] <- rate[1] / (1 - h)
  last <- c(0, y[-100])
  log_prob <- function(shift) {
    mapply(function(y, last, rate) {
      log(sum(dbinom(0:y, last, h) * dpois(y:0, rate)))
    }, y, last, rate * exp(shift))
  }
  scores <- cbind(1, x) * (log_prob(1e-5) - log_prob(-1e-5)) / 2e-5
  slopes <- cbind(1, x) * rate / sqrt(rate + last * h * (1 - h))
  bend <- sum(2 * log_prob(0) - log_prob(1e-3) - log_prob(-1e-3)) / 1e-6
  moves <- vapply(0:9, function(stretch) {
    kept <- (0:99) %/% 10 != stretch
    information <- crossprod(slopes[kept, ]) * bend / sum(slopes[, 1]^2)
    solve(information, colSums(scores[kept, ]))[2]
  }, 0)
  expect_equal(
    vcov(found)["x", "x"], 0.9 * sum((moves - mean(moves))^2), tolerance = 2e-3
  )
})

test_that("a policy that ends the counts has a finite effect and a true test", {
  d <- data.frame(t = 1:36, policy = rep(0:1, c(24, 12)), y = 0)
  d$y[c(7, 11, 13)] <- c(2, 1, 1)
  ended <- renewal_fit(y ~ policy + t, d, Inf, order = 0)
  expect_identical(ended$status[["policy"]], "unidentified")
  ratio <- suppressWarnings(
    drop1(glm(y ~ policy + t, poisson, d), "policy", test = "Chisq")
  )
  expect_close(
    drop1(ended, "policy", test = "Chisq")[2, "Pr(>Chi)"], ratio[2, "Pr(>Chi)"],
    1e-4
  )
  # The prior's standard deviation is 2.5 over that of the policy.
  set.seed(1)
  expect_lt(sd(renewal_posterior(ended)$draws[, "policy"]), 2.5 / sd(d$policy))
  effect <- renewal_effect(ended, data.frame(policy = 0))
  expect_lt(max(abs(effect$overall)), 100)
})
