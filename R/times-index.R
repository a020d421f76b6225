# The one reader of times: for a column, the index of a zoo or xts series, and
# the labels of a table. It finds their calendar, and the step of each row.

absences <- c("missing", "zero", "closed")

# `group` numbers each row's series, and is NA for a row to pass over. Its
# attributes may say that they are `keyed`, and the `weight` of each: the number
# of series that it stands for. Returns the `calendar`, the `times` as read,
# their `ticks`, and the `order` that sorts the rows. A `known` calendar is
# kept, and the times must lie on it.
read_index <- function(x, group, absent, name, sort = TRUE, known = NULL,
                       weeks = NULL) {
  if (!is.null(known)) {
    times <- calendar_times(known, time_index_like(known, x, name))
    return(index_grid(times, group, absent, name, sort, known))
  }
  readings <- time_readings(x, name, weeks = weeks)
  if (may_be_serial(readings$numbers)) {
    stop_data(
      name, "has numbers such as ", x[1], ", which may be a ",
      "spreadsheet's dates. If so, convert them with `as.Date(x, origin = ",
      "\"1899-12-30\")`; if not, subtract the first."
    )
  }
  grid <- choose_reading(readings, x, group, absent, name, sort)
  if (!inherits(x, time_classes)) grid$calendar$reading <- grid$reading
  if (grid$reading == week_kinds[["iso"]]) {
    grid$calendar$sunday_shift <- attr(readings, "sunday_shift")
  }
  if (is.null(weeks) && grid$reading == week_kinds[["us"]]) {
    report_us_weeks(name)
  }
  grid
}

report_us_weeks <- function(name, ...) {
  inform(
    "weeks", "`", name, "` is read as US epidemiological weeks, which begin ",
    "on Sunday: its years have 53 weeks where those do, and ISO's do not.", ...
  )
}

# The readings with no absent time are the likeliest, then those with few. If
# two of the best differ, nothing says which is meant.
choose_reading <- function(readings, x, group, absent, name, sort = TRUE) {
  grids <- lapply(readings, function(times) {
    tryCatch(
      index_grid(times, group, absent, name, sort), renewalts_error = identity
    )
  })
  rank <- vapply(grids, function(grid) {
    if (inherits(grid, "error")) 0 else 1 + grid$dense + grid$complete
  }, 0)
  if (all(rank == 0)) stop(grids[[1]])
  best <- grids[rank == max(rank)]
  best <- best[!duplicated(lapply(best, function(grid) unclass(grid$times)))]
  if (length(best) > 1) {
    row <- which(as.numeric(best[[1]]$times) != as.numeric(best[[2]]$times))[1]
    both <- vapply(1:2, function(i) {
      paste0(format(best[[i]]$times[row]), " (", names(best)[i], ")")
    }, "")
    stop_data(
      name, "can be read in two ways: ", describe(as.vector(x)[row]),
      " in row ", row, " may be ", both[1], " or ", both[2], ". Convert it ",
      "to dates first, as with `as.Date(x, format)`."
    )
  }
  c(best[[1]], reading = names(best))
}

index_grid <- function(times, group, absent, name, sort, known = NULL) {
  value <- as.numeric(unclass(times))
  order <- if (sort) order(group, value, na.last = NA) else which(group > 0)
  within <- diff(group[order]) == 0
  stop_at <- function(at, fault, remedy) {
    rows <- order[which(within)[at] + 0:1]
    stop_data(
      name, "has ", fault, " at position ", rows[2], ", where ",
      format(times[rows[2]]), " follows ", format(times[rows[1]]), ". ",
      remedy
    )
  }
  gaps <- diff(value[order])[within]
  if (any(gaps < 0)) {
    stop_at(
      which(gaps < 0)[1], "an index that does not increase",
      "Sort the series by time."
    )
  }
  if (any(gaps == 0)) {
    stop_at(which(gaps == 0)[1], "a repeated time", paste(
      if (isTRUE(attr(group, "keyed"))) {
        "Keep one row for each time of a series."
      } else {
        paste(
          "If the rows are of several series, name their column as `key`; if",
          "not, keep one row for each time."
        )
      },
      "If each row is one event, count them with `renewal_counts()`; if it is",
      "one report, give `reported` or `version` to `renewal_forecast()`.",
      if (inherits(times, "POSIXt")) {
        "An hour that daylight saving repeats needs its offset, as in +0100."
      }
    ))
  }
  calendars <- if (is.null(known)) {
    candidate_calendars(times, order, within)
  } else {
    list(known)
  }
  weight <- attr(group, "weight")[group[order][-1][within]] %||%
    rep(1, length(gaps))
  grids <- lapply(calendars, function(calendar) {
    time_index <- to_time_index(calendar, times)
    c(
      list(calendar = calendar, ticks = time_index),
      even_steps(diff(time_index[order])[within], weight, calendar, absent)
    )
  })
  grid <- Find(function(grid) is.na(grid$uneven), grids) %||% grids[[1]]
  if (absent != "closed") check_regular(grid, absent, stop_at)
  grid$calendar <- known %||% with_step(grid, absent)
  c(grid, list(times = times, order = order))
}

# At most this share of the times may be absent and yet missing. Fewer rows are
# likelier to be irregular ones.
most_absent <- 2 / 3

# The step is the commonest gap. Where absent times are expected and no gap is
# the rule, it is their greatest common divisor.
even_steps <- function(gaps, weight, calendar, absent) {
  # Only the distinct gaps are worked on, with the `count` of each.
  at <- match(gaps, unique(gaps))
  gaps <- unique(gaps)
  count <- as.vector(rowsum(as.double(weight), at))
  seen <- unique(signif(gaps, 7))
  times_seen <- as.vector(rowsum(count, match(signif(gaps, 7), seen)))
  step <- c(
    seen[order(-times_seen, seen)], time_index_units[[calendar$unit]]
  )[1]
  step <- calendar$step %||% step
  off <- function(step) {
    abs(gaps / step - round(gaps / step)) > 1e-5 * round(gaps / step) |
      gaps <= 0
  }
  if (any(off(step)) && max(times_seen) <= sum(count) / 2 &&
    all(is_whole(gaps), absent != "missing", is.null(calendar$step))) {
    step <- Reduce(function(a, b) if (b == 0) a else Recall(b, a %% b), seen)
  }
  steps <- round(gaps / step)
  first <- function(is) if (any(is)) match(which(is)[1], at) else NA
  uneven <- first(off(step))
  list(
    step = step, uneven = uneven, first_gap = first(steps > 1),
    dense = is.na(uneven) &&
      sum(count * steps) * (1 - most_absent) <= sum(count) + 1 + 1e-9,
    complete = is.na(uneven) && all(steps == 1)
  )
}

check_regular <- function(grid, absent, stop_at) {
  if (!is.na(grid$uneven)) {
    stop_at(grid$uneven, "an irregular index", paste(
      "Correct it, or aggregate to equal steps. To take the rows as",
      "consecutive, use `absent = \"closed\"`."
    ))
  }
  if (!grid$dense && absent == "missing") {
    stop_at(grid$first_gap, "an irregular index", paste(
      "Most times have no row. If they had a count of 0, use",
      "`absent = \"zero\"`; if they are no steps at all, `absent = \"closed\"`."
    ))
  }
}

with_step <- function(grid, absent) {
  calendar <- grid$calendar
  calendar$step <- grid$step
  if (absent == "closed") {
    calendar$open <- sort(unique(season_of(calendar, grid$ticks)))
    calendar <- with_schedule(with_closures(calendar, grid$ticks), grid$ticks)
  }
  calendar$frequency <- calendar_frequency(calendar)
  calendar
}

# Any other column of times, such as the dates of reports, or a later table's.
# It is read as a `known` calendar's was if it can be, and else as an index is.
read_dates <- function(x, name, known = NULL) {
  readings <- time_readings(x, name, known)
  if (isTRUE(known$reading %in% names(readings))) {
    return(readings[[known$reading]])
  }
  if (length(unique(lapply(readings, as.numeric))) == 1) {
    return(readings[[1]])
  }
  choose_reading(readings, x, ifelse(duplicated(x), NA, 1), "zero", name)$times
}

# The time indices of more times, as in `newdata`, read as the calendar's own
# were.
time_index_like <- function(calendar, x, name) {
  if (inherits(x, "difftime")) {
    x <- plain_values(x, name, form_of(calendar$template))
  }
  # Data that fit both kinds of week leave it to these times to say which.
  shift <- calendar$sunday_shift
  kind <- names(week_kinds)[week_kinds %in% calendar$reading]
  readings <- if (length(kind) > 0) {
    time_readings(x, name, if (is.null(shift)) calendar)
  }
  if (any(setdiff(week_kinds, calendar$reading) %in% names(readings))) {
    if (is.null(shift)) stop_week_53(x, name, kind)
    report_us_weeks(
      name, " The dates stay Mondays, like the data's; fit with `weeks = ",
      "\"us\"` for Sundays."
    )
    return(unclass(readings[[week_kinds[["us"]]]]) - shift)
  }
  times <- read_dates(x, name, calendar)
  check_time_class(calendar, times, name)
  to_time_index(calendar, times)
}

check_time_class <- function(calendar, times, name) {
  if (inherits(times, time_classes) == (calendar$unit == "number") ||
    (is_timed(calendar) && !inherits(times, "POSIXt"))) {
    stop_data(
      name, "has times of class ", class(times)[1], ", and the data's were of ",
      "class ", class(calendar$template)[1], ". Give them in the same form."
    )
  }
}

# Guesses how a set of times is kept: by the second, the day or the month.

# The calendars that might make these times even, the likeliest first.
candidate_calendars <- function(times, order, within) {
  base <- list(template = times[0])
  value <- as.numeric(unclass(times))[order]
  if (inherits(times, year_classes)) {
    return(list(c(base, unit = "month")))
  }
  if (inherits(times, "POSIXct")) {
    zone <- attr(times, "tzone")[1] %||% ""
    daily <- daily_clock(value, zone, within)
    if (is.null(daily)) {
      return(
        lapply(c("second", "clock"), function(x) c(base, unit = x, zone = zone))
      )
    }
    base <- c(base, daily)
    value <- to_time_index(c(base, unit = "day"), times)[order]
  } else if (!inherits(times, day_classes)) {
    return(list(c(base, unit = "number")))
  }
  date_calendars(base, floor(value), within)
}

# The `zone` and `time_of_day` that make these instants one a day; NULL if they
# are not. Daylight saving may move a few by an hour, as where it skips
# midnight.
daily_clock <- function(seconds, zone, within) {
  local <- clock_seconds(seconds, zone) %% 86400
  if (any(diff(seconds)[within] < 22 * 3600)) {
    return(NULL)
  }
  if (any(local != local[1]) && all(seconds %% 86400 == seconds[1] %% 86400)) {
    return(list(zone = "UTC", time_of_day = seconds[1] %% 86400))
  }
  usual <- commonest(local)
  if (all(abs((local - usual + 43200) %% 86400 - 43200) <= 3600)) {
    list(zone = zone, time_of_day = usual)
  }
}

# Holidays move a business day by up to this many days.
anchor_slack <- 5

# Dates are months if each has a month to itself and lies near its anchor. A
# series' last date may be anywhere, since that month may be `partial`.
date_calendars <- function(base, days, within) {
  daily <- c(base, unit = "day")
  followed <- c(within[-1], FALSE)[seq_along(within)]
  if (any(diff(days)[within & followed] < 20)) {
    return(list(daily))
  }
  # Many series share few dates, so each of those is worked on once.
  dates <- unique(days)
  on_dates <- function(f) f(dates)[match(days, dates)]
  months <- on_dates(month_of)
  if (any(diff(months)[within] == 0)) {
    return(list(daily))
  }
  last <- c(!within, TRUE) & c(FALSE, within) &
    c(FALSE, FALSE, within)[seq_along(days)]
  day <- on_dates(function(x) x - month_start(month_of(x)) + 1)
  weekday <- 7 * pmin((day - 1) %/% 7, 4) + weekday_of(days)
  anchors <- list(
    list(kind = "day", k = 31), list(kind = "day", k = commonest(day)),
    list(kind = "day", k = max(day)),
    list(kind = "last_business"), list(kind = "first_business"),
    list(kind = "weekday", k = commonest(weekday)),
    list(kind = "weekday", k = 28 + commonest(weekday) %% 7)
  )
  misses <- lapply(anchors, function(anchor) {
    on_dates(function(x) abs(x - anchor_days(anchor, month_of(x))))
  })
  best <- which.min(
    vapply(misses, function(miss) sum(miss[!last] > 0) + mean(miss > 0) / 2, 0)
  )
  miss <- misses[[best]]
  monthly <- c(base, list(unit = "month", anchor = anchors[[best]]))
  if (any(miss[last] > anchor_slack)) {
    monthly$partial <- .Date(unique(days[last & miss > anchor_slack]))
  }
  if (all(miss == 0) && anchors[[best]]$kind != "weekday") {
    list(monthly)
  } else if (all(miss[!last] <= anchor_slack)) {
    # Every four weeks can pass for a weekday of each month.
    even <- length(unique(diff(days)[within])) == 1
    if (even) list(daily) else list(monthly, daily)
  } else {
    list(daily)
  }
}
