# The cycles that a pool's times can show, as src/pool_cycles.h takes them.

# The discounts for each later visit to a slot, of which past errors choose one.
# A week comes round so often that its shape can be followed for longer.
slow_decays <- c(0.6, 0.85, 0.95)
quick_decays <- c(0.6, 0.9, 0.98)

# `slot` labels each time. A cycle of so many `steps` needs a record of a fifth
# more than that, so that some slots have been seen twice.
new_cycle <- function(slot, steps, window = steps, smoothing = 1,
                      decays = slow_decays, needs = 1.2 * steps) {
  list(
    slot = match(slot, unique(slot)), steps = steps, needs = needs,
    window = max(window, 1), smoothing = max(smoothing, 1), decays = decays
  )
}

# A long cycle is taken in parts. Its broad shape is averaged over about a month
# of a year.
broad_cycle <- function(slot, steps) {
  new_cycle(slot, steps, smoothing = max(7, steps / 12.5))
}

# Its single steps, such as holidays, are measured against those near them.
sharp_cycle <- function(slot, steps, ...) {
  new_cycle(slot, steps, window = max(7, steps / 24), ...)
}

# A cycle with more steps than this is long, unless it is a day or a week of
# hours, which has sharp edges and comes round often.
most_short_steps <- 40

period_cycles <- function(period, phase) {
  name <- paste("period", number(period))
  slot <- pmin(floor(phase %% period), round(period) - 1)
  if (period > most_short_steps && period %% 24 != 0) {
    return(stats::setNames(
      list(broad_cycle(slot, period), sharp_cycle(slot, period)),
      paste0(name, c("", ", single steps"))
    ))
  }
  decays <- if (period %in% c(4, 12)) slow_decays else quick_decays
  stats::setNames(list(new_cycle(slot, period, decays = decays)), name)
}

# The cycles of the calendar that is `named`, and has so many `steps`.
named_cycles <- function(named, steps, calendar, ticks) {
  if (calendar$unit == "month") {
    return(list(year = new_cycle(ticks %% 12, steps)))
  }
  if (is_timed(calendar)) {
    return(clock_cycles(named, steps, round(local_ticks(calendar, ticks))))
  }
  date <- as.POSIXlt(.Date(ticks))
  if (named == "week") {
    return(list(week = new_cycle(date$wday, steps, decays = quick_decays)))
  }
  monthly <- function(slot, steps) {
    list(month = new_cycle(slot, steps, decays = 0.97))
  }
  if (named == "month") {
    return(monthly(open_steps(calendar, ticks) %% steps, steps))
  }
  if (calendar$step > 1 || steps < 200) {
    return(week_cycles(date, steps))
  }
  # Holidays keep either their date or their weekday of the month.
  weekday <- 7 * week_of_month(date) + date$wday
  c(
    list(
      year = broad_cycle(pmin(date$yday, 364), steps),
      `year, dates` = sharp_cycle(31 * date$mon + date$mday, steps),
      `year, weekdays` = sharp_cycle(weekday, steps)
    ),
    monthly(date$mday, steps * 31 / 365.25)
  )
}

week_of_month <- function(date) {
  5 * date$mon + (date$mday - 1) %/% 7
}

# The year of weeks, or of other steps longer than a day. A holiday moves from
# one week of the year to the next, so the weeks are also cut four days later,
# and by their place in the month. That takes over three years to tell.
week_cycles <- function(date, steps) {
  slots <- round(min(steps, 52))
  slot <- pmin(date$yday %/% (365 %/% slots), slots - 1)
  if (steps <= most_short_steps) {
    return(list(year = new_cycle(slot, steps)))
  }
  moving <- function(slot) sharp_cycle(slot, steps, needs = 3.2 * steps)
  list(
    year = broad_cycle(slot, steps), `year, weeks` = sharp_cycle(slot, steps),
    `year, later weeks` = moving((date$yday + 4) %/% 7 %% 52),
    `year, weeks of months` = moving(week_of_month(date))
  )
}

# The hours of a week are taken from broad to fine, since the broader parts have
# more counts each: the level of each day, the hours of working days and of
# weekends, and only then each hour of the week.
clock_cycles <- function(named, steps, local) {
  hour <- local %% 86400
  weekend <- weekday_of(local %/% 86400) >= 5
  steady <- c(0.9, 0.99)
  weekly <- function(...) {
    new_cycle(local %% 604800, steps, decays = quick_decays, ...)
  }
  switch(
    named, day = list(day = new_cycle(hour, steps, decays = steady)),
    week = list(
      week = weekly(smoothing = steps / 7),
      `week, weekends` = new_cycle(
        hour + 86400 * weekend, steps, decays = steady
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
