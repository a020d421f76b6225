# A calendar turns a user's times into an evenly spaced time index, and back.
# Saved objects hold that index in fields named `ticks`. A calendar has:
#   unit       what a time index counts: "number", "month", "day", "second", or
#              "clock" for seconds as the local clock shows them;
#   template   an empty vector of the class that the times had;
#   step       the time indices from one time to the next;
#   frequency  the steps in a year; or in a day, for times of day;
# and where they apply, the `zone`, the `time_of_day` that dates were given at,
# the `anchor` that dates a month, the `reading` of text, the seasons of the
# week or year that are `open`, the `month_days` that are, the `closures` of
# data-closures.R, and the `sunday_shift`: the days from weeks that were taken
# as ISO's to the same weeks of the US.

# Classes that count days underneath: base R's and tsibble's.
day_classes <- c("Date", "yearweek", "yearmonth", "yearquarter")

# zoo's, which count years.
year_classes <- c("yearmon", "yearqtr")

time_classes <- c(day_classes, year_classes, "POSIXt")

# Months since year 0. The guess from the mean month is at most one out.
month_of <- function(days) {
  month <- floor((days + 719528) / (365.2425 / 12))
  month + (days >= month_start(month + 1)) - (days < month_start(month))
}

# The inverse: the first day of each month. Years are counted from March, so
# that the leap day comes last, and five months from then have 153 days.
month_start <- function(months) {
  year <- (months - 2) %/% 12
  365 * year + year %/% 4 - year %/% 100 + year %/% 400 +
    (153 * ((months - 2) %% 12) + 2) %/% 5 - 719468
}

weekday_names <- paste0(
  c("Mon", "Tues", "Wednes", "Thurs", "Fri", "Satur", "Sun"), "day"
)

# Monday is 0.
weekday_of <- function(days) {
  (days + 3) %% 7
}

# The ways to date a month: each gives the day, from the month and a number.
month_anchors <- list(
  day = function(month, k) {
    pmin(month_start(month) + k - 1, month_start(month + 1) - 1)
  },
  last_business = function(month, k) {
    last <- month_start(month + 1) - 1
    last - pmax(weekday_of(last) - 4, 0)
  },
  first_business = function(month, k) {
    first <- month_start(month)
    first + c(0, 0, 0, 0, 0, 2, 1)[weekday_of(first) + 1]
  },
  # Weekday k %% 7 of week k %/% 7, where the fifth week is the last.
  weekday = function(month, k) {
    from <- pmin(month_start(month) + 7 * (k %/% 7), month_start(month + 1) - 7)
    from + (k %% 7 - weekday_of(from)) %% 7
  }
)

anchor_days <- function(anchor, month) {
  month_anchors[[anchor$kind]](month, anchor$k)
}

# The times in the calendar's units. `x` is of a time class, or plain numbers.
to_time_index <- function(calendar, x) {
  if (inherits(x, year_classes)) {
    months <- round(12 * as.numeric(unclass(x)))
    return(if (calendar$unit == "month") months else month_start(months))
  }
  timed <- inherits(x, "POSIXt")
  value <- as.numeric(unclass(if (timed) as.POSIXct(x) else x))
  if (calendar$unit %in% c("day", "month")) {
    if (timed) {
      clock <- clock_seconds(value, calendar$zone %||% attr(x, "tzone")[1])
      value <- if (is.null(calendar$time_of_day)) {
        clock %/% 86400
      } else {
        round((clock - calendar$time_of_day) / 86400)
      }
    }
    if (calendar$unit == "month") month_of(floor(value)) else floor(value)
  } else if (calendar$unit == "clock") {
    clock_seconds(value, calendar$zone)
  } else {
    value
  }
}

# The times of these time indices, in the user's own class.
calendar_times <- function(calendar, time_index) {
  template <- calendar$template
  value <- time_index
  if (inherits(template, year_classes)) {
    value <- time_index / 12
  } else if (calendar$unit == "month") {
    value <- anchor_days(calendar$anchor, time_index)
  }
  if (!is.null(calendar$time_of_day)) {
    value <- clock_instants(86400 * value + calendar$time_of_day, calendar$zone)
  } else if (calendar$unit == "clock") {
    value <- clock_instants(value, calendar$zone)
  }
  if (is.integer(template) && all(abs(value) < most_size)) {
    value <- as.integer(round(value))
  }
  attributes(value) <- attributes(template)
  value
}

# The time that ts() would give the first of these time indices.
calendar_start <- function(calendar, time_index) {
  step <- calendar$step
  switch(calendar$unit,
    number = time_index,
    # A quarter or year starts at its first month, whichever dates it.
    month = (time_index - if (step %in% c(3, 6) || step >= 12) {
      time_index %% min(step, 12)
    } else {
      0
    }) / 12,
    day = {
      year <- month_of(time_index) %/% 12
      year + (time_index - month_start(12 * year)) / 365.25
    },
    time_index / 86400
  )
}

# The time indices in one unit of a series' time.
time_index_units <- c(
  number = 1, month = 12, day = 365.25, second = 86400, clock = 86400
)
