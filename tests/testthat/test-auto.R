test_that("the stepwise search ends where the whole grid does", {
  skip_on_cran()
  auto <- renewal_auto(discoveries, Inf)
  grid <- renewal_select(discoveries, Inf, 0:1,
    latent = c(FALSE, TRUE), zeros = c(FALSE, TRUE)
  )
  expect_identical(nrow(grid$candidates), 16L)
  expect_close(AIC(auto), min(grid$candidates$aic), 1e-4)
  expect_close(logLik(eval(auto$call)), logLik(auto), 1e-6)
  expect_true(all(auto$candidates$harmonics == 0))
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
  auto <- renewal_auto(y, Inf, shock = FALSE, latent = FALSE)
  expect_true("unaffordable" %in% auto$candidates$status)
  expect_close(logLik(auto), logLik(renewal_fit(y, Inf)), 1e-5)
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
    renewal_auto(y, Inf, order = 0, shock = TRUE, criterion = "bic"), "outlier"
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

test_that("a forecast warns if the series was too short to try a shock", {
  expect_warning(
    predict(renewal_auto(c(3, 41, 7, 19, 2), Inf)), "shock = TRUE",
    class = "renewalts_warning_dispersion"
  )
  expect_no_warning(predict(renewal_auto(c(13, 11, 17, 19, 12), Inf)))
})
