# The day, week and year of a calendar: which of their times are open, and
# where in each cycle a time falls.

# The ticks as a local clock counts them, with weeks of days begun on Monday.
local_ticks <- function(calendar, ticks) {
  switch(calendar$unit,
    day = ticks + 3,
    second = clock_seconds(ticks, calendar$zone),
    ticks
  )
}

# The local day of each tick of a calendar that has dates.
tick_days <- function(calendar, ticks) {
  if (is_timed(calendar)) {
    round(local_ticks(calendar, ticks)) %/% 86400
  } else if (calendar$unit == "month") {
    month_start(ticks)
  } else {
    ticks
  }
}

# The ticks after which closed times recur: a week, or for months a year.
closing_cycle <- c(
  number = 1, month = 12, day = 7, second = 604800, clock = 604800
)

# The season of each tick in a `cycle` of a calendar that has dates. Seasons count
# from 0, weeks begin on Monday, and hours are in seconds of the local clock. The
# cycle "closing" is the one in which closed times recur, and any calendar has it.
season_of <- function(calendar, ticks, cycle = "closing") {
  local <- function() round(local_ticks(calendar, ticks))
  days <- function() tick_days(calendar, ticks)
  date <- function() as.POSIXlt(.Date(days()))
  switch(cycle,
    closing = local() %% closing_cycle[[calendar$unit]],
    hour = local() %% 86400,
    `hour of the week` = (local() + 3 * 86400) %% 604800,
    weekday = weekday_of(days()),
    month = month_of(days()) %% 12,
    `day of the month` = date()$mday - 1,
    `day of the year` = date()$yday
  )
}

is_timed <- function(calendar) {
  calendar$unit %in% c("second", "clock")
}

# The open slots of a cycle of this many ticks; NULL if none is always closed.
open_slots <- function(calendar, cycle = closing_cycle[[calendar$unit]]) {
  slots <- sort(unique(calendar$open %% cycle))
  if (calendar$unit != "number" && length(slots) > 0 &&
    length(slots) * calendar$step < cycle) {
    slots
  }
}

# Numbers the times that are usually open, so that a holiday keeps its place.
open_steps <- function(calendar, ticks,
                       cycle = closing_cycle[[calendar$unit]]) {
  if (!is.null(calendar$month_days)) {
    month <- month_of(ticks)
    passed <- lapply(calendar$month_days, function(anchor) {
      ticks >= anchor_days(anchor, month)
    })
    return(month * length(passed) + Reduce(`+`, passed))
  }
  local <- local_ticks(calendar, ticks)
  slots <- open_slots(calendar, cycle)
  if (is.null(slots)) local / calendar$step else slot_steps(local, slots, cycle)
}

# How many of these `slots` of a cycle have come by each `local` tick.
slot_steps <- function(local, slots, cycle) {
  local <- round(local)
  local %/% cycle * length(slots) + findInterval(local %% cycle, slots)
}

# The open steps in each cycle that a series with this calendar may have.
calendar_cycles <- function(calendar) {
  if (!is.null(calendar$month_days)) {
    return(c(month = 1, year = 12) * length(calendar$month_days))
  }
  open <- function(cycle) {
    slots <- open_slots(calendar, cycle)
    if (is.null(slots)) cycle / calendar$step else length(slots)
  }
  week <- open(closing_cycle[[calendar$unit]])
  cycles <- switch(calendar$unit,
    number = c(year = 1 / calendar$step),
    month = c(year = week),
    day = c(week = week, year = week * 365.25 / 7),
    c(day = open(86400), week = week, year = week * 365.25 / 7)
  )
  whole <- abs(cycles - round(cycles)) < 1e-6 * cycles
  ifelse(whole, round(cycles), cycles)
}

# The cycle that is a series' frequency: a year, or for times of day a day.
calendar_frequency <- function(calendar) {
  calendar_cycles(calendar)[[if (is_timed(calendar)) "day" else "year"]]
}

# The periods worth trying. A week or month needs several steps to have a shape.
calendar_periods <- function(calendar) {
  cycles <- calendar_cycles(calendar)
  short <- cycles[names(cycles) %in% c("week", "month")]
  short <- short[is_timed(calendar) | (short >= 2 & is_whole(short))]
  sort(unique(unname(c(calendar$frequency, short))))
}

# The steps from the tick `origin` to each of `ticks`, for a harmonic of the
# calendar's own `period`.
calendar_phase <- function(calendar, ticks, origin, period = 0) {
  cycle <- phase_cycle(calendar, period)
  open_steps(calendar, ticks, cycle) - open_steps(calendar, origin, cycle)
}

# A day is counted by its own hours, since some days may close early.
phase_cycle <- function(calendar, period) {
  daily <- is_timed(calendar) && period == calendar$frequency
  if (daily) 86400 else closing_cycle[[calendar$unit]]
}
