# The cycles that a pool's times can show, as src/forecast/cycles.h takes them.

# The discounts for each later visit to a season, of which past errors choose
# one. A week comes round so often that its shape can be followed for longer.
slow_decays <- c(0.6, 0.85, 0.95)
quick_decays <- c(0.6, 0.9, 0.98)

# `season` labels each time. A cycle of so many `steps` needs a record of a
# fifth more than that, so that some seasons have been seen twice.
new_cycle <- function(season, steps, window = steps, smoothing = 1,
                      decays = slow_decays, needs = 1.2 * steps) {
  list(
    season = match(season, unique(season)), steps = steps, needs = needs,
    window = max(window, 1), smoothing = max(smoothing, 1), decays = decays
  )
}

# A long cycle is taken in parts. Its broad shape is averaged over about a month
# of a year.
broad_cycle <- function(season, steps) {
  new_cycle(season, steps, smoothing = max(7, steps / 12.5))
}

# Its single steps, such as holidays, are measured against those near them.
sharp_cycle <- function(season, steps, ...) {
  new_cycle(season, steps, window = max(7, steps / 24), ...)
}

# A cycle with more steps than this is long, unless it is a day or a week of
# hours, which has sharp edges and comes round often.
most_short_steps <- 40

period_cycles <- function(period, phase) {
  name <- paste("period", number(period))
  season <- pmin(floor(phase %% period), round(period) - 1)
  if (period > most_short_steps && period %% 24 != 0) {
    return(stats::setNames(
      list(broad_cycle(season, period), sharp_cycle(season, period)),
      paste0(name, c("", ", single steps"))
    ))
  }
  decays <- if (period %in% c(4, 12)) slow_decays else quick_decays
  stats::setNames(list(new_cycle(season, period, decays = decays)), name)
}

# The cycles of the calendar that is `named`, and has so many `steps`.
named_cycles <- function(named, steps, calendar, time_index) {
  season <- function(cycle) season_of(calendar, time_index, cycle)
  if (calendar$unit == "month") {
    return(list(year = new_cycle(season("month"), steps)))
  }
  if (is_timed(calendar)) {
    return(clock_cycles(named, steps, season))
  }
  if (named == "week") {
    return(
      list(week = new_cycle(season("weekday"), steps, decays = quick_decays))
    )
  }
  monthly <- function(season, steps) {
    list(month = new_cycle(season, steps, decays = 0.97))
  }
  if (named == "month") {
    return(monthly(open_steps(calendar, time_index) %% steps, steps))
  }
  day <- season("day of the month")
  week <- 5 * season("month") + day %/% 7
  if (calendar$step > 1 || steps < 200) {
    return(week_cycles(season("day of the year"), week, steps))
  }
  # Holidays keep either their date or their weekday of the month.
  c(
    list(
      year = broad_cycle(pmin(season("day of the year"), 364), steps),
      `year, dates` = sharp_cycle(31 * season("month") + day, steps),
      `year, weekdays` = sharp_cycle(7 * week + season("weekday"), steps)
    ),
    monthly(day, steps * 31 / 365.25)
  )
}

# The year of weeks, or of other steps longer than a day, given each one's `day`
# of the year and `week` of a month. A holiday moves from one week of the year
# to the next, so the weeks are also cut four days later, and by their place in
# the month. That takes over three years to tell.
week_cycles <- function(day, week, steps) {
  seasons <- round(min(steps, 52))
  season <- pmin(day %/% (365 %/% seasons), seasons - 1)
  if (steps <= most_short_steps) {
    return(list(year = new_cycle(season, steps)))
  }
  moving <- function(season) sharp_cycle(season, steps, needs = 3.2 * steps)
  list(
    year = broad_cycle(season, steps),
    `year, weeks` = sharp_cycle(season, steps),
    `year, later weeks` = moving((day + 4) %/% 7 %% 52),
    `year, weeks of months` = moving(week)
  )
}

# The hours of a week are taken from broad to fine, since the broader parts have
# more counts each: the level of each day, the hours of working days and of
# weekends, and only then each hour of the week.
clock_cycles <- function(named, steps, season) {
  steady <- c(0.9, 0.99)
  weekly <- function(...) {
    new_cycle(season("hour of the week"), steps, decays = quick_decays, ...)
  }
  switch(
    named, day = list(day = new_cycle(season("hour"), steps, decays = steady)),
    week = list(
      week = weekly(smoothing = steps / 7),
      `week, weekends` = new_cycle(
        season("hour") + 86400 * (season("weekday") >= 5), steps,
        decays = steady
      ),
      `week, hours` = weekly()
    )
  )
}

# The design's periods, shortest first. One that is a cycle of the calendar
# follows the calendar.
pool_cycles <- function(pool, design) {
  calendar <- design$calendar
  dated <- !is.null(calendar) && calendar$unit != "number"
  known <- if (dated) calendar_cycles(calendar)
  periods <- sort(design$period[design$period >= 2 & design$period < 1e9])
  cycles <- lapply(periods, function(period) {
    named <- names(known)[abs(known - period) < 1e-3 * period]
    if (length(named) > 0) {
      named_cycles(named[1], period, calendar, pool$ticks)
    } else {
      period_cycles(period, pool$phase)
    }
  })
  unlist(cycles, recursive = FALSE)
}

# For months, two terms at each time: how far its number of days, and its share
# of working days, are from what is usual for that month.
month_terms <- function(pool, calendar) {
  if (identical(calendar$unit, "month") && calendar$step == 1) {
    first <- month_start(pool$ticks)
    days <- month_start(pool$ticks + 1) - first
    working <- function(day) (day + 3) %/% 7 * 5 + pmin(weekday_of(day), 5)
    rbind(
      ifelse(days < 30, log(days / 28.25), 0),
      log((working(first + days) - working(first)) / (days * 5 / 7))
    )
  }
}
