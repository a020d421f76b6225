# Each safeguard of the search and the filter, on a case that needs it. `make
# mutate` disables them in turn. A fit must reach the dense filter's likelihood
# at a point of the higher maximum.

test_that("a frozen start's multistart finds a second maximum", {
  skip_on_cran()
  y <- c(
    2, 2, 0, 1, 5, 2, 1, 4, 2, 5, 3, 5, 2, 2, 1, 1, 0, 2, 0, 3, 2, 1, 2, 0, 2,
    3,
    2, 0, 3, 1
  )
  witness <- dense_filter(
    y, c(0.113, 0.283, 0.345), 7, latent = c(sd = 0.764, ar = 0.641),
    step = 0.25
  )
  expect_gt(renewal_fit(y, 7, 2, latent = TRUE)$loglik, witness$log - 1e-4)
})

test_that("a faint latent process is scanned along its coefficient", {
  skip_on_cran()
  y <- replace(numeric(30), c(1, 5, 13, 20, 22, 24, 25, 28, 29), 1)
  witness <- dense_filter(
    y, c(0.193, 0.339), 1, latent = c(sd = 0.653, ar = 0.802)
  )
  expect_gt(
    renewal_fit(y, 1, latent = TRUE, order = 1)$loglik, witness$log - 1e-4
  )
})

test_that("a refit tries its neighbour's other maxima", {
  y <- c(2, 2, 2, 3, 1, 2, 1, 2, 2, 1, 2, 2, 1, 2, 2, 2, 2, 2, 2, 3, 3, 2, 1, 1)
  fit <- renewal_fit(y, 3, 2)
  early <- quick_refit(fit, list(series_rows(fit$series[[1]], 1:18)))
  expect_gt(
    early$loglik, dense_filter(y[1:18], c(0.357, 1, 0.76), 3)$log - 1e-4
  )
})

test_that("a window is widened when the shock leans on its edge", {
  skip_on_cran()
  # The total falls from 999 to 354, and the second count is far from its mean.
  shifts <- seq(-3, 4, by = 0.025)
  young <- 0:354
  mixed <- function(f) {
    log_sum(vapply(shifts, f, 0) + dnorm(shifts, 0, 0.3, TRUE)) + log(0.025)
  }
  first <- mixed(function(s) {
    dbinom(
      493, 999, dense_equilibrium(shift_logit(c(0.02, 0.98), s), NULL)[1], TRUE
    )
  })
  second <- mixed(function(s) {
    h <- shift_logit(c(0.02, 0.98), s)
    log_sum(dhyper(
      young, 493, 506, 354, TRUE
    ) + outer(young, 0:280, function(n, r) {
      dbinom(r, n, h[1], TRUE) + dbinom(280 - r, 354 - n, h[2], TRUE)
    }))
  })
  model <- hazard_model(c(0.02, 0.98), c(999, 354), shock = 0.3)
  expect_close(drenewal(c(493, 280), model, TRUE), first + second, 1e-8)
})

test_that("the pilot counts work, and gives up early on what is far too slow", {
  skip_on_cran()
  path <- function(n, size) {
    list(model = hazard_model(size = size), y = rep(as.integer(0.4 * size), n))
  }
  work <- function(...) pilot_work(path(...), Inf)[["all"]]
  expect_close(work(2000, 50) / work(1000, 50), 2, 0.1)
  expect_identical(pilot_work(path(1000, 50), work(1000, 50) / 2)[["all"]], Inf)
  expect_lt(pilot_work(path(1000, 50), 1.01 * work(1000, 50))[["all"]], Inf)
  # Its stationary law settles in a few steps.
  expect_identical(
    renewal_fit(
      seeded_series(60, size = 500), 500, shock = TRUE, order = 1
    )$method,
    "exact"
  )
})

test_that("dear rolling refits score as whole fits do", {
  skip_on_cran()
  set.seed(1)
  y <- renewal_sim(renewal_open(300, 0.4, latent = c(sd = 0.3, ar = 0.8)), 600)
  scores <- renewal_cv(
    renewal_fit(y, Inf, latent = TRUE, order = 1), initial = 596
  )
  ahead <- predict(renewal_fit(y[1:599], Inf, latent = TRUE, order = 1))
  expect_close(scores$log[4], -log(ahead$pmf[1, y[600] + 1]), 2e-3)
})

test_that("a misfit whose last hazard is 0 is verified at the lower order", {
  skip_on_cran()
  y <- lynx[1:30]
  fit <- renewal_fit(y, Inf, 2, control = list(starts = 0))
  h <- coef(fit)
  expect_identical(h[["h2"]], 0)
  expected <- dpois(y[1], h[[3]] / (1 - h[[1]]), TRUE) +
    sum(mapply(inar_transition, y[-1], y[-30], h[[1]], h[[3]]))
  expect_close(fit$loglik, expected, 1e-6)
})

test_that("a latent grid is widened when a later count leans on its edge", {
  skip_on_cran()
  w <- seq(-7, 7, by = 0.01)
  first <- dnorm(w, 0, 0.2, TRUE) + dpois(5, 5 * exp(w), TRUE)
  onward <- outer(w, w, function(from, to) {
    dnorm(to, -0.95 * from, 0.2 * sqrt(1 - 0.95^2), TRUE) +
      dpois(2000, 5 * exp(to), TRUE)
  })
  model <- renewal_open(5, latent = c(sd = 0.2, ar = -0.95))
  expect_close(
    drenewal(c(5, 2000), model, TRUE),
    log_sum(first + onward) + 2 * log(0.01), 1e-6
  )
})

test_that("states that extreme hazards make all but impossible are kept", {
  hazard <- c(0.3, 1 - 1e-9, 0.3, 1e-12)
  y <- c(3, 2, 0, 6)
  expect_close(
    drenewal(y, hazard_model(hazard, 6), TRUE), dense_filter(y, hazard, 6)$log,
    1e-6
  )
})

test_that("a missing count's two explanations are both summed", {
  skip_on_cran()
  model <- renewal_open(5000, 0.9, latent = c(sd = 0.8, ar = -0.6))
  between <- seq(250, 1e6, by = 250)
  expect_close(
    drenewal(c(15000, NA, 150000), model, TRUE),
    log_sum(drenewal(cbind(15000, between, 150000), model, TRUE)) + log(250),
    1e-6
  )
})

test_that("a quasi-likelihood that stalls in rounding error has converged", {
  skip_on_cran()
  set.seed(3)
  y <- round(1e9 * runif(42, 0.2, 0.6)[-(1:2)])
  expect_true(renewal_fit(y, 1e9, 2, method = "gaussian")$converged)
})

test_that("a profile finds the latent process that drifts to suit it", {
  skip_on_cran()
  set.seed(138)
  fit <- renewal_fit(rnbinom(20, 10, mu = 20), Inf, 0, latent = TRUE)
  held <- update(fit, fixed = c(arrivals = 50), control = list(starts = 30))
  expect_lt(2 * (fit$loglik - held$loglik), qchisq(0.999, 1))
  expect_gt(confint(fit, "arrivals", level = 0.999)[2], 50)
})
