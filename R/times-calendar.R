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
# times-schedule.R, and the `sunday_shift`: the days from weeks that were taken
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

# Local clocks and daylight saving. A `clock` is what one shows, as seconds
# since it showed the start of 1970; an instant is the same for UTC.

clock_seconds <- function(instants, zone) {
  local <- .POSIXct(instants, zone_name(zone))
  as.numeric(timechange::time_force_tz(local, "UTC"))
}

# The inverse. A time that daylight saving skips becomes the hour after. One
# that it repeats is the "post" or the "pre" of the two.
clock_instants <- function(clock, zone, repeated = "post") {
  as.numeric(timechange::time_force_tz(
    .POSIXct(clock, "UTC"), zone_name(zone), roll_dst = c("post", repeated)
  ))
}

# Given its file, timechange reads the system's zone without asking noisily.
zone_name <- function(zone) {
  unnamed <- !any(nzchar(c(zone, Sys.getenv("TZ"))))
  file <- "/etc/localtime"
  if (unnamed && file.exists(file)) file else zone %||% ""
}

# The date-times of a `clock` whose `marks` are such as "+0200", "cest" or
# "europe/berlin". Harmonics and forecasts follow the `zone`, which by default
# is one that bears out every mark. A short name that several clocks share, as
# IST is, tells nothing, and the times are then taken as they are written.
marked_times <- function(clock, marks, zone = NULL) {
  marks <- captured(sub("^z$|^utc$", "+00", marks), paste0(
    "^(?:(?:utc|gmt)?(?<hours>[-+]\\d\\d?):?(?<minutes>\\d\\d)?)?",
    "\\W*(?<name>.*?)\\W*$"
  ))
  offset <- 3600 * as.numeric(marks$hours) + ifelse(
    startsWith(marks$hours, "-"), -60, 60
  ) * as.numeric(sub("^$", "0", marks$minutes))
  label <- sub(".*/.*", "", marks$name)
  shown <- function(x, zone) tolower(format(.POSIXct(x, zone), "%Z"))
  instants <- function(zone, rows = TRUE) {
    first <- clock_instants(clock[rows], zone, "pre")
    second <- clock_instants(clock[rows], zone)
    local <- ifelse(shown(first, zone) == label[rows], first, second)
    ifelse(is.na(offset[rows]), local, clock[rows] - offset[rows])
  }
  agrees <- function(zone, rows) {
    x <- instants(zone, rows)
    all(
      clock_seconds(x, zone) == clock[rows],
      label[rows] == "" | label[rows] == shown(x, zone)
    )
  }
  if (is.null(zone) && any(marks$name != "" | !offset %in% c(0, NA))) {
    # It is enough to try the times on either side of each change of mark.
    rows <- order(clock)
    runs <- rle(paste(offset, label)[rows])$lengths
    rows <- rows[c(cumsum(runs), cumsum(runs) - runs + 1)]
    zones <- OlsonNames()
    named <- zones[tolower(zones) %in% marks$name & grepl("/", zones)]
    zones <- Filter(
      function(x) agrees(x, rows), if (length(named) > 0) named else zones
    )
    # After the user's own, the best is one that names no city. "EST5EDT" goes
    # before "EST", which would never have a summer.
    zones <- zones[order(
      zones != Sys.getenv("TZ"), !startsWith(zones, "Etc/GMT"),
      grepl("/", zones), !endsWith(zones, "DT")
    )]
    if (length(unique(lapply(zones, instants, rows))) == 1) zone <- zones[1]
  }
  .POSIXct(instants(zone %||% "UTC"), zone %||% "UTC")
}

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

match_time_index <- function(time_index, among, calendar) {
  steps <- function(x) round((x - time_index[1]) / calendar$step, 3)
  match(steps(time_index), steps(among))
}
