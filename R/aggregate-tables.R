# Tables that give each series of a forecast its groups, or its lead time.

# The other columns of a `table` of key columns, with a row for each of `keys`.
# One that the table lacks is an error, unless it is `optional`.
look_up <- function(table, keys, name, optional = FALSE) {
  table <- as.data.frame(table)
  labels <- intersect(names(table), names(keys))
  if (length(labels) %in% c(0, length(table))) {
    stop_data(
      name, "must have a key column of the forecast and some other column.",
      columns_words(table)
    )
  }
  table <- unique(known_spelling(table, keys))
  codes <- key_codes(table[labels])
  at <- match(key_codes(keys[labels]), codes)
  values <- table[at, setdiff(names(table), labels), drop = FALSE]
  repeated <- codes[at] %in% codes[duplicated(codes)]
  bad <- which(repeated | (!optional & !stats::complete.cases(values)))
  if (length(bad) > 0) {
    stop_data(
      name, "must have one whole row for each series, and does not for ",
      few_keys(unique(keys[bad, labels, drop = FALSE])),
      ". Correct it, or leave those series out with `subset()`."
    )
  }
  `rownames<-`(values, NULL)
}

# One sum for each series, over as many of its steps ahead as the table `over`
# gives it. Its past is in sums of as many.
lead_time_sums <- function(x, over) {
  if (is.null(x$key) || !"steps" %in% names(over) || x$cumulative) {
    stop_argument("over", over, paste(
      "a table of key columns and `steps`, for a keyed forecast that is not",
      "cumulative"
    ))
  }
  keys <- key_table(x$steps, 1)
  lead <- look_up(over[names(over) %in% c(names(keys), "steps")], keys, "over")
  lead <- whole_values(lead$steps, "steps")
  horizon <- horizons_of(x)
  series <- series_of(x$steps)
  check_values(
    lead, lead < 1 | lead > tapply(horizon, series, max), "steps",
    "a lead time outside the forecast", "Correct it, or raise `n.ahead`."
  )
  running <- vapply(x$history, is_running, NA)
  within <- replace(series, horizon > lead[series] | horizon < 1, NA)
  # A running total holds its earlier steps.
  added <- replace(within, running[series] & horizon < lead[series], NA)
  terms <- forecast_terms(x)
  terms$row <- added[terms$row]
  for (field in c("seen", "failures")) {
    terms[[field]] <- if (!is.null(terms[[field]])) {
      add_up(terms[[field]], added)
    }
  }
  partial <- add_up(x$partial %||% logical(length(added)), within) > 0
  first <- x$back + 1
  past <- Map(function(one, rows, lead) {
    from <- length(rows) + 1 - lead * rev(seq_len(length(rows) %/% lead))
    summed_outline(one, from, lead, as.vector(x$fitted)[rows])
  }, x$history, split_rows(series_lengths(x$history)), lead)
  request <- x$request
  if (!is.null(request)) {
    request$sums <- c(request$sums, list(list(by = names(keys), over = over)))
  }
  x$method <- sub("^Forecast", "Lead-time sums of the forecast", x$method)
  summed_forecast(
    x, terms, Map(summed_outline, x$steps, first, lead), past,
    unlist(lapply(past, attr, "fitted")), FALSE, request,
    replace(as.list(x$about), c("period", "unit"), list(1, "lead time")),
    partial, back = 0, reported = NULL
  )
}

# The outline of a series in sums of so many `steps`, which begin `from` these.
summed_outline <- function(one, from, steps, fitted = NULL) {
  sums <- function(values) {
    own <- matrix(values[sequence(rep(steps, length(from)), from)], steps)
    if (is_running(one)) own[steps, ] else colSums(own)
  }
  if (length(from) == 0) from <- 1
  outline <- series_outline(list(
    y = series_from(
      sums(one$y), series_times(one)[from[1]], stats::frequency(one$y) / steps
    ),
    key = one$key, index = one$index[from], running = one$running,
    size = if (!is.null(one$size)) sums(rep_len(one$size, length(one$y)))
  ))
  structure(outline, fitted = if (!is.null(fitted)) sums(fitted))
}
