days_from <- function(n, first = "2024-01-01") as.Date(first) + seq_len(n) - 1

months_from <- function(n, first = "2018-01-01") {
  seq(as.Date(first), by = "month", length.out = n)
}

forecast_counts <- function(...) renewal_forecast(..., size = Inf)

# Twelve sites with Poisson counts of mean 100 in each month of 2018 to 2020.
site_months <- function() {
  set.seed(1)
  data <- expand.grid(
    month = months_from(36), site = letters[1:12], stringsAsFactors = FALSE
  )
  data$n <- rpois(432, 100)
  data
}

forecast_months <- function(data, ..., formula = n ~ 1) {
  forecast_counts(formula, data, index = "month", key = "site", ...)
}

# Every ratio of `actual` to `expected` is within this `factor` of 1.
expect_ratio <- function(actual, expected, factor) {
  expect_close(log(actual / expected), 0, log(factor))
}

expect_caution <- function(code, kind, pattern = NULL) {
  testthat::expect_warning(
    value <- code, pattern, class = paste0("renewalts_warning_", kind)
  )
  invisible(value)
}

expect_note <- function(x, pattern) {
  testthat::expect_match(x$notes$note, pattern, all = FALSE)
}
