#' Add up a forecast, or draw its paths
#'
#' `aggregate()` gives the forecast of totals over series, over time, or both: a
#' nation, a brand, a week of days. `simulate()` draws the joint paths on which
#' such totals rest.
#'
#' Series rise and fall together, and forecast errors persist, so a total is far
#' less certain than it would be if they were independent. The paths take their
#' correlations from the forecaster's own errors at up to 100 past origins.
#' Those correlations are shrunk toward 0, so that independent series stay
#' nearly independent. Each step of each series keeps its own forecast
#' distribution. The part that the series share is drawn in antithetic pairs, so
#' the paths are not quite independent of each other.
#'
#' A total's mean is the sum of the means. Its quantiles come from 1,000 to
#' 10,000 paths, drawn with a fixed seed.
#'
#' @section Which series and times a total has:
#' Every total starts after the last time of the table.
#'
#' * A series whose last count is earlier than the table's is forecast from that
#'   count, through the gap, to the times of the total.
#' * A series has ended if its last count is more than 6 steps and 28 days
#'   before the table's, and it has never come back from so long a gap. It is
#'   left out of the total, past and future, and named in the `notes`. To keep
#'   it in, forecast with `extend = "end"`.
#' * A series that failed, or has no row in `newdata`, gives a warning, and its
#'   total is marked `partial`. A period that lacks some of its steps, as the
#'   first week may, is marked `partial` too. Every running total after a
#'   partial one is also partial.
#' * A series that is itself the sum of others gives a warning.
#'
#' @param x,object A forecast from [renewal_forecast()]; or from `predict()` on
#'   a fit or a posterior, whose series are independent and follow its model.
#' @param by The key columns that each total keeps apart, bare or quoted. By
#'   default all the series are added up.
#' @param over The number of steps in each total, or with dates a unit of the
#'   calendar: `"day"`, `"week"` (from Monday), `"epiweek"` (from Sunday),
#'   `"month"`, `"quarter"` or `"year"`. Each is labelled by its beginning.
#' @param observed Whether a period that has begun includes the counts of the
#'   data that lie in it, as for this month's total so far plus the rest.
#' @param nsim The number of paths.
#' @param seed As for [stats::simulate()].
#' @param ... Unused.
#' @return `aggregate()` gives a forecast like any other. Its `partial` marks
#'   the totals that lack some of their steps or series. Its tables and plots
#'   show the mark too, and [renewal_hub()] leaves those totals out.
#'   `simulate()` gives a row for each step of each series: any key, its `index`
#'   or `time`, and `sim_1`, `sim_2` and so on.
#' @examples
#' ahead <- renewal_forecast(cbind(mdeaths, fdeaths), size = Inf, n.ahead = 12)
#' aggregate(ahead, over = 3)
#' head(simulate(ahead, 3, seed = 1))
#' @importFrom stats aggregate
#' @export
aggregate.renewal_forecast <- function(x, by = character(), over = NULL, ...,
                                       observed = FALSE) {
  check_no_dots(...)
  x <- with_forecaster(x, "x", "`aggregate()`")
  observed <- check_flag(observed, "observed")
  by <- column_names(substitute(by), by, names(x$key)) %||% character()
  check_by(by, x)
  x <- aligned_forecast(x)
  keys <- key_table(x$steps, 1)[unique(by)]
  group <- row_groups(keys, length(x$steps))
  units <- time_units(x, over)
  short <- logical(length(group))
  if (!is_total(x) && !is.null(x$key)) {
    x <- with_sum_series_noted(x, group)
    x <- with_omissions_noted(x, "the total", "the total is marked partial")
  }
  if (length(by) < length(x$key)) short <- shares_keys(keys, lacking_keys(x))
  ahead <- sum_rows(x$steps, group, units$ahead)
  past <- sum_rows(x$history, group, units$past)
  outlines <- function(rows, y, size = NULL) {
    Map(function(own, first) {
      key <- if (length(by) > 0) lapply(keys, `[`, first)
      periods <- rows$period[own]
      series_outline(list(
        y = series_from(y[own], units$time[periods[1]], units$frequency),
        key = key, index = units$index[periods], size = size[own]
      ))
    }, split_rows(tabulate(rows$group)), match(seq_len(max(group)), group))
  }
  sums <- function(values) as.vector(rowsum(as.double(values), past$row))
  terms <- forecast_terms(x)
  terms$row <- ahead$row[terms$row]
  size <- unlist(lapply(x$history, function(one) {
    if (!is.null(one$size)) rep_len(one$size, length(one$y))
  }))
  begun <- begun_periods(x, group, ahead, units, observed)
  so_far <- function(before, values) {
    as.vector(rowsum(before %||% numeric(length(ahead$row)), ahead$row)) +
      begun(values)
  }
  terms$seen <- so_far(terms$seen, x$x)
  terms$failures <- if (!is.null(size)) so_far(terms$failures, size - x$x)
  request <- x[["request"]]
  if (!is.null(request)) {
    request$sums <- c(request$sums, list(mget(c("by", "over", "observed"))))
  }
  x$method <- sub("^Forecast", "Totals of the forecast", x$method)
  about <- replace(
    as.list(x$about), c("period", "unit"), units[c("period", "unit")]
  )
  whole <- tabulate(group)[ahead$group] * units$steps[ahead$period]
  partial <- rep(short, series_lengths(x$steps)) | (x$partial %||% FALSE)
  partial <- as.vector(rowsum(1 * !partial, ahead$row)) +
    begun(1 + 0 * x$x) < whole
  if (x$cumulative) {
    partial <- stats::ave(partial, ahead$group, FUN = cumsum) > 0
  }
  summed_forecast(
    x, terms, outlines(ahead, rep(NA_integer_, length(ahead$period))),
    outlines(
      past, replace(sums(x$x), !units$filled[past$period], NA),
      if (!is.null(size)) sums(size)
    ),
    sums(x$fitted), x$cumulative, request, about, partial,
    back = sum(
      ahead$group == 1 & !seq_along(whole) %in% ahead$row[horizons_of(x) > 0]
    ),
    reported = if (!is.null(x[["reported"]])) {
      as.vector(rowsum(as.double(x$reported), ahead$row)) + begun(x$x)
    }
  )
}

check_by <- function(by, x) {
  if (!is.character(by) || !all(by %in% names(x$key))) {
    stop_argument("by", by, if (is.null(x$key)) {
      "left out for a forecast with no key"
    } else {
      paste("some of the key columns", listing(names(x$key), "\""))
    })
  }
}

# A function from values at each step of the data, to their sum for each total
# over the steps in its period that have a count. It is 0 unless those are to be
# `observed`.
begun_periods <- function(x, group, ahead, units, observed) {
  code <- function(group, period) group + as.double(max(ahead$group)) * period
  row <- if (observed) {
    match(
      code(rep(group, series_lengths(x$history)), units$past),
      code(ahead$group, ahead$period)
    )
  }
  used <- which(!is.na(row + as.vector(x$x)))
  function(values) {
    replace(
      numeric(length(ahead$period)), sort(unique(row[used])),
      rowsum(as.double(values)[used], as.integer(row[used]))
    )
  }
}

# Whether each row of `keys` has the values of some row of `others`.
shares_keys <- function(keys, others) {
  if (length(keys) == 0 || nrow(others) == 0) {
    return(rep(nrow(others) > 0, nrow(keys)))
  }
  key_codes(keys) %in% key_codes(others[names(keys)])
}

# Warns of a series that is itself the total of others in its `group`.
with_sum_series_noted <- function(x, group) {
  withCallingHandlers(
    check_sum_series(x$history, "so the total has their counts twice", group),
    renewalts_warning_total = function(w) {
      at <- match(w$keys, series_codes(x$history))
      x <<- with_forecast_notes(x, w$notes, key_table(x$history[at], 1))
    }
  )
  x
}

# The totals that these series' steps go to, when they lie in these `periods` of
# time: each step's `row`, and each row's `group` and `period`.
sum_rows <- function(all, group, periods) {
  group <- rep(group, series_lengths(all))
  code <- (group - 1) * as.double(max(periods)) + periods
  codes <- sort(unique(code))
  first <- match(codes, code)
  list(row = match(code, codes), group = group[first], period = periods[first])
}

calendar_units <- c("day", "week", "epiweek", "month", "quarter", "year")

# The units of time that `over` makes: the number of the one that each step of
# the `past` and `ahead` lies in; and each one's `index`, `time`, usual `steps`
# and whether the past `filled` it.
time_units <- function(x, over) {
  all <- c(x$history, x$steps)
  index <- stacked_index(all)
  clock <- step_clock(all)
  first <- match(sort(unique(clock)), clock)
  place <- match(clock, clock[first])
  past <- seq_along(x$x)
  frequency <- stats::frequency(x$steps[[1]]$y)
  units <- if (is.character(over)) {
    dated_units(x, index[first], check_choice(over, "over", calendar_units))
  } else {
    steps <- check_count(
      over %||% 1, "over", 1, remedy = "Or name a unit, such as \"week\"."
    )
    cycle <- x$about$period %||% frequency
    start <- min(place[-past]) + (x[["back"]] %||% 0)
    label <- (seq_along(first) - start) %/% steps
    list(
      label = label, index = index[first][!duplicated(label)],
      steps = rep(steps, length(unique(label))), frequency = frequency / steps,
      unit = if (steps == 1) x$about$unit else paste(steps, "steps"),
      period = if (is_whole(cycle / steps)) cycle / steps else 1
    )
  }
  period <- match(units$label, unique(units$label))
  c(units, list(
    past = period[place[past]], ahead = period[place[-past]],
    time = stacked_times(all)[first][!duplicated(period)],
    filled = tabulate(period[unique(place[past])], max(period)) == units$steps
  ))
}

# The first day of the `unit` that holds each of these days.
period_starts <- function(days, unit) {
  months <- c(month = 1, quarter = 3, year = 12)[unit]
  unname(switch(unit,
    day = days, week = days - weekday_of(days),
    epiweek = days - weekday_of(days + 1),
    month_start(month_of(days) %/% months * months)
  ))
}

# What time_units() gives, for a unit of the calendar and the distinct `times`
# in order.
dated_units <- function(x, times, unit) {
  if (!inherits(times, time_classes) || !is.null(x$about$unit)) {
    stop_argument(
      "over", unit,
      "a number of steps, unless the forecast has the data's dates",
      "Give `index` to `renewal_forecast()`, and add up over time only once."
    )
  }
  calendar <- x$calendar
  time_index <- to_time_index(calendar, times)
  schedule <- if (!is.null(calendar$open)) find_schedule(calendar, time_index)
  # The times just outside say whether the first and last units are whole.
  time_index <- c(
    time_index[1] - calendar$step, time_index,
    next_time_index(calendar, time_index[length(time_index)], 1, schedule)
  )
  starts <- period_starts(time_index_days(calendar, time_index), unit)
  label <- starts[-c(1, length(starts))]
  in_year <- c(
    day = 365.25, week = 365.25 / 7, epiweek = 365.25 / 7, month = 12,
    quarter = 4, year = 1
  )
  list(
    label = label, index = .Date(unique(label)),
    frequency = in_year[[unit]] / if (is_timed(calendar)) 365.25 else 1,
    steps = tabulate(match(starts, unique(label))), unit = unit,
    period = if (unit == "day") 7 else round(in_year[[unit]])
  )
}

#' @rdname aggregate.renewal_forecast
#' @export
simulate.renewal_forecast <- function(object, nsim = 1, seed = NULL, ...) {
  check_no_dots(...)
  x <- with_forecaster(object, "object", "`simulate()`")
  nsim <- check_count(nsim, "nsim", 1, 1e6)
  check_cells(
    nsim * length(x$pred), "nsim", "The simulated paths",
    "Ask for fewer, or use `aggregate()` for totals."
  )
  with_simulation_seed(seed, long_table(x$steps, c(
    path_columns(path_drawer(x, nsim)(seq_along(x$steps))),
    list(partial = if (any(x$partial)) x$partial)
  )))
}
