# Which series a forecast has: puts them on one calendar, for a total or a hub
# file; finds those that it lacks; and picks some.

# Each series is forecast from its own last row. If they stop at different
# times, this is the forecast from the table's last time instead: a late series
# has missing counts up to it, and one that has ended is left out.
aligned_forecast <- function(x) {
  if (is.null(x$key) || is_total(x) || is.null(x$forecaster) ||
    !may_be_ragged(x)) {
    return(x)
  }
  whole <- quietly(align_forecast(x$forecaster, x))
  if (is.null(x$subset)) whole else subset_forecast(whole, x$subset)
}

align_forecast <- function(forecaster, x) UseMethod("align_forecast")

# The steps that a late series gains need covariates that the panel lacks, so
# the table is read again. Nothing is trained again.
#' @export
align_forecast.renewal_forecaster <- function(forecaster, x) { # nolint
  request <- x$request
  if (is.null(request$input) || isTRUE(request$input$aligned) ||
    !is.null(request$reports)) {
    return(x)
  }
  request$input$aligned <- TRUE
  carry_forecast(x, request)
}

# A series with no steps ahead, for want of `newdata`, may be one that ended.
may_be_ragged <- function(x) {
  are_ragged(x$history) || nrow(lacking_keys(x)) > NROW(x$failed)
}

are_ragged <- function(all) {
  all <- all[series_lengths(all) > 0]
  if (length(all) < 2) {
    return(FALSE)
  }
  ends <- step_clock(all)[cumsum(series_lengths(all))]
  silent <- vapply(all, function(one) {
    length(one$y) - max(which(!is.na(imputed_counts(one))), 0)
  }, 0)
  any(ends != ends[1]) || diff(range(silent)) > longest_delay[["steps"]]
}

# The keys of the series that were asked for, have not ended, and have no
# forecast: they failed, or `newdata` has no row for them.
lacking_keys <- function(x) {
  keys <- if (!is.null(x$request$input)) x$forecaster$panel$keys
  if (length(keys) == 0) {
    return(data.frame())
  }
  if (NROW(x$failed) > 0) {
    keys <- rbind(keys, stats::setNames(x$failed[seq_along(keys)], names(keys)))
  }
  if (!is.null(x$subset) && !is_total(x)) {
    keys <- take_rows(keys, has_keys(keys, x$subset))
  }
  codes <- key_codes(keys)
  known <- c(
    series_codes(forecast_terms(x)$series),
    if (NROW(x$about$ended) > 0) key_codes(x$about$ended)
  )
  keys[!duplicated(codes) & !codes %in% known, , drop = FALSE]
}

# The forecast with a note on each series that `whole`, such as "the total",
# leaves out. Those that it lacks get a warning too, with the `consequence`.
with_omissions_noted <- function(x, whole, consequence) {
  ended <- x$about$ended
  lacking <- lacking_keys(x)
  # One mistyped date, far ahead, makes every other series seem to have ended.
  if (NROW(ended) > length(x$steps)) {
    words <- c(
      "Of ", big_number(nrow(ended) + length(x$steps)), " series, ",
      big_number(nrow(ended)), " end long before the table does, so ", whole,
      " lacks them. Check the last times of ",
      few_keys(key_table(x$steps, 1), 3), "."
    )
    if (length(x$steps) == 1) abort("data", words)
    warn("ended", words)
  }
  if (nrow(lacking) > 0) {
    warn(
      "partial", "There is no forecast for ", big_number(nrow(lacking)),
      " series (", few_keys(lacking), "), so ", consequence, ". ",
      if (NROW(x$failed) > 0) "Correct the faults that `$failed` lists. ",
      if (nrow(lacking) > NROW(x$failed)) "Give `newdata` for every series. ",
      "Or drop those series from the data."
    )
  }
  noted <- function(x, keys, ...) {
    with_forecast_notes(x, rep(paste0(...), NROW(keys)), keys)
  }
  x <- noted(x, ended, "This series has ended, and is left out of ", whole, ".")
  noted(x, lacking, "This series has no forecast, so ", consequence, ".")
}

# A series at fault has counts, so a `whole` without it would be too low.
check_none_failed <- function(x, whole) {
  faulty <- !endsWith(x$failed$message %||% character(), no_counts)
  if (any(faulty)) {
    abort(
      "data", "There is no forecast for ",
      few_keys(x$failed[faulty, -ncol(x$failed), drop = FALSE]), ", so ", whole,
      " would be too low. Correct the faults that `$failed` lists, or drop ",
      "those series. The first: ", x$failed$message[faulty][1]
    )
  }
}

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
