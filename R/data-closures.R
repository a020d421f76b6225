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
