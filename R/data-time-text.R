# Dates that are written as text or as codes. A spelling may have several
# readings, and all that are valid are returned: each is a vector of dates or of
# instants, named by what it assumes.

# Clock times are read in `zone`, if that is known.
text_readings <- function(text, zone = NULL) {
  parts <- captured(clean_text(text), paste0(
    "^(?<date>.*?)(?:[t ]+(?<time>\\d+:[\\d:.]+(?: ?[ap]m)?) *(?<mark>.*))?$"
  ))
  readings <- Filter(Negate(anyNA), date_readings(parts$date))
  times <- unique(parts$time)
  # One time of day says nothing more than the date, whatever its zone.
  if (all(times == "") || (length(times) == 1 && is.null(zone))) {
    return(readings)
  }
  clocks <- as.numeric(parse_times(
    c("0:00", sub("^$", "0:00", times)), c("HMOS", "HMS", "HM", "IMSp", "IMp")
  ))
  seconds <- clocks[1 + match(parts$time, times)] - clocks[1]
  lapply(if (!anyNA(seconds)) readings, function(date) {
    marked_times(86400 * as.numeric(date) + seconds, parts$mark, zone)
  })
}

# In lower case, with plain digits and spaces, and without quotes.
clean_text <- function(text) {
  trimws(gsub("['\"]", "", normal_text(text, fold_case = TRUE)))
}

# Unless TZ is set, lubridate asks the system for a zone as it loads, noisily.
parse_times <- function(text, orders) {
  withr::with_envvar(
    c(TZ = "UTC"), lubridate::parse_date_time(text, orders, quiet = TRUE)
  )
}

# Digits with no separator are taken for dates only in these years.
code_years <- 1800:2200

date_readings <- function(text) {
  digits <- all(grepl("^[0-9]+$", text))
  dates <- function(...) {
    dates <- as.Date(parse_times(sub("sept\\b", "sep", text), c(...)))
    years <- month_of(unclass(dates)) %/% 12
    replace(dates, digits & !years %in% code_years, NA)
  }
  numbered <- numbered_readings(text, digits)
  if (!is.null(numbered)) {
    c(numbered, if (digits && all(nchar(text) == 6)) list(days = dates("ymd")))
  } else if (digits && any(nchar(text) != 8)) {
    list()
  } else if (!digits && all(grepl("^[^0-9]*[0-9]+[^0-9]*$", text))) {
    list(months = dates("bY", "Yb", "by"))
  } else if (grepl("^[0-9]{4}[^0-9]", text[1])) {
    list(`year first` = dates("ymd"))
  } else {
    # In "15-Mar-20" the year comes last.
    year_last <- grepl("^[0-9]{1,2}\\W*[a-z]", text[1])
    list(
      `day first` = dates("dmy"), `month first` = dates("mdy"),
      `year first` = if (year_last) NA else dates("ymd")
    )
  }
}

# The readings of a year with a number, such as "2020-W11", "Q1 2020" or
# "202003"; NULL for other text. lubridate would take that week for November.
numbered_readings <- function(text, digits) {
  unit <- "\\W*(?<unit>w|wk|week|cw|kw|q|qtr|quarter|m|)\\W*"
  parts <- captured(text, paste0(
    "^(?<year>\\d{4})", unit, "(?<number>\\d\\d?)(?:(?<=w\\d\\d)-1)?$"
  ))
  if (anyNA(parts$year)) {
    parts <- captured(text, paste0(
      "^", unit, "(?<number>\\d\\d?)(?:q\\W*|\\W+)(?<year>\\d{4})$"
    ))
  }
  year <- as.numeric(parts$year)
  if (anyNA(year) || (digits && !all(year %in% code_years))) {
    return(if (any(grepl("[0-9]\\W*[wq]\\W*[0-9]", text))) list())
  }
  part_readings(year, as.numeric(parts$number), text, digits,
    short = all(nchar(parts$number) == 1)
  )
}

# The `number` of a part of the year, which may be `short` of two digits, as a
# quarter, a month or a week.
part_readings <- function(year, number, text, digits, short) {
  months <- function(month) {
    .Date(ifelse(month %in% 1:12, month_start(12 * year + month - 1), NA))
  }
  quarters <- list(quarters = months(3 * number - 2))
  if (all(grepl("q", text)) || (digits && short)) {
    quarters
  } else if (all(grepl("w", text)) || any(number > 12)) {
    week_readings(year, number)
  } else {
    c(
      list(months = months(number)), if (digits) week_readings(year, number),
      if (short && length(unique(year)) > 1) quarters
    )
  }
}

# The names of the two readings of weeks, by the argument `weeks`.
week_kinds <- c(iso = "weeks", us = "weeks from Sunday")

# Week 1 holds 4 January. Weeks begin on Monday in ISO 8601, and on Sunday in US
# epidemiology, so the two give a week 53 to different years.
week_readings <- function(year, week) {
  dates <- function(since) {
    first <- function(year) {
      fourth <- month_start(12 * year) + 3
      fourth - (fourth + since) %% 7
    }
    date <- first(year) + 7 * (week - 1)
    .Date(ifelse(week >= 1 & date < first(year + 1), date, NA))
  }
  list(weeks = dates(3), `weeks from Sunday` = dates(4))
}
