#' Add up a forecast, or draw its paths
#'
#' `aggregate()` gives the forecast of totals over series, over time, or both: a
#' nation, a brand, a week of days. `simulate()` draws the joint paths on which
#' such totals rest.
#'
#' Series rise and fall together, and forecast errors persist, so a total is far
#' less certain than it would be if they were independent. The paths take their
#' correlations from the forecaster's own errors at up to 100 past origins,
#' shrunk toward 0 so that independent series stay nearly independent. How much
#' all the series share is set by forecasting their total as one series. Each
#' step of each series keeps its own forecast distribution. The part that the
#' series share is drawn in antithetic pairs, so the paths are not quite
#' independent of each other.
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
#' * A series that failed for a fault in its rows is an error.
#' * A series with no counts, or no row in `newdata`, gives a warning, and its
#'   total is marked `partial`. A period that lacks some of its steps, as the
#'   first week may, is marked `partial` too. Every running total after a
#'   partial one is also partial.
#' * A series that is [the sum of others][renewalts-data] in its group is left
#'   out, with a message.
#' * If the data are running totals, a period has the total at its end.
#'
#' @param x,object A forecast from [renewal_forecast()]; or from `predict()` on
#'   a fit or a posterior, whose series are independent and follow its model.
#' @param by The key columns that each total keeps apart, bare or quoted; or a
#'   table of some key columns and the groups that they belong to, with a row
#'   for every series. By default all the series are added up.
#' @param over The number of steps in each total, or with dates a unit of the
#'   calendar: `"day"`, `"week"` (from Monday), `"epiweek"` (from Sunday),
#'   `"month"`, `"quarter"` or `"year"`. Each is labelled by its beginning. Or a
#'   table of key columns and `steps`, for one sum over each series' own lead
#'   time; the series are then added up only if `by` is given.
#' @param observed Whether a period that has begun includes the counts of the
#'   data that lie in it, as for this month's total so far plus the rest.
#'   With late reports, those counts are taken as they will finally stand.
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
#'
#' # The 95% point of each series' sum over its own number of months
#' lead <- data.frame(series = c("mdeaths", "fdeaths"), steps = c(2, 5))
#' quantile(aggregate(ahead, over = lead), 0.95)
#' @importFrom stats aggregate
#' @export
aggregate.renewal_forecast <- function(x, by = character(), over = NULL, ...,
                                       observed = FALSE) {
  check_no_dots(...)
  x <- check_joint_forecast(x, "x", "`aggregate()`")
  observed <- check_flag(observed, "observed")
  by <- column_names(substitute(by), by, names(x$key)) %||% character()
  if (!is.data.frame(by)) check_by(by, x)
  x <- aligned_forecast(x)
  if (observed && is.character(over) && !is.null(x$request$reports)) {
    x <- nowcast_of_period(x, over)
  }
  if (!is.data.frame(over)) {
    return(sum_forecast(x, by, over, observed))
  }
  if (length(by) == 0) {
    return(lead_time_sums(x, over))
  }
  # The lead times may be those of the groups, or of the series within them.
  groups <- names(groups_by(by, key_table(x$steps, 1)))
  if (all(names(over)[names(over) %in% names(x$key)] %in% groups)) {
    lead_time_sums(sum_forecast(x, by, NULL, FALSE), over)
  } else {
    sum_forecast(lead_time_sums(addable_series(x, by), over), by, NULL, FALSE)
  }
}

# The counts so far of a period that has begun are unfinished. This is the
# forecast with their nowcast before its steps. Nothing is trained again.
nowcast_of_period <- function(x, over) {
  going_back <- function(back) {
    request <- replace(x$request, "sums", list(NULL))
    request$reports$n.back <- back
    read <- list(panel = x$forecaster$panel, failed = x$failed)
    suppressWarnings(forecast_panel(read, request, earlier = x$forecaster))
  }
  steps <- if (is_total(x)) going_back(x$request$reports$n.back) else x
  units <- time_units(steps, over)
  begun <- sum(units$past == min(units$ahead)) / length(steps$history)
  if (begun == 0) {
    return(x)
  }
  whole <- with_sums(going_back(steps$back + begun), x$request$sums)
  whole[c("request", "notes")] <- x[c("request", "notes")]
  whole
}

# The forecast without the series that repeat others in their group. Sums over
# different lead times would no longer show which those are, or that one failed.
addable_series <- function(x, by) {
  if (!is_total(x)) check_none_failed(x, "the total")
  keys <- key_table(x$steps, 1)
  repeating <- repeating_series(x$history, row_groups(groups_by(by, keys)))
  if (length(repeating) == 0) {
    return(x)
  }
  x <- with_forecast_notes(x, repeating_note(x$history[repeating], "the total"))
  kept <- list(take_rows(keys, -repeating), lacking_keys(x))
  subset_forecast(x, bind_rows(Filter(NROW, kept)))
}

# The groups that `by` gives to series with these keys.
groups_by <- function(by, keys, optional = FALSE) {
  if (is.data.frame(by)) look_up(by, keys, "by", optional) else keys[unique(by)]
}

sum_forecast <- function(x, by, over, observed) {
  keys <- groups_by(by, key_table(x$steps, 1))
  group <- row_groups(keys, length(x$steps))
  units <- time_units(x, over)
  if (!is_total(x) && !is.null(x$key)) {
    check_none_failed(x, "the total")
    x <- with_omissions_noted(x, "the total", "the total is marked partial")
  }
  short <- lacks_series(x, keys, by)
  repeating <- repeating_series(x$history, group)
  x <- with_forecast_notes(x, repeating_note(x$history[repeating], "the total"))
  group[repeating] <- NA
  running <- vapply(x$history, is_running, NA)
  ahead <- sum_rows(x$steps, group, units$ahead, running)
  past <- sum_rows(x$history, group, units$past, running)
  outlines <- function(rows, y, size = NULL) {
    Map(function(own, first) {
      key <- if (length(by) > 0) lapply(keys, `[`, first)
      periods <- rows$period[own]
      series_outline(list(
        y = series_from(y[own], units$time[periods[1]], units$frequency),
        key = key, index = units$index[periods], size = size[own],
        running = if (all(running)) TRUE
      ))
    }, split_rows(tabulate(rows$group)), match(unique(rows$group), group))
  }
  sums <- function(values) add_up(values, past$added)
  terms <- forecast_terms(x)
  terms$row <- ahead$added[terms$row]
  size <- unlist(lapply(x$history, function(one) {
    if (!is.null(one$size)) rep_len(one$size, length(one$y))
  }))
  # A running total holds what was seen of a period that has begun.
  begun <- begun_periods(x, group, ahead, units, observed || all(running))
  so_far <- function(before, values) {
    add_up(before %||% numeric(length(ahead$row)), ahead$added) +
      begun(values * !rep(running, series_lengths(x$history)))
  }
  terms$seen <- so_far(terms$seen, x$x)
  terms$failures <- if (!is.null(size)) so_far(terms$failures, size - x$x)
  request <- x$request
  if (!is.null(request)) {
    request$sums <- c(request$sums, list(mget(c("by", "over", "observed"))))
  }
  x$method <- sub("^Forecast", "Totals of the forecast", x$method)
  about <- replace(
    as.list(x$about), c("period", "unit"), units[c("period", "unit")]
  )
  whole <- tabulate(group)[ahead$group] * units$steps[ahead$period]
  partial <- rep(short, series_lengths(x$steps)) | (x$partial %||% FALSE)
  partial <- add_up(!partial, ahead$row) + begun(1 + 0 * x$x) < whole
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
    reported = if (!is.null(x$reported)) {
      add_up(x$reported, ahead$row) + begun(x$x)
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

# Whether each row of `keys` is a group of a series that `x` lacks. Where that
# cannot be told, any may be.
lacks_series <- function(x, keys, by) {
  merging <- is.data.frame(by) || length(by) < length(x$key)
  lacking <- if (merging) lacking_keys(x)
  columns <- if (is.data.frame(by)) names(by) else by
  if (NROW(lacking) == 0 || !any(columns %in% names(lacking))) {
    return(rep(NROW(lacking) > 0, length(x$steps)))
  }
  by <- if (is.data.frame(by)) by else intersect(by, names(lacking))
  groups <- groups_by(by, lacking, optional = TRUE)
  has_keys(keys[names(groups)], groups)
}

# The totals that these series' steps go to, when they lie in these `periods` of
# time: each step's `row`, and each row's `group` and `period`. A step is
# `added` to its row, unless a later one of its `running` total holds it.
sum_rows <- function(all, group, periods, running) {
  lengths <- series_lengths(all)
  group <- rep(group, lengths)
  code <- (group - 1) * as.double(max(periods)) + periods
  codes <- sort(unique(code))
  first <- match(codes, code)
  row <- match(code, codes)
  held <- rep(running, lengths) & c(diff(periods) == 0, FALSE) &
    sequence(lengths) < rep(lengths, lengths)
  list(
    row = row, added = replace(row, held, NA), group = group[first],
    period = periods[first]
  )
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
    start <- min(place[-past]) + x$back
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
  x <- check_joint_forecast(object, "object", "`simulate()`")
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
