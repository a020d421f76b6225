#' Watch new counts for an outbreak
#'
#' Raises an alarm when new counts are higher than a baseline expects. The
#' thresholds allow for the season, the covariates, the total and the earlier
#' counts. The baseline is usually a forecast. It may also be a fit, whose
#' coefficients are then taken as known.
#'
#' A *Shewhart* chart raises an alarm when a count is above the `1 - alpha`
#' quantile of its one-step distribution. A forecast, and a fit with feedback or
#' a latent process, follow the counts, and would hide a slow rise. So they also
#' hold each count against their forecast from 12 steps before. The two tests
#' share the one `alpha`. Above order 0 a fit has the second test only if it is
#' quick; the printed chart names it if so. An extreme count, high or low, then
#' enters the baseline as the nearest count that is not extreme. An outbreak
#' therefore raises the thresholds only slowly, and a lasting change is accepted
#' in time.
#'
#' A *CUSUM* chart detects a small rise that lasts. It sums the log likelihood
#' ratio of each count, where the alternative multiplies the arrivals, or the
#' odds of renewal, by `shift`. The sum never goes below 0. When it passes a
#' limit it raises an alarm and restarts. Each series' limit is found by
#' simulating the fit, so that false alarms are `arl` steps apart on average.
#' That average is right to about 3%, or 7% for a slow model, and does not
#' depend on the seed.
#'
#' Both charts assume that the model is right, so it is first tested on the
#' counts to which it was fitted. There is a warning if too many of those are
#' high, if they are overdispersed, if several series' levels differ, or for a
#' CUSUM if the residuals are correlated. False alarms are then more frequent
#' than stated.
#'
#' @section A forecast as the baseline:
#' The regression of [renewal_forecast()] gives each series a level, a season
#' and a dispersion, which are updated one step at a time without estimating the
#' coefficients again. The distributions are widened if their own past errors
#' call for it, and are never narrower than the Poisson or binomial. A CUSUM's
#' average run length is right to about 10%.
#'
#' The totals of [aggregate()][aggregate.renewal_forecast] are watched from the
#' new counts of their series. They get a regression of their own, which keeps
#' the effects that the series' covariates and holidays had. A total that lacks
#' some of its counts is missing.
#'
#' A [nowcast][renewal_nowcast] is watched at each time that was not final when
#' it was made. The count so far is held against the share of the baseline that
#' should be in by now, with the error of that share. So a rise shows before its
#' reports are in. An alarm may end as more of them come.
#'
#' @param fit An exact fit from [renewal_fit()], to counts in ordinary times; or
#'   a forecast, a nowcast, or totals of either.
#' @param newdata The new counts: a vector, `ts` or [count_range()], or a table
#'   like the fit's data. Rows of a dated table that the fit covers are skipped.
#'   If the fit has `absent = "zero"`, a series with no row has a count of 0.
#'   For a nowcast it holds later reports, and may be left out.
#' @param alpha For a Shewhart chart, the largest allowed probability of a false
#'   alarm at each time. Thresholds are whole numbers, so the true probability
#'   is lower.
#' @param chart `"shewhart"` or `"cusum"`.
#' @param shift,arl For a CUSUM, the rise to look for, and the average number of
#'   steps between false alarms.
#' @param clean Whether past outbreaks should be kept from raising the baseline.
#'   If so the model is fitted again until the counts above their 99.5% quantile
#'   stay the same. A run of such counts, or one over twice that quantile, is
#'   taken as missing. Any other such count is treated as known only to lie
#'   above the quantile. A forecast limits its past counts as it does new ones.
#' @param x,object The result of `renewal_monitor()`.
#' @param history How many of the fit's counts to draw before the new ones.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @param row.names,optional Unused.
#' @inheritParams plot.renewal_forecast
#' @return A list of class `renewal_monitor`. `as.data.frame()` and `tidy()`
#'   have a row for each new time: any key, the `index` or `time`, `observed`,
#'   `expected` (the mean of the forecast that set the threshold), `threshold`
#'   (the largest count that would raise no alarm), `p_value` (the chance of a
#'   count as high), `alarm`, and a CUSUM's `statistic`. For a nowcast those are
#'   of the count so far, and `reported_share` is the share that should be in.
#'
#'   `summary()` has a row for each series, with those in alarm first: whether
#'   its last count is in `alarm`, and `since` when without a break; the counts
#'   `observed` and `expected` since then, or else at the last time, and their
#'   `ratio`; the last `p_value`; and its number of `alarms`. Plots of many
#'   series take them in that order.
#'
#'   The list has the number of `false_alarms` to expect, the `fit` that was
#'   used, how many of its counts were `cleaned`, the `notes` of any warnings,
#'   and a CUSUM's `limit` and `run_length`.
#' @references Höhle, M. and Paul, M. (2008). Count data regression charts for
#'   the monitoring of surveillance time series. *Computational Statistics and
#'   Data Analysis* 52, 4357-4368.
#' @examples
#' # Deaths from lung disease, with the influenza of February 1976
#' usual <- renewal_forecast(window(ldeaths, end = c(1975, 12)), size = Inf)
#' watch <- renewal_monitor(usual, window(ldeaths, start = 1976))
#' watch
#' summary(watch)
#' plot(watch)
#' @export
renewal_monitor <- function(fit, newdata, alpha = 0.01, chart = "shewhart",
                            shift = 1.5, arl = 370, clean = FALSE) {
  is_forecast <- !missing(fit) && inherits(fit, "renewal_forecast")
  if (!is_forecast) fit <- check_fit(fit)
  settings <- list(
    chart = check_choice(chart, "chart", c("shewhart", "cusum")),
    alpha = check_number(alpha, "alpha", least_alpha, 1, c(FALSE, TRUE)),
    shift = check_number(shift, "shift", 1, 1e4, c(TRUE, FALSE)),
    arl = check_number(arl, "arl", 2, most_run_length)
  )
  looks_back <- settings$chart == "shewhart" &&
    (is_forecast || can_look_back(fit))
  settings$lag <- if (looks_back) earlier_steps else 1
  if (missing(newdata)) {
    if (is.null(fit$request$reports)) {
      stop_missing("newdata", "the new counts")
    }
    newdata <- NULL
  }
  watch <- if (is_forecast) watch_forecast else watch_fit
  watched <- watch(fit, newdata, settings, check_flag(clean, "clean"))
  series_ahead <- watched$series
  runs <- watched$runs
  data <- stack_series(series_ahead)
  least <- least_counts(data$y, data$ranges)
  seen <- !is.na(least)
  cusum <- settings$chart == "cusum"
  columns <- list(
    observed = with_ranges(data), expected = joined(runs, "expected"),
    threshold = joined(runs, "threshold"),
    p_value = ifelse(seen, joined(runs, "p_value"), NA),
    alarm = seen &
      if (cusum) joined(runs, "sounds") else least > joined(runs, "threshold")
  )
  if (cusum) columns$statistic <- joined(runs, "statistic")
  columns$reported_share <- watched$seen
  risk <- joined(runs, "risk")
  if (cusum) {
    risk <- rep(1 / joined(runs, "run_length"), series_lengths(series_ahead))
  }
  new_object(class = "renewal_monitor", c(settings, list(
    table = long_table(series_ahead, columns), false_alarms = sum(risk[seen]),
    limit = joined(runs, "limit"), run_length = joined(runs, "run_length"),
    fit = watched$fit, baseline = watched$baseline, cleaned = watched$cleaned,
    notes = as.character(watched$notes),
    steps = lapply(series_ahead, series_outline),
    history = lapply(series_ahead, function(one) series_outline(one$past))
  )))
}

# The `series` of new counts, the `runs` of the chart on them, the `fit` that
# was used, how many of its counts were `cleaned`, and the `notes`.
watch_fit <- function(fit, newdata, settings, clean) {
  if (is_quasi(fit) || is.null(chain_hazards(fit$model))) {
    stop_unsupported(
      "`renewal_monitor()` needs an exact fit with one set of hazards. ",
      "Refit with `method = \"exact\"` and `lifetime = \"hazard\"`."
    )
  }
  if (has_level(fit$model)) {
    stop_unsupported(
      "`renewal_monitor()` does not follow a random level. Put the key in the ",
      "formula as a factor, or monitor a `renewal_forecast()` of the series."
    )
  }
  read <- noting_warnings(watched_series(fit, newdata))
  series <- read$value$series
  exact <- sum(!is.na(fit$y))
  if (clean) fit <- without_outbreaks(fit)
  faults <- baseline_faults(fit, settings$chart)
  if (length(faults) > 0) warn("baseline", paste(faults, collapse = " "))
  list(
    series = series, fit = fit, baseline = fit_words(fit),
    cleaned = exact - sum(!is.na(fit$y)),
    runs = map_slowly(
      series, "Series", function(one) run_chart(fit, one, settings)
    ),
    notes = c(read$value$notes, read$notes, faults)
  )
}

# The one-step distributions are right to about 1e-10, and a limit is simulated
# from hundreds of runs.
least_alpha <- 1e-8
most_run_length <- 1e4

run_chart <- function(fit, series_ahead, settings) {
  model_data <- model_data_ahead(fit, series_ahead$past, series_ahead)
  model_data$ranges <- stack_ranges(list(series_ahead$past, series_ahead))
  cusum <- if (settings$chart == "cusum") {
    times <- seq_len(
      if (model_data$known > 0) model_data$known else length(model_data$y)
    )
    times <- rep_len(times, max(length(times), cusum_runs[["steps"]]))
    cusum_limit(
      model_data_at(model_data, times), log(settings$shift), settings$arl
    )
  }
  run <- .Call(C_chart, chain_over(model_data), model_data$y, list(
    known = model_data$known, alpha = settings$alpha, lag = settings$lag,
    limit = cusum$limit %||% 0,
    log_shift = if (is.null(cusum)) 0 else log(settings$shift)
  )) %||% stop_impossible_path()
  c(run, cusum, list(sounds = run$statistic > cusum$limit))
}

# The mean of this many run lengths is right to about 3%, or to 7%. The second
# serves where the first would be more than the filter's `work` of 2 seconds. A
# short series' times are repeated to so many `steps`, which saves calls.
cusum_runs <- c(most = 1000, least = 200, work = 2e9, steps = 300)

# The `limit` whose mean `run_length` is the least at or above `arl`, on counts
# simulated over the times of these model data.
cusum_limit <- function(model_data, log_shift, arl) {
  n <- length(model_data$y)
  step_work <- 2 * pilot_work(model_data, Inf)[["all"]] / n
  runs <- cusum_runs[["work"]] / (arl * step_work)
  runs <- min(max(runs, cusum_runs[["least"]]), cusum_runs[["most"]])
  if (runs * arl * step_work > filter_budgets[["run"]]) {
    abort(
      "too_large", "To simulate this fit for `arl` = ", big_number(arl),
      " would take many minutes. Use a smaller `arl`, a lower `order`, or ",
      "`chart = \"shewhart\"`.", argument = "arl"
    )
  }
  chain <- chain_of(model_data$model, model_data$eta)
  ratios <- with_private_stream(lapply(
    seq_len(runs * arl / n + 1),
    function(i) {
      y <- draw_like(model_data)
      .Call(C_chart_ratios, chain, y, log_shift) %||% stop_impossible_path()
    }
  ))
  found <- .Call(C_cusum_limit, unlist(ratios), arl)
  list(limit = found[1], run_length = found[2])
}

# A count is also held against the forecast from so many steps before. A rise
# that takes much longer is followed, and fewer steps found the rise of calls to
# the NHS in September 2020 in fewer regions.
earlier_steps <- 12

# Whether a fit's mean follows the counts, and its forecast of so many steps is
# quick enough to make at every time. Above order 0 that sums over the counts
# between.
can_look_back <- function(fit) {
  is_quick <- function(model_data) {
    n <- length(model_data$y)
    model_data <- model_data_at(model_data, rep_len(1:n, n + earlier_steps))
    model_data$y[n + seq_len(earlier_steps - 1)] <- NA
    limit <- pass_limit("interactive", n)
    pilot_work(model_data, limit)[["all"]] < limit
  }
  (fit$spec$latent || fit$spec$feedback) && (fit$spec$order == 0 ||
    all(vapply(fit_model_data(fit, fit$series), is_quick, NA)))
}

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
