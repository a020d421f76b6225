#' Some series of a forecast
#'
#' Picks series by their key columns. The result is a forecast like any other,
#' to print, plot, add up, score or update. What it learnt is still from all the
#' series.
#'
#' @param x A forecast with a key.
#' @param subset A condition on the key columns.
#' @param ... Unused.
#' @return The forecast of the series that meet the condition.
#' @examples
#' ahead <- renewal_forecast(Seatbelts[, c("drivers", "front", "rear")], Inf)
#' aggregate(subset(ahead, series != "drivers"))
#' @export
subset.renewal_forecast <- function(x, subset, ...) {
  check_no_dots(...)
  x <- check_forecast(x)
  if (is.null(x$key)) {
    stop_unsupported("`subset()` needs a forecast with a key.")
  }
  if (missing(subset)) stop_missing("subset", "a condition on the key columns")
  keys <- key_table(x$steps, 1)
  # A series that has no forecast stays lacking in the subset's totals.
  others <- if (!is_total(x)) list(lacking_keys(x), x$about$ended)
  keys <- bind_rows(c(list(keys), Filter(NROW, others)))
  met <- in_data("subset", eval(substitute(subset), keys, parent.frame()), keys)
  if (!is.logical(met) || length(met) != nrow(keys) ||
    !any(met[seq_along(x$steps)], na.rm = TRUE)) {
    stop_argument("subset", deparse1(substitute(subset)), paste(
      "a condition on", listing(names(keys)), "that some series meets"
    ))
  }
  subset_forecast(x, take_rows(keys, which(met)))
}
