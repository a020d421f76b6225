# Backtests: the one loop over origins, and the forecaster's step in it.

# For each origin of these `blocks`, the `scores` that `step` gives or the error
# that stopped it. `step` also takes and returns a `state`, which passes from
# one origin to the next within a block. The blocks are the same on any `cl`,
# and so are the results.
over_origins <- function(blocks, step, cl, ...) {
  results <- run_tasks(blocks, run_block, cl, step, ...)
  do.call(c, Map(function(result, block) {
    if (inherits(result, "error")) rep(list(result), length(block)) else result
  }, results, blocks))
}

run_block <- function(origins, step, ...) {
  state <- NULL
  lapply(origins, function(origin) {
    tryCatch(error = identity, {
      result <- step(origin, state, ...)
      state <<- result$state
      result$scores
    })
  })
}

backtest <- function(x, n.ahead, origins, probs, cl, baseline) {
  request <- x$request
  panel <- forecaster_of(x)$panel
  if (reads_own_counts(panel$design, request$input)) {
    check_exogenous(
      list(design = panel$design, input = request$input), "A backtest"
    )
  }
  if (!is.null(panel$ranges) && !is.null(x[["terms"]])) {
    stop_ranges("A backtest of sums", "Backtest the series themselves.")
  }
  times <- data_times(panel)
  back <- steps_back(panel, request)
  steps <- check_count(
    n.ahead %||%
      (max(series_lengths(forecast_terms(x)$series)) - terms_back(x)),
    "n.ahead", 1 * (back == 0), length(times$time) - 1
  )
  origins <- origin_places(
    origins, steps, times, panel$design, back, panel$nowcast$max_delay %||% 0
  )
  check_cells(
    12 * (steps + back) * length(origins) * length(panel$cells), "origins",
    "The scores"
  )
  request[c("input", "newdata", "pmf")] <- list(NULL, NULL, FALSE)
  if (!is.null(request$reports)) request$reports$n.back <- back
  results <- over_origins(
    as.list(origins), score_forecaster, cl, request, panel, times, steps, probs,
    baseline
  )
  bad <- report_failures(results, "origin")
  new_scores(bind_rows(results[!bad]), failed = sum(bad), baseline = baseline)
}

# The number of past times with which each series of a forecast begins, before
# any sum.
terms_back <- function(x) {
  if (is.null(x$request$reports)) {
    return(0)
  }
  length(forecast_terms(x)$series[[1]]$y) -
    steps_of(x$forecaster$panel)[x$forecaster$series[1]]
}

# The times of a panel's data in order: the row of `times` that each `time` is,
# its `ticks`, and its `label`, which is its index or its time in a `ts`.
data_times <- function(panel) {
  known <- which(is_known(panel))
  time <- sort(unique(panel$time[known]))
  cell <- known[match(time, panel$time[known])]
  series <- cell_series(panel)[cell]
  list(
    time = time, ticks = panel$times$ticks[time],
    label = panel$times$index[time] %||% (panel$start[series] +
      (cell - cells_before(panel)[series] - 1) / panel$frequency)
  )
}

usual_origins <- 8

# The last so many origins, or those at given times, as places among the
# `times`. `origins` is NULL if the user did not give them, and otherwise a list
# of that.
origin_places <- function(origins, steps, times, design, back, unfinished) {
  calendar <- design$calendar
  n <- length(times$time)
  last <- n - unfinished - steps
  apart <- if (steps > 0) steps else back
  # By default they meet every season, while half of the data are left to learn.
  if (is.null(origins)) {
    span <- min(max(design$period), last - n / 2)
    apart <- max(apart, ceiling(span / usual_origins))
  }
  most <- (last - back - 1) %/% apart + 1
  origins <- if (is.null(origins)) min(most, usual_origins) else origins[[1]]
  if (is_plain_number(origins) && length(origins) == 1) {
    return(last + apart - apart * rev(seq_len(check_count(
      origins, "origins", 1, most,
      paste("The data hold that many origins", counted(apart, "step"), "apart.")
    ))))
  }
  wanted <- "a number of origins, or times of the data before their last"
  if (length(origins) == 0 || !is.null(dim(origins))) {
    stop_argument("origins", origins, wanted)
  }
  at <- if (is.null(calendar)) {
    match(round(check_numbers(origins, "origins"), 6), round(times$label, 6))
  } else {
    match_time_index(
      time_index_like(calendar, origins, "origins"), times$ticks, calendar
    )
  }
  if (anyNA(at) || any(at == n)) {
    stop_argument("origins", format(origins[is.na(at) | at == n]), wanted)
  }
  sort(unique(at))
}

# The scores of the forecast that the panel would have given at an `origin`.
score_forecaster <- function(origin, state, request, panel, times, steps, probs,
                             baseline) {
  end <- min(origin + steps, length(times$time))
  panel <- without_holiday_outliers(
    panel_as_of(panel, times$time[origin], times$time[end])
  )
  # A total leaves out a series that has ended.
  if (!all(vapply(request$sums, is_subset, NA)) && steps > 0) {
    counted <- !is.na(panel$actual) & !is_known(panel)
    later <- tabulate(cell_series(panel)[counted], length(panel$cells))
    kept <- later > 0 | silent_steps(panel) <= longest_delay[["steps"]]
    panel <- panel_part(panel, which(kept))
  }
  x <- suppressMessages(suppressWarnings(with_sums(
    forecast_panel(list(panel = panel), replace(request, "sums", list(NULL))),
    request$sums
  )))
  panel <- panel_part(panel, x$forecaster$series)
  panel$known <- panel$known - terms_back(x)
  actual <- summed_counts(x, panel$actual[!is_known(panel)])
  ahead <- !is_known(panel)
  table <- scores_of(
    x, actual, probs, times$label[origin], baseline,
    panel$scored[cell_series(panel)[ahead], , drop = FALSE]
  )
  # A series that is closed at some of the table's times skips those horizons.
  if (!is_total(x)) {
    time <- panel$time[ahead][!is.na(forecast_terms(x)$row)]
    table$horizon <- match(time, times$time) - as.integer(origin)
  }
  list(scores = table)
}
