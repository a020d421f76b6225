# Tables as users keep them, against the same data kept plainly.

set.seed(6)
months <- seq(as.Date("2020-01-01"), by = "month", length.out = 37)
sales <- expand.grid(month = months[1:36], part = c("a", "b"))
sales$n <- rpois(72, 2) * (sales$part == "a" | sales$month < "2022-01-01")
sales$n[c(1, 36, 37)] <- c(1, 1, 0)
sales$price <- runif(72)
by_part <- function(formula, data = sales, order = 1, ...) {
  renewal_fit(formula, data, Inf, order, index = "month", key = "part", ...)
}

test_that("a dot with no other column is no covariate", {
  rain <- rain_data()
  plain <- coef(renewal_fit(rain$seattle, 7, order = 1))
  expect_close(
    coef(renewal_fit(seattle ~ ., rain["seattle"], 7, order = 1)), plain
  )
  expect_close(
    coef(renewal_fit(seattle ~ ., rain[1:2], 7, index = week, order = 1)), plain
  )
  expect_close(
    coef(renewal_fit(seattle ~ .^2, rain["seattle"], 7, order = 1)), plain
  )
})

test_that("series whose zeros have no row run to the end of the table", {
  sold <- sales[sales$n > 0, ]
  ahead <- function(...) predict(by_part(n ~ part, sold, absent = "zero", ...))
  expect_identical(ahead()$index, months[c(37, 37)])
  expect_identical(ahead(extend = "none")$index, months[c(37, 25)])
  filled <- by_part(n ~ part, sold, absent = "zero", extend = "both")
  expect_close(logLik(filled), logLik(by_part(n ~ part)))
  forecast <- function(...) forecast_counts(n ~ 1, key = "part", ...)$pred
  expect_close(forecast(sold, absent = "zero"), forecast(sales))
})

test_that("newdata may hold some of the keys, or a new one", {
  fit <- by_part(n ~ part + price)
  both <- data.frame(part = c("a", "b"), month = months[37], price = 0.5)
  for (ahead in list(
    predict(fit, newdata = both[2, ]), predict(fit, 1, both[2, -2])
  )) {
    expect_close(ahead$pred, predict(fit, newdata = both)$pred[2])
    expect_identical(as.character(ahead$key$part), "b")
  }
  both$part[1] <- "c"
  expect_refusal(predict(fit, newdata = both), "data", "level of `part`")
  shared <- by_part(n ~ price)
  b <- coef(shared)
  ahead <- predict(shared, newdata = both)
  expect_identical(as.character(ahead$key$part), c("b", "c"))
  mean <- b[["arrivals"]] / (1 - b[["h1"]]) *
    exp(b[["price"]] * (0.5 - mean(sales$price)))
  expect_close(ahead$pmf[2, 1:6], dpois(0:5, mean))
  expect_identical(
    outcome(list(print(ahead), plot(ahead), simulate(shared, newdata = both))),
    "ok"
  )
  bounded <- renewal_fit(n ~ 1, sales, 9, order = 0, index = month, key = part)
  expect_close(predict(bounded, newdata = both[1, ])$pred, mean(sales$n), 1e-6)
})

test_that("no exposure and no count is no information", {
  set.seed(7)
  traps <- data.frame(nights = rep(3:5, 20))
  traps$caught <- rpois(60, traps$nights)
  rate <- caught ~ offset(log(nights))
  model <- glm(rate, poisson, traps[-(1:3), ])
  traps[1:3, ] <- list(c(0, 0, NA), c(0, NA, NA))
  traps$site <- "a"
  expect_message(fit <- renewal_fit(rate, traps, Inf, order = 0), "exposure")
  expect_identical(nobs(fit), 57L)
  expect_close(logLik(fit), logLik(model), 1e-7)
  traps$caught[1] <- 2
  expect_refusal(renewal_fit(rate, traps, Inf), "data", "no exposure in row 1")
})

test_that("wholly empty rows are left out, unless they are times", {
  rain <- rain_data()[1:40, ]
  plain <- renewal_fit(seattle ~ new_york, rain, 7, order = 1)
  spaced <- rbind(NA, rain[1:9, ], list("", NA, NA), rain[10:40, ], NA)
  expect_message(
    fit <- renewal_fit(seattle ~ new_york, spaced, 7, index = week, order = 1),
    "3 wholly"
  )
  expect_close(coef(fit), coef(plain))
  expect_message(
    fit <- renewal_fit(seattle ~ new_york, spaced, 7, order = 1), "3 wholly"
  )
  expect_close(coef(fit), coef(plain))
  expect_identical(which(is.na(augment(fit, spaced)$.fitted)), c(1L, 11L, 43L))
  expect_length(renewal_fit(seattle ~ 1, spaced["seattle"], 7, order = 1)$y, 43)
  expect_length(
    suppressMessages(renewal_fit(seattle ~ 1, spaced[-1], 7, order = 1))$y, 41
  )
})

test_that("a refusal names the cause", {
  for (text in c("<5", "\u22644", "1-4", "100+", "Suppressed")) {
    error <- expect_refusal(
      renewal_fit(c("7", "n/a", text), Inf, order = 1), "data", "censored"
    )
    expect_no_match(conditionMessage(error), "NA|na.strings")
  }
  for (sep in c(";", "\t", "|")) {
    fused <- read.csv(text = gsub(",", sep, "week,y\n2020-01-06,3"))
    expect_refusal(renewal_fit(y ~ 1, fused, 7, order = 1), "data", "separator")
    expect_refusal(
      renewal_fit(y ~ 1, fused, 7, index = week, order = 1), "data", "separator"
    )
    expect_refusal(renewal_fit(fused, 7, order = 1), "data", "separator")
  }
})

set.seed(9)
plain <- data.frame(x = rep(c(2, 3, 5), 10), n = 20 + 1:30 %% 3)
plain$y <- rbinom(30, plain$n, plain$x / 10)

expect_class_is_read <- function(dress) {
  dressed <- plain
  dressed[] <- lapply(plain, dress)
  for (formula in c(cbind(y, n - y) ~ x, cbind(y, n - y) ~ offset(log(x)))) {
    fits <- lapply(
      list(plain, dressed), function(x) renewal_fit(formula, x, order = 1)
    )
    expect_close(coef(fits[[2]]), coef(fits[[1]]))
    for (fit in fits) {
      expect_close(
        predict(fit, newdata = dressed[2:3, ])$pred,
        predict(fits[[1]], newdata = plain[2:3, ])$pred
      )
    }
  }
  expect_close(
    coef(renewal_fit(dressed$y, dressed$n, order = 1)),
    coef(renewal_fit(plain$y, plain$n, order = 1))
  )
}

test_that("durations and one-column matrices are plain values", {
  expect_class_is_read(function(x) as.difftime(x, units = "days"))
  expect_class_is_read(as.matrix)
  timed <- transform(plain, x = as.difftime(x, units = "days"))
  hours <- data.frame(x = as.difftime(72, units = "hours"))
  model <- glm(y ~ x, poisson, plain)
  fit <- renewal_fit(y ~ x, timed, Inf, order = 0)
  expect_close(predict(fit, newdata = hours)$pred, fitted(model)[2], 1e-5)
  fit <- renewal_fit(y ~ as.numeric(x, units = "hours"), timed, Inf, order = 0)
  expect_close(24 * coef(fit)[2], coef(model)[2], 1e-5)
})

test_that("so are integer64", {
  skip_if_not_installed("bit64")
  expect_class_is_read(bit64::as.integer64)
})

test_that("so are units, which newdata is converted to", {
  skip_on_cran()
  skip_if_not_installed("units")
  expect_class_is_read(function(x) units::as_units(x, "km"))
  fit <- renewal_fit(
    y ~ x, transform(plain, x = units::as_units(x, "km")), Inf, order = 1
  )
  ahead <- function(x) predict(fit, newdata = data.frame(x))$pred
  expect_close(ahead(units::as_units(3000, "m")), ahead(3))
  expect_refusal(ahead(units::as_units(3, "kg")), "data", "km")
})

test_that("so are labelled values, and those declared missing are NA", {
  skip_if_not_installed("haven")
  expect_class_is_read(function(x) haven::labelled(x, c(two = 2)))
  spss <- plain
  spss$y <- haven::labelled_spss(
    replace(plain$y, 4:5, c(99, -1)), na_values = 99, na_range = c(-9, -1)
  )
  expect_close(
    logLik(renewal_fit(cbind(y, n - y) ~ x, spss, order = 0)),
    logLik(glm(cbind(y, n - y) ~ x, binomial, plain[-(4:5), ])), 1e-7
  )
  spss$x <- haven::labelled(plain$x, c(low = 2, mid = 3, high = 5))
  expect_match(
    names(coef(renewal_fit(y ~ haven::as_factor(x), spss, Inf, order = 1)))[3],
    "mid"
  )
  spss$x <- haven::labelled_spss(plain$x, na_values = 5)
  expect_refusal(renewal_fit(y ~ x, spss, Inf, order = 1), "data", "missing")
})

test_that("a row that sums the others is named", {
  set.seed(4)
  y <- rpois(24, 30)
  refused <- function(n, site = NULL) {
    fit <- tryCatch(
      renewal_fit(n ~ 1, data.frame(n), Inf, order = 0, key = site),
      renewalts_error_data = conditionMessage
    )
    if (is.character(fit)) sub(".* in row ([0-9]+),.*", "\\1", fit) else "none"
  }
  expect_identical(refused(c(y, sum(y))), "25")
  expect_identical(refused(c(sum(y), y)), "1")
  expect_identical(refused(c(y[1:12], sum(y[1:12]), y[13:24])), "13")
  expect_identical(refused(c(y, y, sum(y)), site = rep(1:2, 24:25)), "49")
  expect_identical(expect_caution(refused(c(y, sum(y) + 1)), "outlier"), "none")
  expect_identical(refused(c(1, 2^(0:9))), "none")
  years <- c(y[1:6], sum(y[1:6]), y[7:18], sum(y[7:18]), y[19:24])
  expect_identical(refused(years), "7")
  # A count that equals those above it by chance is the only one of its kind.
  lumpy <- c(2, 12, 7, 3, 1, 1, 3, 29, 3, 0, 3, 8, 41, 33, 28, y)
  expect_identical(refused(lumpy), "none")
})

test_that("digits may be grouped, and a point that may group them is refused", {
  read <- function(text) c(renewal_fit(c("12", "7", text), Inf, order = 0)$y)[3]
  for (text in c("1,689,901", "1.689.901", "1'689'901", "16,89,901")) {
    expect_identical(suppressWarnings(read(text)), 1689901L)
  }
  for (text in c("1 689", "1\u00a0689", "1,689.00", "1689,0", "'1689")) {
    expect_identical(read(text), 1689L)
  }
  for (text in c("712.004", "1.000")) {
    expect_refusal(read(text), "data", "thousands")
  }
  expect_refusal(
    renewal_fit(c(987, 1.234, 1.102), Inf, order = 1), "data", "thousands"
  )
  expect_refusal(
    renewal_fit(c(987, 950, 1.2), Inf, order = 1), "data", "thousands"
  )
  expect_close(
    coef(renewal_fit(1:3, c("9", "1,200", "8"), order = 0)), 6 / 1217, 1e-6
  )
  expect_refusal(
    renewal_fit(
      y ~ x, data.frame(y = 1:3, x = c("9", "1,200", "8")), Inf, order = 1
    ),
    "data", "thousands"
  )
  expect_refusal(
    renewal_fit(c(0.25, 0.5), 4, order = 1), "data", "\\. Counts are whole"
  )
  expect_refusal(
    renewal_fit(c("1,5,7", "2,6,9"), Inf, order = 1), "data", "separator:"
  )
})

test_that("a spreadsheet's monthly dates are named as the cause", {
  months <- seq(as.Date("2020-01-15"), by = "month", length.out = 9)
  data <- data.frame(n = 1:9, at = as.numeric(months) + 25569)
  expect_refusal(
    renewal_fit(n ~ 1, data, Inf, index = at, order = 1), "data", "1899"
  )
})
