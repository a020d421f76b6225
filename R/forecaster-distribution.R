# A forecast's predictive distributions. Quantile curves stand behind those that
# are calibrated or summed, and a table of probabilities behind a fit's, which
# so stay exact. A fit's forecast with no table has only some quantiles.

forecast_quantiles <- function(x, probs) {
  counts <- if (!is.null(x$law)) {
    curve_quantiles(x$law, probs)
  } else if (is.null(x$pmf)) {
    kept <- x$quantiles
    at <- match(round(probs, 10), round(kept$probs, 10))
    if (anyNA(at)) {
      stop_argument(
        "probs", probs[is.na(at)],
        "among those that a forecast with no `pmf` keeps",
        "Forecast again with `pmf = TRUE`, or with that interval in `level`."
      )
    }
    kept$counts[, at, drop = FALSE]
  } else {
    table_quantiles(x, probs)
  }
  counts / (x$denominator %||% 1)
}

table_quantiles <- function(x, probs) {
  beyond <- max(x$beyond, 0)
  if (any(probs > 1 - beyond & probs < 1)) {
    stop_argument(
      "probs", probs,
      paste0("below 1 - ", number(beyond, 2), ", where `pmf` ends")
    )
  }
  counts <- pmf_quantiles(x$pmf, probs)
  # Rounding in the sum would stop short of the largest possible count.
  last <- max.col(x$pmf > 0, "last") - 1
  unbounded <- (x$beyond %||% 0) > 0 | (x$most %||% (0 * last)) == Inf
  counts[, probs == 1] <- ifelse(unbounded, Inf, last)
  counts
}
