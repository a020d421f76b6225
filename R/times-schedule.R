# The pattern that open times follow when the others are closed. A schedule is
# one of three kinds:
#   step           every so many time indices;
#   cycle, seasons   these places in each week, fortnight, day or year;
#   anchors        these days of each month, as `month_anchors` gives them.
# It is a `guess` if it gets too many of the recent times wrong.

# A schedule is judged on this many cycles or times, whichever reach further
# back. That is enough to outvote holidays, and still follows new opening hours.
schedule_window <- c(cycles = 12, times = 48)

# Holidays make a tenth of the times wrong at most, and school terms about a
# third.
most_misplaced <- 0.25

find_schedule <- function(calendar, time_index) {
  time_index <- sort(unique(time_index))
  cycle <- closing_cycle[[calendar$unit]]
  time_index <- time_index[time_index >= min(
    max(time_index) - schedule_window[["cycles"]] * cycle,
    utils::tail(time_index, schedule_window[["times"]])
  )]
  step <- commonest(c(signif(diff(time_index), 7), calendar$step))
  schedules <- c(
    list(list(step = if (calendar$unit == "number") calendar$step else step)),
    lapply(
      season_cycles(calendar, time_index), usual_seasons, calendar, time_index
    )
  )
  # Where several fit alike, known closed times favour the calendar's own cycle.
  if (!is.null(open_seasons(calendar))) {
    schedules <- c(schedules[-1], schedules[1])
  }
  misses <- vapply(schedules, misplaced, 0, calendar, time_index)
  if (calendar$unit == "day" && min(misses) > 0 &&
    diff(range(time_index)) > 90 && stats::median(diff(time_index)) > 2) {
    monthly <- usual_anchors(time_index)
    if (length(monthly$anchors) > 0) {
      schedules <- c(schedules, list(monthly))
      misses <- c(misses, misplaced(monthly, calendar, time_index))
    }
  }
  c(schedules[[which.min(misses)]], guess = min(misses) > most_misplaced)
}

# The cycles whose seasons these time indices can show. Four days of hours do
# not show a week, and a fortnight must come round four times.
season_cycles <- function(calendar, time_index) {
  cycle <- closing_cycle[[calendar$unit]]
  span <- diff(range(time_index))
  if (is_timed(calendar) && span < 4 * 86400) {
    86400
  } else if (calendar$unit != "number") {
    c(cycle, if (span > 8 * cycle) 2 * cycle)
  }
}

# The seasons that were open at least half as often as the commonest.
usual_seasons <- function(cycle, calendar, time_index) {
  seasons <- round(local_time_index(calendar, time_index)) %% cycle
  seen <- sort(unique(seasons))
  visits <- tabulate(match(seasons, seen))
  list(cycle = cycle, seasons = seen[visits >= max(visits) / 2])
}

# Days of the month, each taken while it explains most of the months' dates that
# those before it left.
usual_anchors <- function(days) {
  months <- seq(month_of(min(days)), month_of(max(days)))
  day <- days - month_start(month_of(days)) + 1
  weekdays <- 7 * ((day - 1) %/% 7) + weekday_of(days)
  anchor <- function(k, kind) list(kind = kind, k = k)
  anchors <- c(
    lapply(unique(c(31, day)), anchor, "day"),
    lapply(c("first_business", "last_business"), anchor, k = 0),
    lapply(unique(c(weekdays, 28 + weekdays %% 7)), anchor, "weekday")
  )
  dates <- lapply(anchors, anchor_days, months)
  chosen <- integer()
  repeat {
    hits <- vapply(dates, function(x) sum(x %in% days), 0)
    if (max(hits) <= length(months) / 2) {
      return(list(anchors = anchors[chosen]))
    }
    chosen <- c(chosen, which.max(hits))
    days <- setdiff(days, dates[[which.max(hits)]])
  }
}

# The time indices that the schedule lacks or adds, as a share of those seen.
misplaced <- function(schedule, calendar, time_index) {
  n <- length(time_index)
  expected <- if (!is.null(schedule$step)) {
    time_index[n] - schedule$step * (seq_len(2 * n) - 1)
  } else {
    next_time_index(calendar, time_index[1] - 1, 2 * n, schedule)
  }
  places <- function(x) round((x - time_index[n]) / calendar$step, 3)
  expected <- places(expected)
  expected <- expected[expected >= places(time_index[1]) & expected <= 0]
  (length(expected) + n - 2 * sum(places(time_index) %in% expected)) / n
}

# The `count` time indices after `last`.
next_time_index <- function(calendar, last, count, schedule = NULL) {
  closed <- calendar$closures$days
  if (length(c(closed, calendar$holidays)) == 0 || count == 0) {
    return(scheduled_time_index(calendar, last, count, schedule))
  }
  time_index <- NULL
  while (length(time_index) < count) {
    more <- scheduled_time_index(calendar, last, max(count, 366), schedule)
    last <- more[length(more)]
    days <- time_index_days(calendar, more)
    open <- !day_of_year(days) %in% closed & !days %in% calendar$holidays
    time_index <- c(time_index, more[open])
  }
  time_index[seq_len(count)]
}

scheduled_time_index <- function(calendar, last, count, schedule) {
  if (!is.null(schedule$anchors)) {
    months <- month_of(last) + 0:(count + 1)
    days <- sort(unique(unlist(lapply(schedule$anchors, anchor_days, months))))
    return(days[days > last][seq_len(count)])
  }
  seasons <- schedule$seasons
  if (is.null(seasons)) {
    return(last + (schedule$step %||% calendar$step) * seq_len(count))
  }
  passed <- seq_len(count) - 1 +
    season_steps(local_time_index(calendar, last), seasons, schedule$cycle)
  local <- passed %/% length(seasons) * schedule$cycle +
    seasons[passed %% length(seasons) + 1]
  switch(calendar$unit,
    day = local - 3,
    second = clock_instants(local, calendar$zone),
    local
  )
}

# A function from a series to its schedule, which is NULL if no time is closed.
# One that is too short or too sparse to show its own follows the table's.
schedule_finder <- function(calendar, all) {
  if (is.null(calendar$open)) {
    return(function(series) NULL)
  }
  shared <- find_schedule(calendar, joined(all, "ticks"))
  function(series) {
    own <- if (length(all) > 1 && length(series$ticks) > 1 &&
      diff(range(series$ticks)) > 4 * closing_cycle[[calendar$unit]]) {
      find_schedule(calendar, series$ticks)
    }
    if (isFALSE(own$guess)) own else shared
  }
}

# The calendar with the cycles that its schedule shows and its commonest gap
# hides: Mondays and Thursdays are two steps a week, and the 1st and the 16th
# two a month.
with_schedule <- function(calendar, time_index) {
  schedule <- find_schedule(calendar, time_index)
  if (schedule$guess || !is.null(open_seasons(calendar))) {
    return(calendar)
  }
  if (length(schedule$anchors) > 1) calendar$month_days <- schedule$anchors
  seasons <- schedule$seasons
  lasting <- mean(season_of(calendar, time_index) %in% seasons) > 0.9
  if (identical(schedule$cycle, closing_cycle[[calendar$unit]]) &&
    length(seasons) > 1 && lasting) {
    calendar$open <- seasons
    calendar$step <- min(diff(c(seasons, seasons[1] + schedule$cycle)))
  }
  calendar
}

# Long spells that are closed, as summer is at a ski resort. A calendar that has
# any has `closures`, whose `days` are those of the year that are always closed.

# A gap is a closure if it is longer than this many days and this many steps.
# Holidays are shorter.
least_closure <- c(days = 28, steps = 4)

with_closures <- function(calendar, time_index) {
  if (calendar$unit %in% c("number", "month")) {
    return(calendar)
  }
  days <- sort(unique(time_index_days(calendar, unique(time_index))))
  gaps <- diff(days)
  usual <- commonest(c(gaps, 1))
  long <- gaps > max(least_closure * c(1, usual))
  if (any(long)) {
    first <- days[c(TRUE, long)]
    last <- days[c(long, TRUE)]
    # A week's date moves by up to a step from one year to the next.
    open <- sequence(last - first + usual, first - usual %/% 2)
    closed <- setdiff(0:365, day_of_year(open))
    # One gap may be a single event, unless the table ends where it began.
    again <- sum(long) > 1 || abs(diff(last) - 365) < 2 * usual + 7
    calendar$closures <- list(
      days = if (again && length(closed) > least_closure[["days"]]) closed
    )
  }
  calendar
}

# From 0, and the same for a date in every year.
day_of_year <- function(days) {
  month <- month_of(days)
  month_start(month %% 12) - month_start(0) + days - month_start(month)
}

# A `ts` has even steps, so it cannot skip a closure. Such a series starts at
# its true time, and has the `time` of each step.
with_true_times <- function(series, calendar) {
  if (!is.null(calendar$closures)) {
    series$time <- calendar_start(calendar, series$ticks)
    series$y <- series_from(series$y, series$time[1], calendar$frequency)
  }
  series
}

# The steps from the first to the last of these of a series, with those that
# closures skip.
steps_spanned <- function(calendar, series, steps = seq_along(series$y)) {
  ends <- range(steps)
  1 + diff(if (is.null(calendar$closures)) {
    series$phase[ends]
  } else {
    open_steps(calendar, series$ticks[ends])
  })
}
