#' Score forecasts from a rolling origin
#'
#' Runs a backtest, also called time series cross-validation. At each of several
#' past *origins* it forecasts from the data up to that time only, and scores
#' the forecast against the counts that followed. Future covariates and totals
#' are taken as known. With a key, all series share each origin, and every
#' series that has begun by then is forecast.
#'
#' At each origin a forecast from [renewal_forecast()] is made again in full,
#' and added up again if it was a total. A fit is estimated again, and also gets
#' the scores of [renewal_check()].
#'
#' With late reports, the forecast at each origin uses only the reports made by
#' then, and is scored against the counts that are now final.
#'
#' A forecast of [ranges][count_range] is scored on what could be seen. Counts
#' and quantiles alike are cut at the bounds beyond which a series' counts may
#' be hidden, such as its lowest stock.
#'
#' If the likelihood is slow to compute, each refit stops within about a
#' hundredth of a standard error of its maximum. With feedback, scores beyond
#' one step come from 20,000 simulated paths.
#'
#' @param fit A forecast from [renewal_forecast()]; or a fit from
#'   [renewal_fit()], whose model and method are used.
#' @param n.ahead The number of steps to forecast from each origin. `NULL` is a
#'   forecast's own, or 1 for a fit.
#' @param initial In place of `origins`, the number of steps before the first
#'   origin. Every later step is then an origin too.
#' @param refit If `FALSE`, keep the coefficients of `fit`. That is much
#'   quicker, but flatters the scores, since those coefficients were estimated
#'   from the whole series.
#' @param origins The number of origins, `n.ahead` steps apart, of which the
#'   last reaches the end of the data; or the times at which each origin's data
#'   end. One plain number is always a number of origins. With `NULL` and no
#'   `initial`, a fit has every step of the last third. A forecast has up to 8,
#'   spread over the longest cycle within the later half of the data.
#' @param baseline What the scores are compared with: `"seasonal"`, the count
#'   one cycle before, or `"flat"`, the last count, as forecast hubs have it.
#' @inheritParams renewal_select
#' @inheritParams accuracy.renewal_forecast
#' @return A data frame with a row for each `origin` and `horizon`, and the
#'   columns, `summary()` and `plot()` that
#'   [accuracy()][accuracy.renewal_forecast] gives. A forecast's `origin` is a
#'   time, and a fit's a number of steps. A fit also has the scores `log`, `rps`
#'   and `brier`, and whether the refit `failed`. Scores are `NA` if it did or
#'   if the count is missing. Failures give a warning, and are counted in the
#'   attribute `failed`. Any key comes first, and the data's own times last, as
#'   `index`.
#' @examples
#' ahead <- renewal_forecast(cbind(mdeaths, fdeaths), Inf, n.ahead = 3)
#' summary(renewal_cv(ahead, origins = 4))
#'
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$seattle, size = 7, shock = TRUE, order = 1)
#' scores <- renewal_cv(fit, n.ahead = 2, initial = 190)
#' aggregate(cbind(log, rps) ~ horizon, scores, mean)
#' @export
renewal_cv <- function(fit, n.ahead = NULL, initial = NULL, cl = NULL,
                       refit = TRUE, origins = NULL, probs = NULL,
                       baseline = "seasonal") {
  probs <- check_scored_probs(probs)
  baseline <- check_choice(baseline, "baseline", names(naive_words))
  refit <- check_flag(refit, "refit")
  # A backtest has the data's `times`, `design` and number of `series`; the
  # `steps` ahead and `back`; how many last times are `unfinished`; and the
  # `step` that scores an origin, whose state lasts for a `block` of them.
  test <- if (!missing(fit) && inherits(fit, "renewal_forecast")) {
    forecast_backtest(fit, n.ahead, refit, probs, baseline)
  } else {
    fit_backtest(check_fit(fit), n.ahead, refit, probs, baseline)
  }
  if (is.null(origins)) {
    initial <- initial %||% test$initial
  } else if (!is.null(initial)) {
    stop_argument("initial", initial, "left out when `origins` is given")
  }
  if (is.null(initial)) {
    origins <- origin_places(origins, test)
  } else {
    n <- length(test$times$label) - test$unfinished
    origins <- seq.int(check_count(initial, "initial", 1, n - 1), n - 1)
    check_count(test$steps, "n.ahead", 0, length(origins))
  }
  cells <- 16 * (test$steps + test$back) * length(origins) * test$series
  check_cells(cells, "n.ahead", "The table of scores")
  # The blocks are the same on any `cl`, and so are the results.
  blocks <- split(origins, (seq_along(origins) - 1) %/% test$block)
  results <- run_tasks(unname(blocks), run_block, cl, test)
  results <- do.call(c, Map(function(result, block) {
    lost <- inherits(result, "error")
    if (lost) rep(list(list(error = result)), length(block)) else result
  }, results, blocks))
  bad <- report_failures(lapply(results, `[[`, "error"), "origin")
  table <- bind_rows(lapply(results, `[[`, "scores"))
  new_scores(table, failed = sum(bad), baseline = baseline)
}

run_block <- function(origins, test) {
  state <- NULL
  lapply(origins, function(origin) {
    result <- test$step(origin, state, test)
    state <<- result$state
    result[names(result) != "state"]
  })
}

usual_origins <- 8

# The last so many origins, or those at given times, as places among the times.
origin_places <- function(origins, test) {
  calendar <- test$design$calendar
  times <- test$times
  n <- length(times$label)
  last <- n - test$unfinished - test$steps
  apart <- if (test$steps > 0) test$steps else test$back
  # By default they meet every season, while half of the data are left to learn.
  if (is.null(origins)) {
    span <- min(max(test$design$period), last - n / 2)
    apart <- max(apart, ceiling(span / usual_origins))
  }
  most <- (last - test$back - 1) %/% apart + 1
  origins <- origins %||% min(most, usual_origins)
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
