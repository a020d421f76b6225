#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' @importFrom generics forecast
#' @export
generics::forecast

#' A fit as data frames
#'
#' Methods for the generics that broom and other table makers use.
#'
#' @param x A fit from [renewal_fit()].
#' @param conf.int Whether to add intervals from [confint.renewal_fit()].
#' @param conf.level Their coverage.
#' @param data A data frame with a row for each time, to which the columns are
#'   added; by default the fit's own variables.
#' @param ... Ignored, as these generics require.
#' @return `tidy()` gives a row for each coefficient: `term`, `estimate`,
#'   `std.error`, `statistic` and `p.value`. `glance()` gives one row:
#'   `logLik`, `AIC`, `BIC`, `nobs`, `df`, `method`, `likelihood` (`"exact"` or
#'   `"quasi"`) and `converged`. `augment()` gives a row for each time, with
#'   `.time`, the count `.observed`, `.fitted`, the response residual `.resid`
#'   and the Pearson residual `.std.resid`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(seattle ~ new_york, data = rain, size = 7)
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' head(augment(fit))
#' @export
tidy.renewal_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  values <- coefficient_table(check_fit(x, "x"))
  table <- data.frame(rownames(values), values, row.names = NULL)
  names(table) <- c("term", "estimate", "std.error", "statistic", "p.value")
  if (check_flag(conf.int, "conf.int")) {
    check_number(conf.level, "conf.level", 0, 1, open = c(TRUE, TRUE))
    limits <- unname(stats::confint(x, level = conf.level))
    table$conf.low <- limits[, 1]
    table$conf.high <- limits[, 2]
  }
  table
}

#' @rdname tidy.renewal_fit
#' @export
glance.renewal_fit <- function(x, ...) {
  data.frame(
    logLik = check_fit(x, "x")$loglik, AIC = stats::AIC(x), BIC = stats::BIC(x),
    nobs = stats::nobs(x), df = free_count(x), method = x$method,
    likelihood = if (is_quasi(x)) "quasi" else "exact", converged = x$converged
  )
}

#' @rdname tidy.renewal_fit
#' @export
augment.renewal_fit <- function(x, data = NULL, ...) {
  x <- check_fit(x, "x")
  y <- as.vector(x$y)
  if ("newdata" %in% names(list(...))) {
    stop_unsupported(
      "`augment()` takes no `newdata`. Use `predict()` for the future."
    )
  }
  if (is.null(data)) {
    data <- data.frame(row.names = seq_along(y))
    kept <- Filter(function(v) NROW(v) == length(y), x$design$covariates$data)
    for (name in names(kept)) data[[name]] <- kept[[name]]
  } else if (!is.data.frame(data) || nrow(data) != length(y)) {
    stop_argument("data", data, paste("a data frame with", length(y), "rows"))
  }
  steps <- one_step(x)
  data[c(".time", ".observed", ".fitted", ".resid", ".std.resid")] <- list(
    as.vector(stats::time(x$y)), y, steps$mean, y - steps$mean,
    pearson_residuals(y, steps)
  )
  data
}

#' A forecast for the forecast package
#'
#' The result of [predict.renewal_fit()], with the further fields and the class
#' that `forecast::accuracy()` and `forecast::autoplot()` need.
#'
#' @inheritParams predict.renewal_fit
#' @param h The number of steps; by default the rows of `newdata`, or 10.
#' @param ... Further arguments of [predict.renewal_fit()].
#' @return An object of classes `forecast` and `renewal_forecast`. Its `mean` is
#'   `pred`, and its `residuals` are of type `"response"`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$seattle[1:196], size = 7, shock = TRUE)
#' ahead <- forecast(fit, h = 12)
#' ahead$mean
#' @export
forecast.renewal_fit <- function(object, h = NULL, level = c(80, 95),
                                 newdata = NULL, ...) {
  columns <- as_columns(newdata, "newdata")
  h <- h %||% if (length(columns) > 0) NROW(columns[[1]]) else 10
  ahead <- stats::predict(
    object, check_count(h, "h", 1, 1e6), newdata, sort(check_levels(level)), ...
  )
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
