#' Count a list of events
#'
#' Turns a table with a row for each case, or each sale, into one with a row for
#' each time, and for each series and report date. Times with no event get a
#' count of 0.
#'
#' Dates are read as any [index][renewalts-data] is, and keys that differ only
#' in case or spaces are one. There is a message if the first or last period is
#' only partly covered by the events' dates, since its count is then too low. A
#' row with no date or no key is an error.
#'
#' With `reported`, a case may lack its `index`. Such cases are shared out by
#' the delays of the dated cases that their series reported on the same day. A
#' row whose date is impossible, such as a date of birth, is named and left out.
#'
#' @param data A data frame with a row for each event.
#' @param index The column of the events' dates, bare or quoted. It may also
#'   hold whole numbers.
#' @param key The column or columns that tell several series apart.
#' @param reported The column of the dates on which the events were reported,
#'   for [renewal_nowcast()]. These keep their days, whatever `over` is.
#' @param over The period to count over, as for
#'   [aggregate()][aggregate.renewal_forecast]: a unit of the calendar, or a
#'   number of days; or `"hour"`, for clock times. Each period is labelled by
#'   its beginning.
#' @param count A column to add up, if a row may stand for several events. A
#'   cell that is no number makes its period's count `NA`.
#' @return A data frame of the `key`, `index` and `reported` columns, and the
#'   count `n`. With `reported`, a time with no event has one row, dated at that
#'   time.
#' @examples
#' cases <- data.frame(onset = as.Date("2024-01-01") + c(0, 0, 3, 15, 20))
#' renewal_counts(cases, onset, over = "week")
#' @export
renewal_counts <- function(data, index, key = NULL, reported = NULL,
                           over = "day", count = NULL) {
  if (missing(data)) stop_missing("data", "a data frame of events")
  if (!is.data.frame(data) || nrow(data) == 0) {
    stop_argument("data", data, "a data frame with a row for each event")
  }
  if (missing(index)) stop_missing("index", "the column of dates")
  given <- given_columns(data, roles = c("index", "key", "reported", "count"))
  columns <- Map(function(role, name) {
    values <- row_values(role$value, name, nrow(data))
    stats::setNames(
      values, if (length(names(values)) > 0) names(values) else name
    )
  }, given, names(given))
  if (length(columns$index) != 1) {
    stop_argument("index", NULL, "the column of dates")
  }
  for (x in columns$key) {
    check_values(NULL, is.na(x), "key", "no value", no_key_remedy)
  }
  events <- dated_events(columns, one_spelling(columns$key)$keys, over)
  day <- events$day
  entered <- events$entered
  keys <- events$keys
  periods <- event_periods(
    min(day), max(day, entered), max(day), events$over, events$dated
  )
  time <- findInterval(day, periods)
  series <- row_groups(keys, length(day))
  first <- match(seq_len(max(series)), series)
  cells <- length(periods) * length(first)
  check_cells(
    4 * cells, "index", "The times from the first to the last",
    "Check those dates."
  )
  code <- time + length(periods) * (series - 1)
  empty <- which(tabulate(code, cells) == 0)
  table <- sum_events(code, entered, events$cases)
  code <- c(table$code, empty)
  at <- order(code, method = "radix")
  time <- (code[at] - 1) %% length(periods) + 1
  as_dates <- events$times
  keyed_table(
    c(
      lapply(keys, `[`, first[(code[at] - 1) %/% length(periods) + 1]),
      stats::setNames(list(as_dates(periods[time])), names(columns$index)),
      if (!is.null(entered)) {
        filled <- pmax(periods[(empty - 1) %% length(periods) + 1], min(day))
        stats::setNames(
          list(as_dates(c(table$entered, filled)[at])), names(columns$reported)
        )
      }
    ),
    list(n = compact(c(table$n, 0 * empty)[at]))
  )
}

# The event_scale(), with each event's `day`, `keys` and any `cases` and day
# `entered`. Reports let an impossible date be seen, and a missing one filled.
dated_events <- function(columns, keys, over) {
  index <- columns$index[[1]]
  undated <- if (!is.null(columns$reported)) which(is_blank(index))
  dates <- read_dates(fill_empty(index, undated), "index")
  scale <- event_scale(dates, over)
  x <- list(day = scale$numbers(dates, "index"), keys = keys)
  # A return or a correction may be negative.
  x$cases <- if (!is.null(columns$count)) {
    whole_counts(columns$count[[1]], names(columns$count), signed = TRUE)
  }
  if (!is.null(columns$reported)) {
    entered <- read_dates(columns$reported[[1]], "reported")
    x$entered <- scale$numbers(entered, "reported")
    x$day[undated] <- x$entered[undated]
    days <- if (identical(over, "hour")) 24 else 1
    # Many times after the last report are weeks that are dated by their ends.
    early <- x$day > max(x$entered)
    stray <- stray_reports(
      x$day / days, x$entered / days, seq_along(dates),
      early & sum(early) <= few_of(length(early))
    )
    x$day[undated] <- NA
    x <- with_undated_shared(event_rows(x, which(!stray)))
  }
  c(x, scale, dated = is.object(dates))
}

event_rows <- function(x, rows) {
  rapply(x, function(values) values[rows], how = "replace")
}

with_undated_shared <- function(x) {
  if (!anyNA(x$day)) {
    return(x)
  }
  cases <- x$cases %||% rep(1, length(x$day))
  check_cells(
    4 * sum(abs(cases[is.na(x$day)]), na.rm = TRUE), "count",
    "The cases with no date"
  )
  found <- shared_out(
    x$day, x$entered, row_groups(x$keys, length(cases)), cases
  )
  inform(
    "reports", counted(length(found$row), "case"), " with no date went to the ",
    "days that the delays of the other cases suggest."
  )
  dated <- which(!is.na(x$day))
  x$cases <- replace(cases, found$row, sign(cases[found$row]))
  replace(
    event_rows(x, c(dated, found$row)), "day", list(c(x$day[dated], found$day))
  )
}

# Events are counted by their `numbers`, of days or of hours, `over` so many.
# `times` turns those back.
event_scale <- function(dates, over) {
  if (!identical(over, "hour")) {
    times <- if (is.object(dates)) function(x) .Date(1 * x) else compact
    return(list(numbers = event_days, times = times, over = over))
  }
  instants <- function(x, name) {
    if (!inherits(x, "POSIXct")) {
      stop_data(name, "has no times of day, which `over = \"hour\"` needs.")
    }
    as.numeric(x)
  }
  zone <- attr(dates, "tzone")[1] %||% ""
  # In some zones the hours begin at half past those of UTC.
  first <- instants(dates[1], "index")
  start <- round(first - clock_seconds(first, zone)) %% 3600
  list(
    numbers = function(x, name) (instants(x, name) - start) %/% 3600,
    times = function(x) .POSIXct(3600 * x + start, zone), over = 1
  )
}

event_days <- function(x, name) {
  if (is.object(x)) {
    x <- to_time_index(list(unit = "day"), x)
  }
  check_values(
    x, !is_whole(x), name, "a time that is no date or whole number",
    "Correct it."
  )
  x
}

# The first days of the periods that hold the events, which run from the `first`
# day to the `last`. Reports show that the record goes on to its `end`.
event_periods <- function(first, end, last, over, dated) {
  check_cells(
    last - first, "index", "The times from the first to the last",
    "Check those dates."
  )
  days <- seq(first - 1, last + 366)
  starts <- if (is.character(over) && (dated || identical(over, "day"))) {
    period_starts(days, check_choice(over, "over", calendar_units))
  } else {
    steps <- check_count(
      over, "over", 1, remedy = "Or with dates, name a unit such as \"week\"."
    )
    first + (days - first) %/% steps * steps
  }
  periods <- unique(starts[days >= first & days <= last])
  short <- c(
    first = starts[1] == starts[2], last = max(periods) %in% starts[days > end]
  )
  if (any(short)) {
    label <- range(periods)[short]
    inform(
      "partial", "The dates cover only part of the ",
      listing(names(which(short)), ""),
      " period, from ", listing(format(if (dated) .Date(label) else label), ""),
      ". Drop a period that is unfinished, unless `reported` allows for it."
    )
  }
  periods
}

# The events' distinct pairs of `code` and day `entered`, in order, and the sum
# `n` of each pair's `weights`.
sum_events <- function(code, entered, weights) {
  first <- min(entered %||% 0)
  days <- max(entered %||% 0) - first + 1
  pair <- (code - 1) * days + (entered %||% 0) - first
  at <- order(pair, method = "radix")
  last <- c(which(diff(pair[at]) != 0), length(at))
  pair <- pair[at[last]]
  list(
    code = pair %/% days + 1, entered = pair %% days + first,
    n = if (is.null(weights)) {
      diff(c(0, last))
    } else {
      add_up(weights[at], rep(seq_along(last), diff(c(0, last))))
    }
  )
}
