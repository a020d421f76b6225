y <- as.vector(seeded_series(60, size = 7))
clean <- renewal_fit(y, 7, order = 1)

expect_same_fit <- function(input, reference = clean) {
  fit <- renewal_fit(input, 7, order = 1)
  expect_identical(as.vector(fit$y), as.vector(reference$y))
  expect_identical(coef(fit), coef(reference))
  invisible(fit)
}

test_that("the forms in which users hold counts give one fit", {
  weeks <- factor(rep(1:60, y), levels = 1:60)
  for (input in list(
    as.double(y), y * (1 - 2e-16), ts(y, frequency = 4), matrix(y),
    data.frame(y),
    table(weeks), tapply(y, 1:60, sum), as.character(y),
    factor(y, levels = 7:0),
    paste0(" ", y, ".0"), I(y), setNames(y, 60:1)
  )) {
    expect_same_fit(input)
  }
  expect_same_fit(y > 3, renewal_fit(as.integer(y > 3), 7, order = 1))
  skip_if_not_installed("tibble")
  expect_same_fit(tibble::tibble(y))
})

test_that("a dated series keeps its time, and a skipped date is NA", {
  skip_on_cran()
  skip_if_not_installed("xts")
  gappy <- renewal_fit(replace(y, c(10, 11), NA), 7, order = 1)
  months <- seq(as.Date("2001-03-01"), by = "month", length.out = 60)
  indexes <- list(
    list(as.Date("2020-01-06") + 7 * 0:59, 365.25 / 7), list(months, 12),
    list(months - 1, 12), list(zoo::as.yearmon(months), 12),
    list(zoo::as.yearqtr(2000 + 0:59 / 4), 4),
    list(
      seq(
        as.POSIXct("2021-03-01", "Europe/Paris"),
        by = "DSTday", length.out = 60
      ), 365.25
    ),
    list(as.POSIXct("2021-03-01", "UTC") + 3600 * 0:59, 24)
  )
  for (index in indexes) {
    for (make in list(zoo::zoo, xts::xts)) {
      series <- make(y, index[[1]])
      expect_equal(frequency(expect_same_fit(series)$y), index[[2]])
      expect_refusal(
        renewal_fit(series[-(10:11)], 7, order = 1), "data", "no zeros"
      )
      fit <- renewal_fit(series[-(10:11)], 7, absent = "missing", order = 1)
      expect_close(coef(fit), coef(gappy), 1e-6)
    }
  }
  expect_identical(
    start(renewal_fit(zoo::zoo(y, months), 7, order = 1)$y), c(2001, 3)
  )
  both <- zoo::zoo(cbind(count = y, x = sin(1:60)), months)
  expect_identical(frequency(renewal_fit(count ~ x, both, 7, order = 1)$y), 12)
  filled <- suppressMessages(
    renewal_fit(count ~ x, both[-5], 7, absent = "missing", order = 1)
  )
  expect_match(filled$notes, "interpolated", all = FALSE)
})

test_that("an irregular index is refused at its first fault", {
  skip_if_not_installed("zoo")
  days <- as.Date("2020-01-06") + 7 * 0:59
  for (moved in c(1, 3, 6)) {
    expect_refusal(
      renewal_fit(
        zoo::zoo(y, replace(days, 20, days[20] + moved)), 7, order = 1
      ), "data",
      "irregular index at position 20"
    )
  }
  set.seed(1)
  expect_refusal(
    renewal_fit(zoo::zoo(y, days[1] + sort(sample(400, 60))), 7, order = 1),
    "data",
    "irregular"
  )
  twice <- suppressWarnings(zoo::zoo(y, replace(days, 5, days[4])))
  expect_refusal(renewal_fit(twice, 7, order = 1), "data", "position 5")
})

test_that("a skipped level is NA from tapply(), and ambiguous in a table", {
  y[1] <- 0
  expect_message(
    expect_same_fit(
      tapply(y[-9], (1:60)[-9], sum),
      renewal_fit(replace(y, 9, NA), 7, order = 1)
    ), "skips"
  )
  expect_refusal(
    renewal_fit(table(c(1, 2, 2, 3, 5, 6)), 7, order = 1), "data",
    "gaps and no zeros"
  )
  expect_refusal(
    renewal_fit(tapply(y, as.character(1:60), sum), 7, order = 1), "data",
    "increase"
  )
})

test_that("a row with an NA count keeps its place", {
  data <- data.frame(count = replace(y, c(1, 30), NA), x = sin(1:60))
  fit <- renewal_fit(cbind(count, 7 - count) ~ x, data, fixed = c(x = 0))
  expect_close(logLik(fit), logLik(renewal_fit(data$count, 7, order = 1)), 1e-7)
  expect_identical(c(nobs(fit), length(fitted(fit))), c(58L, 60L))
})

test_that("each bad value is named, with its place", {
  bad <- list(fractional = 2.5, `above .size` = 8, point = "1.000")
  for (cause in names(bad)) {
    expect_refusal(
      renewal_fit(replace(y, c(13, 20), bad[[cause]]), 7, order = 1), "data",
      paste0(cause, ".*position 13")
    )
  }
})

test_that("other faults in the input are named", {
  data <- data.frame(y, x = sin(1:60), n = replace(rep(7, 60), 4, 8))
  expect_refusal(renewal_fit(y, order = 1), "argument", "`size` is missing")
  expect_error(
    renewal_fit(y, data$n[-1], order = 1), "`size`", class = "renewalts_error"
  )
  expect_refusal(
    renewal_fit(cbind(y, 7 - y) ~ x, data, 8, order = 1), "argument",
    "row total"
  )
  expect_refusal(renewal_fit(data, 7, order = 1), "data", "3 columns")
  expect_refusal(renewal_fit(cbind(y, y), 7, order = 1), "data", "2 columns")
  expect_refusal(renewal_fit(c(1, NA, 2), 7, order = 1), "data", "too few")
  expect_refusal(
    renewal_fit(y, 7, oder = 2, order = 1), "argument", "Did you mean `order`"
  )
  expect_refusal(
    renewal_fit(y ~ x, data, 7, shok = TRUE, order = 1), "argument", "`shock`"
  )
  expect_refusal(renewal_fit(Sys.Date() + y, 7, order = 1), "argument", "Date")
  expect_refusal(
    renewal_fit(y ~ w, data, 7, order = 1), "data", "'w' is not found"
  )
  expect_refusal(
    renewal_fit(y ~ x - 1, data, 7, order = 1), "argument", "intercept"
  )
  data$x[c(8, 9)] <- NA
  expect_refusal(renewal_fit(y ~ x, data, 7, order = 1), "data", "`x` in row 8")
  data$x <- replace(as.character(1:60), 5, "?")
  expect_refusal(renewal_fit(y ~ x, data, 7, order = 1), "data", "text.*row 5")
})

test_that("aliased columns are named", {
  data <- data.frame(y, x = sin(1:60), one = 0.1)
  expect_refusal(
    renewal_fit(y ~ x + I(2 * x + 1), data, 7, order = 1), "data",
    "I\\(2 \\* x \\+ 1\\)"
  )
  expect_refusal(
    renewal_fit(y ~ one + x, data, 7, order = 1), "data", "`one` is aliased"
  )
  expect_refusal(
    renewal_fit(y ~ x, data, 7, harmonics = 1, period = 2 * pi, order = 1),
    "data", "`x`"
  )
  expect_named(
    coef(renewal_fit(y, 7, harmonics = 2, period = 4, order = 1)),
    c("h1", "h2", "cos1", "sin1", "cos2")
  )
})

test_that("a formula works without data, and with its arguments in any order", {
  x <- sin(1:60)
  fit <- renewal_fit(y ~ x, size = 7, order = 1)
  expect_identical(
    coef(
      renewal_fit(data = data.frame(y, x), formula = y ~ ., size = 7, order = 1)
    ),
    coef(fit)
  )
  expect_identical(coef(renewal_fit(y ~ 1, size = 7, order = 1)), coef(clean))
})
