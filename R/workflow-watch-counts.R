# The new counts that a monitor is given.

# The steps after the fit's data, with the counts that `newdata` gives them.
watched_series <- function(fit, newdata) {
  later <- later_counts(fit, newdata, "newdata")
  zeros <- identical(fit$arguments$absent, "zero")
  series_ahead <- suppressMessages(
    future_series(fit, NULL, later$table, fills = zeros)
  )
  report_unwatched(
    key_table(fit$series, 1),
    !series_codes(fit$series) %in% series_codes(series_ahead)
  )
  series <- lapply(series_ahead, function(one) {
    y <- counts_at(later, one$rows, zeros, last_total(one$past))
    one$ranges <- range_rows(later$ranges, one$rows)
    blaming(one, check_counts(least_counts(y, one$ranges), one$size, "newdata"))
    one$y[] <- as.integer(y)
    one
  })
  list(series = series, notes = later$notes)
}

# NULL unless the series is a running total.
last_total <- function(series) {
  series$cumulated[length(series$y)]
}

report_unwatched <- function(keys, quiet) {
  if (length(keys) > 0 && any(quiet)) {
    warn(
      "newdata", "`newdata` has no new row for ", big_number(sum(quiet)),
      " series (", few_keys(lapply(keys, `[`, quiet)),
      "), so they are not watched. ",
      "If no row means a count of 0, say `absent = \"zero\"` for the baseline."
    )
  }
}

# Whether `x` is about each series of a panel. Totals choose theirs later.
is_watched <- function(x, panel) {
  if (is.null(x$subset) || is_total(x)) {
    return(rep(TRUE, length(panel$cells)))
  }
  has_keys(panel$keys, x$subset)
}

# The `panel` of the series that have new rows, with the new counts in its steps
# ahead, and the `notes` on those.
watched_panel <- function(x, newdata) {
  request <- x$request
  series <- x$history
  if (is_total(x)) series <- panel_outlines(x$forecaster$panel, FALSE)
  later <- later_counts(
    list(input = request$input, series = series, design = x["calendar"]),
    newdata, "newdata"
  )
  if (!is.null(later$ranges)) {
    stop_ranges("A forecast's monitor", "Monitor a fit from `renewal_fit()`.")
  }
  request[c("count", "newdata", "watching")] <- list(NULL, later$table, TRUE)
  # The forecast has said what there was to say of its own table.
  request$input$notes <- NULL
  read <- suppressMessages(read_panel(request, kept_design(x)))
  report_failed(read$failed, length(read$panel$cells) + NROW(read$failed))
  wanted <- is_watched(x, read$panel)
  idle <- steps_of(read$panel) == 0
  report_unwatched(read$panel$keys, wanted & idle)
  panel <- panel_part(read$panel, which(wanted & !idle))
  panel$widest <- widest_ranges(trained_panel(x$forecaster))
  if (any(panel$held)) {
    stop_missing("newdata", "a table that has the totals too")
  }
  ahead <- !is_known(panel)
  y <- unlist(Map(
    function(rows, past) {
      zeros <- identical(request$reading$absent, "zero")
      counts_at(later, rows, zeros, last_total(past))
    },
    split(panel$row[ahead], cell_series(panel)[ahead]),
    panel_outlines(panel, FALSE)
  ))
  check_counts(y, panel$size[ahead] %||% most_size, "newdata")
  panel$y[ahead] <- as.integer(y)
  list(panel = panel, notes = later$notes)
}
