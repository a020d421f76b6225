test_that("the stepwise search ends where the whole grid does", {
  skip_on_cran()
  for (y in list(discoveries, Seatbelts[, "VanKilled"])) {
    auto <- renewal_auto(y, Inf, harmonics = 0)
    grid <- renewal_select(y, Inf, 0:1, c("none", "gamma"),
      feedback = c(FALSE, TRUE), zeros = c(FALSE, TRUE)
    )
    expect_close(AIC(auto), min(grid$candidates$aic), 1e-4)
    expect_close(logLik(eval(auto$call)), logLik(auto), 1e-6)
  }
})

test_that("a latent process is found where nothing else will do", {
  set.seed(1)
  slow <- plogis(arima.sim(list(ar = 0.9), 300, sd = 0.2))
  fit <- renewal_fit(rbinom(300, 12, slow), 12)
  expect_true(fit$spec$latent)
  expect_close(coef(fit)[["latent_ar"]], 0.9, 0.1)
})

test_that("a fit with no order is chosen, holding what is given", {
  set.seed(1)
  sunday <- 1 * (1:1000 %% 7 == 0)
  drift <- c(arima.sim(list(ar = 0.9), 1000, sd = 0.15))
  y <- rpois(1000, 10 * 0.5^sunday * exp(drift))
  fit <- renewal_fit(y ~ sunday, size = Inf)
  expect_close(exp(coef(fit)[["sunday"]]), 0.5, 0.03)
  expect_match(printed(fit), "Chosen by AIC")
  expect_false(renewal_fit(y, Inf, feedback = FALSE)$spec$feedback)
  for (named in list(
    renewal_fit(y, Inf, 1), renewal_fit(y, Inf, method = "cls"),
    renewal_fit(y, Inf, start = c(h1 = 0.3))
  )) {
    expect_named(coef(named), c("h1", "arrivals"))
  }
  expect_false(is.null(update(named, order = NULL, start = NULL)$candidates))
})

test_that("counts that vary too little are not taken for persistent", {
  set.seed(1)
  for (i in 1:20) {
    expect_named(coef(renewal_fit(rbinom(200, 12, 0.7), Inf)), "arrivals")
  }
})

test_that("an argument that is given is held, and a period brings harmonics", {
  auto <- renewal_auto(fdeaths, Inf, order = 0, latent = FALSE)
  expect_true(all(auto$candidates$order == 0 & !auto$candidates$latent))
  expect_true(all(c("cos1", "shock") %in% names(coef(auto))))
  expect_output(renewal_auto(fdeaths[1:20], Inf, trace = TRUE), "order 0")
})

test_that("a short or nearly empty series gets a fit that can forecast", {
  for (y in list(c(1, 0, 2), numeric(30), c(numeric(20), 1, numeric(9)))) {
    for (size in c(Inf, 5)) {
      fit <- renewal_auto(y, size)
      expect_close(predict(fit)$pred, mean(y), 1e-4)
    }
  }
})

test_that("candidates that cost too much are shown, and passed over", {
  skip_on_cran()
  set.seed(1)
  y <- renewal_sim(renewal_open(2e5, 0.7), 60)
  auto <- renewal_auto(
    y, Inf, order = 0:2, shock = FALSE, latent = FALSE, feedback = FALSE
  )
  expect_true("unaffordable" %in% auto$candidates$status)
  expect_close(logLik(auto), logLik(renewal_fit(y, Inf, order = 1)), 1e-5)
})

test_that("advice names no effect that the search has passed over", {
  set.seed(1)
  y <- replace(rpois(150, 5), 70, 90)
  remedy <- function(fit) renewal_check(fit)$remedy
  auto <- expect_caution(
    renewal_auto(y, Inf, order = 0, latent = FALSE, shock = FALSE), "outlier"
  )
  expect_match(remedy(auto), "`shock = TRUE` or `latent = TRUE`")
  auto <- expect_caution(
    renewal_auto(
      y, Inf, order = 0, shock = TRUE, latent = c(FALSE, TRUE),
      criterion = "bic"
    ), "outlier"
  )
  expect_false(auto$spec$latent)
  expect_no_match(remedy(auto), "latent")
  expect_match(remedy(expect_caution(eval(auto$call), "outlier")), "latent")
})

test_that("a hopeless candidate is given up, and not verified at any cost", {
  skip_on_cran()
  table <- renewal_auto(30 * lynx, Inf, latent = FALSE, order = 1:2)$candidates
  expect_setequal(table$status[table$order == 2], "unaffordable")
})

test_that("several values of an argument are searched among", {
  skip_on_cran()
  y <- rain_data()$seattle
  table <- renewal_auto(
    y, 7, order = c(0, 2), harmonics = 1:2, period = 52
  )$candidates
  expect_setequal(table$order, c(0, 2))
  expect_setequal(table$harmonics, 1:2)
  expect_close(
    AIC(
      renewal_auto(
        y, 7, order = 0:2, shock = FALSE, latent = FALSE, zeros = FALSE
      )
    ),
    min(vapply(0:2, function(p) AIC(renewal_fit(y, 7, p)), 0)), 1e-5
  )
})

test_that("a series of any length gets the shock that it plainly needs", {
  skip_if_not_installed("MASS")
  for (y in list(c(3, 41, 7, 19, 2), c(numeric(20), 14, numeric(9), 25))) {
    expect_no_warning(ahead <- predict(renewal_fit(y, Inf)))
    truth <- MASS::fitdistr(y, function(x, size) {
      dnbinom(x, size, mu = mean(y))
    }, list(size = 1), method = "Brent", lower = 1e-3, upper = 50)
    expect_close(
      ahead$upper[, 2], qnbinom(0.975, truth$estimate, mu = mean(y))
    )
  }
  expect_false(renewal_fit(c(13, 11, 17, 19, 12), Inf)$spec$shock)
})

test_that("no mean of a chosen model rests on a log-normal tail", {
  wild <- renewal_open(0.5, latent = c(sd = 3, ar = 0.8))
  set.seed(3)
  y <- renewal_sim(wild, 150)
  expect_no_warning(ahead <- predict(renewal_fit(y, Inf), 20, pmf = FALSE))
  expect_lt(max(ahead$pred), 2 * mean(y))
  # A latent process that the user lists is judged by its AIC alone.
  expect_true(renewal_auto(y, Inf, latent = c(FALSE, TRUE))$spec$latent)
})

test_that("a shock is chosen where the dependence is out of reach", {
  skip_on_cran()
  set.seed(1)
  sites <- data.frame(site = rep(1:40, each = 25))
  swings <- exp(c(arima.sim(list(ar = 0.6), 1000, sd = 0.6)))
  sites$y <- rpois(1000, 5000 * exp(rnorm(40))[sites$site] * swings)
  fit <- renewal_fit(y ~ (1 | site), sites, Inf)
  named <- renewal_fit(y ~ (1 | site), sites, Inf, order = 0, shock = "gamma")
  expect_lte(AIC(fit), AIC(named) + 0.01)
})

test_that("beside a random level, the search stops at order 1", {
  set.seed(1)
  sites <- data.frame(site = rep(1:6, each = 40))
  sites$y <- c(sapply(1:6, function(arrivals) {
    renewal_sim(renewal_open(arrivals / 2, c(0.3, 0.5)), 40)
  }))
  tried <- function(...) {
    renewal_auto(y ~ (1 | site), sites, Inf, latent = FALSE, ...)$candidates
  }
  expect_equal(max(tried()$order), 1)
  expect_equal(max(tried(order = 0:2)$order), 2)
})
