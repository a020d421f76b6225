# The forecast of some of another's series. Its terms stay whole, so that its
# paths keep what was learnt from them all.

# A step of a request's `sums` may instead be the `keys` of the series to keep.
is_subset <- function(step) {
  !is.null(step$keys)
}

# Whether each row of a table that begins with the key columns is among `keys`.
has_keys <- function(table, keys) {
  key_codes(table[seq_along(keys)]) %in% key_codes(keys)
}

subset_forecast <- function(x, keys) {
  kept <- has_keys(key_table(x$steps, 1), keys)
  rows <- which(rep(kept, series_lengths(x$steps)))
  terms <- forecast_terms(x)
  terms$row <- match(terms$row, rows)
  terms[c("seen", "failures")] <- list(terms$seen[rows], terms$failures[rows])
  x$terms <- terms
  take <- function(fields, at) {
    fields <- intersect(fields, names(x))
    x[fields] <<- lapply(x[fields], take_rows, at)
  }
  take(c("x", "fitted"), rep(kept, series_lengths(x$history)))
  take(c("steps", "history"), kept)
  take(c(
    "pred", "se", "median", "lower", "upper", "pmf", "beyond", "index", "key",
    "most", "partial", "reported"
  ), rows)
  rownames(x$key) <- NULL
  if (!is.null(x$law)) x$law <- curve_rows(x$law, rows)
  if (!is.null(x$quantiles)) {
    x$quantiles$counts <- take_rows(x$quantiles$counts, rows)
  }
  own <- function(table) {
    if (NROW(table) == 0 || is_total(x)) {
      return(table)
    }
    take_rows(table, has_keys(table, keys) | is.na(table[[1]]))
  }
  x[c("notes", "failed")] <- list(own(x$notes), own(x$failed))
  x$about$ended <- own(x$about$ended)
  x$method <- sub("s of [0-9,]+ series", "s", x$method)
  x$subset <- keys
  if (!is.null(x$request)) {
    x$request$sums <- c(x$request$sums, list(list(keys = keys)))
  }
  x
}
