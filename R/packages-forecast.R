#' A forecast for the forecast package
#'
#' The result of [predict.renewal_fit()], with the further fields and the class
#' that `forecast::accuracy()` and `forecast::autoplot()` need. `accuracy()` and
#' `forecast::checkresiduals()` also take the fit itself.
#'
#' @inheritParams predict.renewal_fit
#' @param h The number of steps; by default the rows of `newdata`, or 10.
#' @param fan If `TRUE`, `level` is 51, 54, ..., 99.
#' @param xreg Another name for `newdata`. Columns without names stand for the
#'   formula's variables, in order.
#' @param ... Further arguments of [predict.renewal_fit()], or of
#'   `forecast::accuracy()`.
#' @return An object of classes `forecast` and `renewal_forecast`. Its `mean` is
#'   `pred`, and its `residuals` are of type `"response"`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$seattle[1:196], size = 7, shock = TRUE, order = 1)
#' ahead <- forecast(fit, h = 12)
#' ahead$mean
#' @export
forecast.renewal_fit <- function(object, h = NULL, level = c(80, 95),
                                 newdata = NULL, ..., fan = FALSE, xreg = NULL,
                                 size = NULL) {
  fit <- check_fit(object, "object")
  check_single(
    fit, "`forecast()`", "`predict()`, or `RENEWAL()` with fabletools"
  )
  if (!is.null(xreg)) {
    if (!is.null(newdata)) {
      stop_argument("xreg", xreg, "NULL when `newdata` is given")
    }
    newdata <- xreg_columns(fit, xreg)
  }
  level <- if (check_flag(fan, "fan")) {
    seq(51, 99, by = 3)
  } else {
    sort(check_coverage(level))
  }
  count <- if (!is.null(h)) list(check_count(h, "h", 1, most_ahead))
  series_ahead <- fit_series_ahead(fit, count, newdata, size, default = 10)
  options <- function(pmf = NULL, engine = "auto", cumulative = FALSE, ...) {
    check_no_dots(...)
    forecast_series(fit, series_ahead, level, pmf, engine, cumulative)
  }
  ahead <- options(...)
  ahead[c("mean", "residuals", "model", "series")] <- list(
    ahead$pred,
    series_like(as.vector(ahead$x) - as.vector(ahead$fitted), ahead$x),
    object, "Count"
  )
  # The forecast package's own methods must come first, as they rely on each
  # other. Until it is loaded, ours serve.
  class(ahead) <- c("forecast", class(ahead))
  ahead
}

# Columns without names stand for the formula's variables, in order.
xreg_columns <- function(fit, xreg) {
  if (!is.null(colnames(xreg))) {
    return(xreg)
  }
  needed <- setdiff(
    intersect(
      recipe_reads(fit$design$recipe, TRUE), names(fit$input$variables)
    ),
    own_variables(fit$input)
  )
  if (!is.numeric(xreg) || length(xreg) == 0 ||
    !length(needed) %in% c(1, NCOL(xreg))) {
    stop_argument("xreg", xreg, paste(
      "a matrix with a column for each covariate of the fit, which has",
      if (length(needed) > 0) listing(needed) else "none"
    ))
  }
  xreg <- without_times(xreg)
  stats::setNames(
    if (length(needed) == 1) list(xreg) else asplit(xreg, 2), needed
  )
}

#' @rdname forecast.renewal_fit
#' @exportS3Method generics::accuracy renewal_fit
accuracy.renewal_fit <- function(object, ...) { # nolint: object_name_linter.
  require_package("forecast", "`accuracy()`")
  fit <- check_fit(object, "object")
  check_single(fit, "`accuracy()`", "`renewal_check()` or `renewal_cv()`")
  fitted <- stats::fitted(fit)
  y <- fit$y
  # The MASE is scaled by the changes over a cycle, so the data must hold one.
  if (length(y) <= stats::frequency(y)) {
    period <- round(shortest_cycle(fit$design))
    y <- stats::ts(y, frequency = if (period < length(y)) period else 1)
    fitted <- series_like(as.vector(fitted), y)
  }
  generics::accuracy(structure(class = "forecast", list(
    x = y, fitted = fitted, residuals = y - fitted
  )), ...)
}

# Before forecast 8.21, checkresiduals() asks how many degrees of freedom its
# Ljung-Box test has lost. Since then it asks only of an ARIMA model.
#' @exportS3Method forecast::modeldf
modeldf.renewal_fit <- function(object, ...) { # nolint: object_name_linter.
  dependence_count(check_fit(object, "object"))
}
