# Cells and keys as they are published, against the same table made clean.

sites <- site_months()
quietly <- function(code) suppressMessages(code)
fit_months <- function(data, formula = n ~ 1, size = Inf) {
  quietly(renewal_fit(formula, data, size, order = 0, key = "site"))
}

test_that("a cell that is no count is missing, and is said once", {
  odd <- c(3, 40, 100)
  clean <- forecast_months(transform(sites, n = replace(n, odd, NA)))
  for (cell in list(-2, -999, NaN, Inf, "n/a", "#DIV/0!", "-", "\u22122")) {
    data <- transform(sites, n = replace(n, odd, cell))
    said <- capture_messages(ahead <- forecast_months(data))
    expect_match(said, "3 rows \\(3, 40, 100\\), taken as missing")
    expect_length(said, 1)
    expect_identical(ahead$notes$site, NA_character_)
    expect_identical(ahead$pred, clean$pred)
    expect_close(coef(fit_months(data)), mean(sites$n[-odd]), 1e-4)
  }
})

test_that("a column that holds no counts is refused", {
  expect_refusal(fit_months(transform(sites, n = n - 100)), "data", "changes")
  expect_refusal(fit_months(sites, site ~ 1), "data", "no numbers")
  for (share in list(sites$n / 210, sites$n / 2.1)) {
    data <- transform(sites, n = share)
    expect_refusal(fit_months(data), "data", "proportion")
  }
})

test_that("large counts with fractions are rounded", {
  data <- transform(sites, n = n + 1 / 3)
  expect_message(ahead <- forecast_months(data), "432 rows, which are rounded")
  expect_identical(ahead$pred, forecast_months(sites)$pred)
})

test_that("a count is missing where its total is odd", {
  data <- transform(sites, total = "1,000")
  data$total[5:7] <- c(-1, "n/a", 9)
  share <- mean(sites$n[-(5:7)]) / 1000
  expect_close(coef(fit_months(data, size = "total")), share, 1e-6)
  paired <- fit_months(data, cbind(n, total - n) ~ 1, NULL)
  expect_close(coef(paired), share, 1e-6)
})

test_that("a lag of the counts never reads a code for a missing one", {
  data <- transform(sites, n = replace(n, 9, -999))
  expect_refusal(fit_months(data, n ~ lag(n)), "data", "missing")
})

test_that("keys that differ only in case, spaces or form are one series", {
  skip_if_not(l10n_info()[["UTF-8"]])
  sites$site[1:36] <- "S\u00e3o Paulo"
  clean <- forecast_months(sites)
  spellings <- c(
    "s\u00e3o paulo ", "Sa\u0303o Paulo", "S\u00c3O\u00a0PAULO",
    "\uff33\u00e3o  Paulo"
  )
  for (form in c(identity, factor)) {
    data <- transform(sites, site = form(replace(site, 33:36, spellings)))
    expect_message(ahead <- forecast_months(data), "taken as one")
    expect_setequal(as.character(ahead$key$site), clean$key$site)
    expect_close(sort(ahead$pred), sort(clean$pred), 1e-6)
    expect_length(coef(fit_months(data, n ~ site)), 12)
  }
  expect_length(fit_months(data[-1])$series, 12)
  events <- quietly(renewal_counts(data[1:36, ], month, site, over = "year"))
  expect_identical(events$n, rep(12L, 3))
})

test_that("keys whose times collide stay apart", {
  sites$site[c(36, 37:72)] <- c("a ", rep("A", 36))
  ahead <- quietly(forecast_months(sites))
  expect_setequal(ahead$key$site, c("A", letters[-2][1:11]))
  expect_identical(sum(grepl("collide", ahead$notes$note)), 1L)
  expect_length(fit_months(sites[-1])$series, 12)
})

test_that("days on which only the positive tests came do not move a share", {
  set.seed(4)
  tests <- data.frame(day = days_from(120), tested = rpois(120, 2000))
  tests$n <- rbinom(120, tests$tested, 0.08)
  for (odd in list(c(110, 113, 114, 117, 119), c(60:62, 100, 105, 118, 120))) {
    data <- transform(tests, tested = replace(tested, odd, n[odd]))
    ahead <- renewal_forecast(
      n ~ 1, data, tested, newdata = data.frame(tested = 2000),
      members = "regression"
    )
    expect_ratio(ahead$pred, 160, 1.05)
  }
})
