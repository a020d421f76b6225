test_that("the jackknife is that of glm(), with t intervals", {
  data <- sites()
  fit <- renewal_fit(y ~ policy + site, data, Inf, order = 0, key = site)
  jack <- renewal_boot(fit, method = "jackknife")
  error <- glm_jackknife(y ~ policy + site, data, data$site)
  expect_equal(sqrt(vcov(jack)["policy", "policy"]), error, tolerance = 1e-3)
  expect_equal(
    c(confint(jack, "policy", 0.9)),
    coef(fit)[["policy"]] + qt(c(0.05, 0.95), 11) * error, tolerance = 1e-3
  )
  table <- tidy(jack)
  expect_identical(table$term[!is.na(table$std.error)], "policy")
  p <- 2 * pt(-abs(coef(fit)[["policy"]]) / error, 11)
  expect_equal(table$p.value[2], p, tolerance = 1e-3)
  expect_output(print(jack), "12 clusters.*No standard error for arrivals")
  file <- tempfile()
  saveRDS(jack, file)
  expect_identical(confint(readRDS(file)), confint(jack))
  skip_on_os("windows")
  forked <- renewal_boot(fit, cl = 2, method = "jackknife")
  expect_equal(vcov(forked), vcov(jack))
  skip_if_not_installed("lmtest")
  expect_equal(lmtest::coeftest(jack)["policy", 4], p, tolerance = 1e-3)
  expect_equal(
    lmtest::coeftest(fit, vcov(jack))["policy", 2], error, tolerance = 1e-3
  )
})

test_that("clusters and groups are left out whole", {
  data <- sites(60, 4)
  fit <- renewal_fit(y ~ policy, data, Inf, order = 0, key = c(region, site))
  error <- function(...) {
    sqrt(vcov(renewal_boot(fit, method = "jackknife", ...))[2, 2])
  }
  expect_equal(
    error(cluster = region), glm_jackknife(y ~ policy, data, data$region),
    tolerance = 1e-3
  )
  expect_identical(error(cluster = "region"), error(cluster = region))
  expect_equal(
    error(), glm_jackknife(y ~ policy, data, as.integer(data$site) %% 50),
    tolerance = 1e-3
  )
  expect_error(error(cluster = "t"), class = "renewalts_error")
  expect_error(renewal_boot(fit, cluster = region), "jackknife")
  expect_error(
    renewal_boot(renewal_fit(data$y, Inf, order = 1), method = "jackknife"),
    "at least two"
  )
})

test_that("few clusters, or an effect that rests on one, cannot be trusted", {
  data <- sites()
  jack <- function(data) {
    fit <- renewal_fit(y ~ policy, data, Inf, order = 0, key = site)
    renewal_boot(fit, method = "jackknife")
  }
  expect_no_warning(jack(data))
  expect_warning(jack(data[1:80, ]), "only 8 clusters")
  expect_warning(
    lone <- jack(transform(data, policy = policy * (site == "s01"))),
    "`policy` rests on one or two"
  )
  expect_true(is.na(vcov(lone)["policy", "policy"]))
  expect_warning(
    jack(transform(data, policy = policy * (site %in% c("s01", "s03")))),
    "`policy` rests on one or two"
  )
})

test_that("an effect takes its interval from the jackknife", {
  data <- sites()
  fit <- renewal_fit(y ~ policy, data, Inf, order = 0, key = site)
  effect <- renewal_effect(
    renewal_boot(fit, method = "jackknife"), data.frame(policy = 0)
  )
  total <- function(rows) {
    means <- tapply(data$y[rows], data$policy[rows], mean)
    sum(data$policy) * unname(diff(means))
  }
  totals <- vapply(levels(data$site), function(x) total(data$site != x), 0)
  error <- sqrt(11 / 12 * sum((totals - mean(totals))^2))
  expect_equal(
    unname(effect$overall), total(TRUE) + qt(c(0.5, 0.025, 0.975), 11) * error,
    tolerance = 1e-3
  )
})

test_that("a factor of the key that several series share is a shared slope", {
  data <- transform(sites(), arm = ifelse(region == 0, "new", "old"))
  fit <- renewal_fit(y ~ arm, data, Inf, order = 0, key = c(arm, site))
  expect_warning(renewal_boot(fit, method = "jackknife"), "`armold` rests")
})

test_that("a cluster is any column that is constant within a series", {
  data <- sites()
  fit <- renewal_fit(y ~ policy + site, data, Inf, order = 0, key = site)
  jack <- suppressWarnings(
    renewal_boot(fit, method = "jackknife", cluster = region)
  )
  expect_equal(
    sqrt(vcov(jack)["policy", "policy"]),
    glm_jackknife(y ~ policy + site, data, data$region), tolerance = 1e-4
  )
  expect_refusal(
    renewal_boot(fit, method = "jackknife", cluster = "t"), "argument",
    "constant"
  )
  expect_identical(glance(jack)$df.residual, 5)
  expect_equal(
    summary(jack, exponentiate = TRUE)$estimate[1:2],
    c(coef(fit)[[1]], exp(coef(fit)[[2]]))
  )
})
