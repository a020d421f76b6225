# The pattern that open times follow when the others are closed. A schedule is
# one of three kinds:
#   step           every so many ticks;
#   cycle, slots   these places in each week, fortnight, day or year;
#   anchors        these days of each month, as `month_anchors` gives them.
# It is a `guess` if it gets too many of the recent times wrong.

# A schedule is judged on this many cycles or times, whichever reach further
# back. That is enough to outvote holidays, and still follows new opening hours.
schedule_window <- c(cycles = 12, times = 48)

# Holidays make a tenth of the times wrong at most, and school terms about a
# third.
most_misplaced <- 0.25

find_schedule <- function(calendar, ticks) {
  ticks <- sort(unique(ticks))
  cycle <- closing_cycle[[calendar$unit]]
  ticks <- ticks[ticks >= min(
    max(ticks) - schedule_window[["cycles"]] * cycle,
    utils::tail(ticks, schedule_window[["times"]])
  )]
  step <- commonest(c(signif(diff(ticks), 7), calendar$step))
  schedules <- c(
    list(list(step = if (calendar$unit == "number") calendar$step else step)),
    lapply(slot_cycles(calendar, ticks), usual_slots, calendar, ticks)
  )
  # Where several fit alike, known closed times favour the calendar's own cycle.
  if (!is.null(open_slots(calendar))) {
    schedules <- c(schedules[-1], schedules[1])
  }
  misses <- vapply(schedules, misplaced, 0, calendar, ticks)
  if (calendar$unit == "day" && min(misses) > 0 && diff(range(ticks)) > 90 &&
    stats::median(diff(ticks)) > 2) {
    monthly <- usual_anchors(ticks)
    if (length(monthly$anchors) > 0) {
      schedules <- c(schedules, list(monthly))
      misses <- c(misses, misplaced(monthly, calendar, ticks))
    }
  }
  c(schedules[[which.min(misses)]], guess = min(misses) > most_misplaced)
}

# The cycles whose slots these ticks can show. Four days of hours do not show a
# week, and a fortnight must come round four times.
slot_cycles <- function(calendar, ticks) {
  cycle <- closing_cycle[[calendar$unit]]
  span <- diff(range(ticks))
  if (is_timed(calendar) && span < 4 * 86400) {
    86400
  } else if (calendar$unit != "number") {
    c(cycle, if (span > 8 * cycle) 2 * cycle)
  }
}

# The slots that were open at least half as often as the commonest.
usual_slots <- function(cycle, calendar, ticks) {
  slots <- round(local_ticks(calendar, ticks)) %% cycle
  seen <- sort(unique(slots))
  visits <- tabulate(match(slots, seen))
  list(cycle = cycle, slots = seen[visits >= max(visits) / 2])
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

# The ticks that the schedule lacks or adds, as a share of those seen.
misplaced <- function(schedule, calendar, ticks) {
  n <- length(ticks)
  expected <- if (!is.null(schedule$step)) {
    ticks[n] - schedule$step * (seq_len(2 * n) - 1)
  } else {
    next_ticks(calendar, ticks[1] - 1, 2 * n, schedule)
  }
  places <- function(x) round((x - ticks[n]) / calendar$step, 3)
  expected <- places(expected)
  expected <- expected[expected >= places(ticks[1]) & expected <= 0]
  (length(expected) + n - 2 * sum(places(ticks) %in% expected)) / n
}

# The `count` ticks after `last`.
next_ticks <- function(calendar, last, count, schedule = NULL) {
  closed <- calendar$closures$days
  if (length(closed) == 0 || count == 0) {
    return(scheduled_ticks(calendar, last, count, schedule))
  }
  ticks <- NULL
  while (length(ticks) < count) {
    more <- scheduled_ticks(calendar, last, max(count, 366), schedule)
    last <- more[length(more)]
    ticks <- c(ticks, more[!day_of_year(tick_days(calendar, more)) %in% closed])
  }
  ticks[seq_len(count)]
}

scheduled_ticks <- function(calendar, last, count, schedule) {
  if (!is.null(schedule$anchors)) {
    months <- month_of(last) + 0:(count + 1)
    days <- sort(unique(unlist(lapply(schedule$anchors, anchor_days, months))))
    return(days[days > last][seq_len(count)])
  }
  slots <- schedule$slots
  if (is.null(slots)) {
    return(last + (schedule$step %||% calendar$step) * seq_len(count))
  }
  passed <- slot_steps(local_ticks(calendar, last), slots, schedule$cycle) +
    seq_len(count) - 1
  local <- passed %/% length(slots) * schedule$cycle +
    slots[passed %% length(slots) + 1]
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
  shared <- find_schedule(calendar, unlist(lapply(all, `[[`, "ticks")))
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
with_schedule <- function(calendar, ticks) {
  schedule <- find_schedule(calendar, ticks)
  if (schedule$guess || !is.null(open_slots(calendar))) {
    return(calendar)
  }
  if (length(schedule$anchors) > 1) calendar$month_days <- schedule$anchors
  slots <- schedule$slots
  lasting <- mean(season_of(calendar, ticks) %in% slots) > 0.9
  if (identical(schedule$cycle, closing_cycle[[calendar$unit]]) &&
    length(slots) > 1 && lasting) {
    calendar$open <- slots
    calendar$step <- min(diff(c(slots, slots[1] + schedule$cycle)))
  }
  calendar
}
