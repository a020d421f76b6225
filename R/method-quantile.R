#' Quantiles of a forecast
#'
#' Gives the smallest count whose distribution function reaches each
#' probability.
#'
#' @param x,object A forecast from [predict.renewal_fit()] or
#'   [renewal_forecast()].
#' @param probs Probabilities. A fit's forecast with no `pmf` has only the
#'   percentiles, the limits of its intervals, and 0.1%, 0.5% and 2.5% from each
#'   end.
#' @param ... Unused.
#' @inheritParams plot.renewal_forecast
#' @return A matrix with a row for each step and a column for each probability.
#'   `summary()` puts the mean and standard deviation first. For the forecaster,
#'   it also prints which members, cycles and effects were used.
#' @seealso [as.data.frame()][plot.renewal_forecast] for the same in long form.
#' @examples
#' ahead <- renewal_forecast(discoveries, size = Inf, n.ahead = 3)
#' quantile(ahead, c(0.5, 0.9, 0.99))
#' summary(ahead)
#' as.data.frame(ahead, probs = c(0.25, 0.75))
#' @importFrom stats quantile
#' @export
quantile.renewal_forecast <- function(x,
                                      probs = c(0.025, 0.25, 0.5, 0.75, 0.975),
                                      ..., share = FALSE) {
  check_no_dots(...)
  probs <- check_numbers(probs, "probs", 0, 1)
  x <- on_scale(check_forecast(x), share)
  counts <- forecast_quantiles(x, probs)
  dimnames(counts) <- list(
    paste0(step_labels(x), ifelse(x$partial, " (partial)", "")),
    paste0(number(100 * probs, 7), "%")
  )
  counts
}

#' @rdname quantile.renewal_forecast
#' @export
summary.renewal_forecast <- function(object,
                                     probs = c(0.025, 0.25, 0.5, 0.75, 0.975),
                                     ..., share = FALSE) {
  object <- check_forecast(object, "object")
  shown <- on_scale(object, share)
  table <- cbind(
    Mean = as.vector(shown$pred), SD = as.vector(shown$se),
    stats::quantile(object, probs, ..., share = share)
  )
  if (is.null(object$about$weights)) {
    return(table)
  }
  structure(
    table,
    about = object$about, class = c("summary.renewal_forecast", class(table))
  )
}
