# The day, week and year of a calendar: which of their times are open, and
# where in each cycle a time falls.

# The time indices as a local clock counts them, with weeks of days begun on
# Monday.
local_time_index <- function(calendar, time_index) {
  switch(calendar$unit,
    day = time_index + 3, second = clock_seconds(time_index, calendar$zone),
    time_index
  )
}

# The local day of each time index of a calendar that has dates.
time_index_days <- function(calendar, time_index) {
  if (is_timed(calendar)) {
    round(local_time_index(calendar, time_index)) %/% 86400
  } else if (calendar$unit == "month") {
    month_start(time_index)
  } else {
    time_index
  }
}

# The time indices after which closed times recur: a week, or for months a year.
closing_cycle <- c(
  number = 1, month = 12, day = 7, second = 604800, clock = 604800
)

# The season of each time index in a `cycle` of a calendar that has dates.
# Seasons count from 0, weeks begin on Monday, and hours are in seconds of the
# local clock. The cycle "closing" is the one in which closed times recur, and
# any calendar has it.
season_of <- function(calendar, time_index, cycle = "closing") {
  local <- function() round(local_time_index(calendar, time_index))
  days <- function() time_index_days(calendar, time_index)
  date <- function() as.POSIXlt(.Date(days()))
  switch(cycle,
    closing = local() %% closing_cycle[[calendar$unit]],
    hour = local() %% 86400,
    `hour of the week` = (local() + 3 * 86400) %% 604800,
    weekday = weekday_of(days()), month = month_of(days()) %% 12,
    `day of the month` = date()$mday - 1, `day of the year` = date()$yday
  )
}

is_timed <- function(calendar) {
  calendar$unit %in% c("second", "clock")
}

# The open seasons of a cycle of this many time indices; NULL if none is always
# closed.
open_seasons <- function(calendar, cycle = closing_cycle[[calendar$unit]]) {
  seasons <- sort(unique(calendar$open %% cycle))
  if (calendar$unit != "number" && length(seasons) > 0 &&
    length(seasons) * calendar$step < cycle) {
    seasons
  }
}

# Numbers the times that are usually open, so that a holiday keeps its place.
open_steps <- function(calendar, time_index,
                       cycle = closing_cycle[[calendar$unit]]) {
  if (!is.null(calendar$month_days)) {
    month <- month_of(time_index)
    passed <- lapply(calendar$month_days, function(anchor) {
      time_index >= anchor_days(anchor, month)
    })
    return(month * length(passed) + Reduce(`+`, passed))
  }
  local <- local_time_index(calendar, time_index)
  seasons <- open_seasons(calendar, cycle)
  if (is.null(seasons)) {
    local / calendar$step
  } else {
    season_steps(local, seasons, cycle)
  }
}

# How many of these `seasons` of a cycle have come by each `local` time index.
season_steps <- function(local, seasons, cycle) {
  local <- round(local)
  local %/% cycle * length(seasons) + findInterval(local %% cycle, seasons)
}

# The open steps in each cycle that a series with this calendar may have.
calendar_cycles <- function(calendar) {
  if (!is.null(calendar$month_days)) {
    return(c(month = 1, year = 12) * length(calendar$month_days))
  }
  open <- function(cycle) {
    seasons <- open_seasons(calendar, cycle)
    if (is.null(seasons)) cycle / calendar$step else length(seasons)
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

# The steps from the time index `origin` to each `time_index`, for a harmonic
# of the calendar's own `period`.
calendar_phase <- function(calendar, time_index, origin, period = 0) {
  cycle <- phase_cycle(calendar, period)
  open_steps(calendar, time_index, cycle) - open_steps(calendar, origin, cycle)
}

# A day is counted by its own hours, since some days may close early.
phase_cycle <- function(calendar, period) {
  daily <- is_timed(calendar) && period == calendar$frequency
  if (daily) 86400 else closing_cycle[[calendar$unit]]
}
