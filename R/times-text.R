# The ways in which a column, or its text, can be read as times.

# Each way to read `x` as times, by name. Text is read in the zone of a `known`
# calendar, and a year with a week as the kind of `weeks` that the user named.
time_readings <- function(x, name, known = NULL, weeks = NULL) {
  x <- check_times(x, name)
  if (is.object(x) && !stats::is.ts(x)) {
    readings <- list(given = x)
  } else {
    readings <- coded_readings(as.vector(x), name, known)
  }
  if (is.null(weeks)) {
    return(one_week_reading(readings, known$reading))
  }
  if (!any(week_kinds %in% names(readings))) {
    stop_argument(
      "weeks", weeks, "left out unless the index is a year and a week",
      paste0("`", name, "` begins with ", format(x[1]), ".")
    )
  }
  if (!week_kinds[[weeks]] %in% names(readings)) stop_week_53(x, name, weeks)
  readings[week_kinds[[weeks]]]
}

# Keeps one of the two readings of weeks: the one `used` before, or else ISO's.
# But if the weeks are nearly all there and lack just ISO's week 53, that is
# unlikely to be chance. Where nothing tells the two apart, ISO's has as its
# attribute `sunday_shift` the days to the same weeks of the US.
one_week_reading <- function(readings, used = NULL) {
  if (!all(week_kinds %in% names(readings))) {
    return(readings)
  }
  iso <- unclass(readings[[week_kinds[["iso"]]]])
  us <- unclass(readings[[week_kinds[["us"]]]])
  span <- diff(range(us))
  sunday <- if (any(week_kinds %in% used)) {
    used == week_kinds[["us"]]
  } else {
    span < diff(range(iso)) && length(unique(us)) > 0.9 * span / 7
  }
  structure(
    readings[names(readings) != week_kinds[[if (sunday) "iso" else "us"]]],
    sunday_shift = if (all(us - iso == us[1] - iso[1])) us[1] - iso[1]
  )
}

stop_week_53 <- function(x, name, weeks) {
  lacking <- Find(function(text) {
    !week_kinds[[weeks]] %in% names(text_readings(text))
  }, grep("53", as.character(unique(x)), value = TRUE))
  stop_data(
    name, "has ", describe(lacking), ", and ", toupper(weeks), " weeks give ",
    "that year no week 53. Correct it, or fit with `weeks = \"",
    setdiff(names(week_kinds), weeks), "\"`."
  )
}

check_times <- function(x, name) {
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (!inherits(x, "difftime")) x <- plain_values(x, name)
  if (is.factor(x)) x <- as.character(x)
  if (inherits(x, "AsIs")) class(x) <- setdiff(class(x), "AsIs")
  if (!is.null(dim(x)) || !(is.character(x) || is.numeric(unclass(x)))) {
    stop_data(
      name, "has times of class ", class(x)[1], ", which have no spacing. ",
      "Give dates or numbers."
    )
  }
  bad <- if (is.character(x)) is_blank(x) else !is.finite(unclass(x))
  if (any(bad)) {
    stop_data(
      name, "has no time in row ", which(bad)[1],
      ". Fill it in, or drop the row."
    )
  }
  unname(x)
}

coded_readings <- function(x, name, known) {
  seen <- unique(x)
  at <- match(x, seen)
  numbers <- plain_numbers(seen)
  given <- if (is.numeric(x)) seen else numbers
  if (any(!is_whole(numbers), numbers < 1e4, numbers >= 1e8)) {
    return(list(numbers = given[at]))
  }
  text <- if (is.numeric(x)) sprintf("%.0f", seen) else seen
  zone <- if (!is.null(known) && is_timed(known)) known$zone
  readings <- text_readings(text, zone)
  # Codes such as 202453 are no plain numbers, even if no calendar has them.
  coded <- all(numbers %/% 100 %in% code_years & numbers %% 100 <= 53)
  if (!coded && (length(readings) == 0 || max(numbers) < 1e5)) {
    readings$numbers <- given
  }
  if (length(readings) == 0) stop_unreadable(text, match(seen, x), name)
  lapply(readings, `[`, at)
}

# `x` as numbers, or none unless they all are. The text "2020.03" is a month.
plain_numbers <- function(x) {
  numbers <- suppressWarnings(as.numeric(x))
  dotted <- is.character(x) && grepl("^ *[0-9]{4}[.][0-9]{2} *$", x[1])
  if (anyNA(numbers) || dotted) numeric() else numbers
}

# Names the first value that no reading of those before it covers.
stop_unreadable <- function(text, rows, name) {
  at <- 1 + last_count_where(function(count) {
    length(text_readings(text[seq_len(count)])) > 0
  }, length(text) - 1)
  stop_data(
    name, "has a time that cannot be read",
    if (at > 1) " in the way of those before it", ": ", describe(text[at]),
    " in row ", rows[at], ". ", if (grepl("[0-9]{4}[^0-9]*53$", text[at])) {
      c(
        "That year has no week 53. Early January may lie in week 53 of the ",
        "year before, which `format()` writes with \"%G\" and not \"%Y\". "
      )
    }, "Correct it, drop the row if it is a total or a note, or convert the ",
    "column with `as.Date()`."
  )
}

are_times <- function(x) {
  !is.null(tryCatch(time_readings(x, ""), renewalts_error = function(e) NULL))
}

# Spreadsheets count days from 1900, so these are the years 1968 to 2064.
may_be_serial <- function(x) {
  is.numeric(x) && isTRUE(min(x) > 25000 && max(x) < 60000)
}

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
