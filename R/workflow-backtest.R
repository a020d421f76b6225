# Runs the whole forecaster again from past origins.

backtest <- function(x, n.ahead, origins, probs, cl) {
  panel <- quiet_panel(x$request)
  series <- panel$setup$series
  if (reads_own_counts(panel$setup$design, panel$setup$input)) {
    check_exogenous(panel$setup, "A backtest")
  }
  places <- time_places(series)
  n <- max(unlist(places))
  steps <- n.ahead %||% max(series_lengths(forecast_terms(x)$series))
  if (has_ranges(series)) stop_ranges("A backtest", range_scores_remedy)
  steps <- check_count(steps, "n.ahead", 1, n - 1)
  origins <- origin_places(origins, steps, series, places, x$calendar)
  check_cells(
    12 * steps * length(origins) * length(series), "origins", "The scores"
  )
  results <- run_tasks(
    as.list(origins), score_forecaster, cl, x$request, panel$setup, places,
    steps, probs
  )
  bad <- report_failures(results, "origin")
  new_scores(bind_rows(results[!bad]), failed = sum(bad))
}

# The last so many origins, or those at given times, as places in time.
# `origins` is NULL if the user did not give them, and otherwise a list of that.
origin_places <- function(origins, steps, series, places, calendar) {
  n <- max(unlist(places))
  most <- (n - 1) %/% steps
  origins <- if (is.null(origins)) min(most, 8) else origins[[1]]
  if (is_plain_number(origins) && length(origins) == 1) {
    return(n - steps * rev(seq_len(check_count(
      origins, "origins", 1, most,
      paste("The data hold that many origins", counted(steps, "step"), "apart.")
    ))))
  }
  wanted <- "a number of origins, or times of the data before their last"
  if (length(origins) == 0 || !is.null(dim(origins))) {
    stop_argument("origins", origins, wanted)
  }
  first <- match(seq_len(n), unlist(places))
  at <- if (is.null(calendar)) {
    match(
      round(check_numbers(origins, "origins"), 6),
      round(stacked_times(series)[first], 6)
    )
  } else {
    ticks <- unlist(lapply(series, `[[`, "ticks"))[first]
    match_ticks(ticks_like(calendar, origins, "origins"), ticks, calendar)
  }
  if (anyNA(at) || any(at == n)) {
    stop_argument("origins", format(origins[is.na(at) | at == n]), wanted)
  }
  sort(unique(at))
}

# The scores of the forecast that the rows up to `origin` would have given.
score_forecaster <- function(origin, request, setup, places, steps, probs) {
  cut <- Map(cut_series, setup$series, places, origin, origin + steps)
  rows <- sort(unlist(lapply(cut, `[[`, "rows")))
  later <- Filter(function(one) length(one$later) > 0, cut)
  if (length(later) == 0) stop_data("origins", "has one with no later count.")
  request$input <- input_rows(setup$input, rows)
  request$newdata <- later_table(later, setup$input)
  request[c("count", "pmf")] <- list(NULL, FALSE)
  x <- suppressMessages(suppressWarnings(
    with_sums(
      run_forecaster(replace(request, "sums", list(NULL))), request$sums
    )
  ))
  later <- later[series_places(
    forecast_terms(x)$series, lapply(later, `[[`, "series")
  )]
  # A series that was filled to the table's end has fewer steps to go.
  later <- Map(function(one, steps) {
    replace(one, "later", list(utils::tail(one$later, steps)))
  }, later, series_lengths(forecast_terms(x)$series))
  own <- function(value) unlist(lapply(later, value))
  first <- Find(function(one) origin %in% one$place, cut)
  at <- match(origin, first$place)
  table <- scores_of(
    x, summed_counts(x, own(function(one) one$series$y[one$later])), probs,
    first$series$index[at] %||% series_times(first$series)[at]
  )
  # A series whose rows ended early has steps that reach only to the origin.
  if (is.null(x[["terms"]])) {
    table$horizon <- as.integer(
      own(function(one) one$place[one$later]) - origin
    )
  }
  table[table$horizon > 0, , drop = FALSE]
}

# A series' `rows` of the table up to the origin, and its `later` steps: those
# after its last row, up to the place `end`.
cut_series <- function(series, place, origin, end) {
  rows <- attr(series$frame, "times")$rows %||% series$rows
  lost <- length(rows) - length(place)
  kept <- !is.na(rows) & seq_along(rows) <= lost + sum(place <= origin)
  begun <- any(!is.na(series$y[place <= origin]))
  last <- max(which(kept), 0) - lost
  list(
    series = series, place = place, lost = lost, rows = if (begun) rows[kept],
    later = if (begun && any(place > origin)) {
      which(seq_along(place) > last & place <= end)
    }
  )
}

# Those later steps as `newdata`, with everything but their counts.
later_table <- function(later, input) {
  series <- lapply(later, `[[`, "series")
  join <- function(value) bind_rows(lapply(later, value))
  counts <- if (!is.null(input$formula)) {
    all.vars(count_expression(input$formula))
  }
  variables <- setdiff(names(series[[1]]$frame), counts)
  table <- lapply(stats::setNames(nm = variables), function(name) {
    join(function(one) {
      take_rows(one$series$frame[[name]], one$lost + one$later)
    })
  })
  keys <- key_table(series, lengths(lapply(later, `[[`, "later")))
  table[names(keys)] <- keys
  if (!is.null(series[[1]]$index)) {
    table$index <- join(function(one) one$series$index[one$later])
  }
  table[[size_column]] <- join(function(one) {
    rep_len(one$series$size, length(one$place))[one$later]
  })
  table
}
