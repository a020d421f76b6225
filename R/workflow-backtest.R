# The backtest of a forecast.

forecast_backtest <- function(x, n.ahead, refit, probs, baseline) {
  x <- check_own_forecast(x, "fit", "A backtest")
  if (!refit) stop_argument("refit", refit, "TRUE for a forecast")
  request <- x$request
  panel <- x$forecaster$panel
  check_exogenous(c(panel["design"], request["input"]), "A backtest")
  if (!is.null(panel$ranges) && !is.null(x$terms)) {
    stop_ranges("A backtest of sums", "Backtest the series themselves.")
  }
  times <- data_times(panel)
  back <- steps_back(panel, request)
  steps <- check_count(
    n.ahead %||%
      (max(series_lengths(forecast_terms(x)$series)) - terms_back(x)),
    "n.ahead", 1 * (back == 0), length(times$time) - 1
  )
  request[c("input", "newdata", "pmf")] <- list(NULL, NULL, FALSE)
  if (!is.null(request$reports)) request$reports$n.back <- back
  list(
    times = times, design = panel$design, steps = steps, back = back,
    unfinished = panel$nowcast$max_delay %||% 0, series = length(panel$cells),
    block = 1, step = score_forecaster, request = request, panel = panel,
    probs = probs, baseline = baseline
  )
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

# The scores of the forecast that the panel would have given at an `origin`.
score_forecaster <- function(origin, state, test) {
  request <- test$request
  times <- test$times
  end <- min(origin + test$steps, length(times$time))
  panel <- without_holiday_outliers(
    panel_as_of(test$panel, times$time[origin], times$time[end])
  )
  # A total leaves out a series that has ended.
  if (!all(vapply(request$sums, is_subset, NA)) && test$steps > 0) {
    counted <- !is.na(panel$actual) & !is_known(panel)
    later <- tabulate(cell_series(panel)[counted], length(panel$cells))
    kept <- later > 0 | silent_steps(panel) <= longest_delay[["steps"]]
    panel <- panel_part(panel, which(kept))
  }
  x <- forecast_again(panel, request)
  panel <- panel_part(panel, x$forecaster$series)
  panel$known <- panel$known - terms_back(x)
  actual <- summed_counts(x, panel$actual[!is_known(panel)])
  ahead <- !is_known(panel)
  table <- scores_of(
    x, actual, test$probs, times$label[origin], test$baseline,
    panel$scored[cell_series(panel)[ahead], , drop = FALSE]
  )
  # A series that is closed at some of the table's times skips those horizons.
  if (!is_total(x)) {
    time <- panel$time[ahead][!is.na(forecast_terms(x)$row)]
    table$horizon <- match(time, times$time) - as.integer(origin)
  }
  list(scores = table)
}
