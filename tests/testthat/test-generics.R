rain <- rain_data()
fit <- renewal_fit(
  seattle ~ new_york, rain, 7, shock = TRUE, order = 1, se = "information"
)

test_that("tidy(), glance() and augment() lay out the fit", {
  table <- tidy(fit, conf.int = TRUE, conf.level = 0.9)
  expect_identical(table$term, c("h1", "h2", "new_york", "shock"))
  expect_close(
    table$p.value[3],
    pchisq(coef(fit)[3]^2 / vcov(fit)[3, 3], 1, lower.tail = FALSE)
  )
  expect_true(
    all(table$conf.low < table$estimate & table$estimate < table$conf.high)
  )
  expect_close(glance(fit)$AIC, 8 - 2 * logLik(fit))
  rows <- augment(fit)
  expect_identical(rows$new_york, rain$new_york)
  expect_close(rows$.fitted + rows$.resid, rain$seattle)
})

test_that("lmtest works on fits", {
  skip_if_not_installed("lmtest")
  expect_close(
    lmtest::coeftest(fit)[, "z value"], coef(fit) / sqrt(diag(vcov(fit)))
  )
  smaller <- update(fit, . ~ 1)
  statistic <- 2 * (logLik(fit) - logLik(smaller))
  expect_close(lmtest::lrtest(smaller, fit)$Chisq[2], statistic)
  expect_close(lmtest::lrtest(fit, "new_york")$Chisq[2], statistic)
  plain <- renewal_fit(rain$seattle, 7, order = 1)
  expect_identical(lmtest::lrtest(update(plain, order = 0), plain)$Df[2], 1)
})

test_that("the forecast package takes a forecast, in any order of attaching", {
  skip_on_cran()
  skip_if_not_installed("forecast")
  for (packages in list(
    c("renewalts", "forecast"), c("forecast", "renewalts")
  )) {
    expect_identical(in_new_session(bquote({
      for (package in .(packages)) library(package, character.only = TRUE)
      y <- ts(.(rain$seattle[1:72]), start = 2000, frequency = 12)
      ahead <- forecast(
        renewal_fit(window(y, end = c(2004, 12)), 7, order = 1), h = 12
      )
      error <- accuracy(ahead, y)["Test set", "MAE"]
      pdf(NULL)
      # An older forecast uses what a newer ggplot2 deprecates.
      suppressWarnings(print(autoplot(ahead)))
      cat(isTRUE(all.equal(error, mean(abs(y[61:72] - ahead$pred)))), "\n")
    })), "TRUE ")
  }
})

test_that("update() changes what it is told to, with the data out of scope", {
  made <- local({
    table <- rain
    units <- 7
    renewal_fit(seattle ~ new_york, table, units, order = 1)
  })
  expect_identical(coef(update(made, shock = TRUE)), coef(fit))
  expect_identical(
    coef(update(made, . ~ 1)), coef(renewal_fit(rain$seattle, 7, order = 1))
  )
  expect_identical(
    coef(update(renewal_fit(seattle ~ 1, rain, 7, order = 1), . ~ new_york)),
    coef(made)
  )
  expect_identical(nobs(update(made, data = rain[1:50, ])), 50L)
  expect_identical(update(made, order = 2, evaluate = FALSE)$order, 2)
  expect_refusal(update(made, oder = 2), "argument", "order")
})

test_that("a saved fit works in a new session, and holds only what it needs", {
  skip_on_cran()
  make <- function() {
    ballast <- numeric(1e6)
    power <- 2
    table <- rain
    renewal_fit(
      seattle ~ I(new_york^power), table, 7,
      harmonics = 1, period = 52, order = 1
    )
  }
  made <- make()
  expect_lt(length(serialize(made, NULL)), 1e5)
  file <- tempfile(fileext = ".rds")
  on.exit(unlink(file))
  saveRDS(made, file)
  future <- data.frame(new_york = 3)
  expect_identical(in_new_session(bquote({
    library(renewalts)
    fit <- readRDS(.(file))
    pdf(NULL)
    plot(fit)
    renewal_boot(fit, 3)
    cat(
      sprintf("%.10f\n", predict(fit, newdata = data.frame(new_york = 3))$pred)
    )
  })), sprintf("%.10f", predict(made, newdata = future)$pred))
})

test_that("what is asked for at the console is printed there", {
  fit <- renewal_fit(VanKilled ~ 1, Seatbelts, Inf, harmonics = 1, order = 1)
  uses <- list(
    coef, vcov, logLik, AIC, nobs, formula, terms, fitted, residuals, predict,
    summary, update, confint, simulate, model.frame, model.matrix, df.residual,
    extractAIC, drop1, tidy, glance, augment, renewal_check, renewal_states,
    function(fit) anova(update(fit, order = 0), fit)
  )
  for (use in uses) expect_true(withVisible(use(fit))$visible)
})
