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

commonest <- function(x) {
  seen <- unique(x)
  seen[which.max(tabulate(match(x, seen)))]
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
