# Dates that are written as text or as codes. A spelling may have several
# readings, and all that are valid are returned: each is a vector of dates or of
# instants, named by what it assumes.

# Clock times are read in `zone`, if that is known.
text_readings <- function(text, zone = NULL) {
  clock <- split_clock(clean_text(text))
  fields <- date_fields(clock$date)
  readings <- if (!is.null(fields)) field_readings(fields)
  readings <- Filter(function(x) !anyNA(x), readings)
  # One time of day says nothing more than the date, whatever its zone.
  if (is.null(zone) && length(unique(clock$seconds)) <= 1) {
    return(readings)
  }
  if (is.null(clock$seconds)) {
    return(readings)
  }
  lapply(readings, function(date) {
    marked_times(86400 * as.numeric(date) + clock$seconds, clock$marks, zone)
  })
}

# Lower case, with anything but ASCII as a space unless it is a letter.
clean_text <- function(text) {
  text <- iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "?")
  text <- gsub("[\u00a0\u202f\ufeff\u2010-\u2015'\"]", " ", text)
  trimws(tolower(text))
}

# The date; and if any has a time, the `seconds` of the day and the `marks` of
# its zone, as marked_times() takes them.
split_clock <- function(text) {
  pattern <- paste0(
    "^(.*?)[t ]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:[.][0-9]+)?))? ",
    "?([ap]m)? ?(?:(?:utc|gmt)?([-+])([0-9]{1,2}):?([0-9]{2})?)? ",
    "?[[(]?([a-z]{1,5}|[a-z]+/[-a-z_/]+)?[])]?$"
  )
  timed <- grepl(pattern, text, perl = TRUE)
  if (!any(timed)) {
    return(list(date = text))
  }
  part <- function(k) ifelse(timed, sub(pattern, k, text, perl = TRUE), "")
  value <- function(k) as.numeric(sub("^$", "0", part(k)))
  half <- part("\\5")
  hour <- ifelse(
    half == "", value("\\2"), value("\\2") %% 12 + 12 * (half == "pm")
  )
  label <- part("\\9")
  named <- grepl("/", label)
  offset <- c(`+` = 60, `-` = -60)[part("\\6")] *
    (60 * value("\\7") + value("\\8"))
  offset[is.na(offset) & label %in% c("z", "utc")] <- 0
  list(
    date = ifelse(timed, part("\\1"), text),
    seconds = 3600 * hour + 60 * value("\\3") + value("\\4"),
    marks = list(
      offset = unname(offset), label = ifelse(named, "", label),
      zone = if (all(named) && all(label == label[1])) label[1]
    )
  )
}

# In English and in the user's own language, whole and abbreviated.
calendar_words <- function(dates, formats, english) {
  local <- vapply(formats, function(x) format(dates, x), english)
  words <- sub("[.]$", "", tolower(c(english, substr(english, 1, 3), local)))
  stats::setNames(rep_len(seq_along(english), length(words)), words)
}

month_words <- function() {
  c(calendar_words(.Date(31 * 0:11), c("%B", "%b"), month.name), sept = 9)
}

weekday_words <- function() {
  setdiff(
    names(calendar_words(.Date(4:10), c("%A", "%a"), weekday_names)),
    names(month_words())
  )
}

# The `numbers` of each date as text, a column each, and its one `word`: a
# month, or a mark such as Q or W. NULL unless all dates have the same layout.
date_fields <- function(text) {
  words <- any(grepl("[[:alpha:]]", text))
  if (words) {
    text <- gsub("([0-9])(st|nd|rd|th)\\b", "\\1", text)
    text <- gsub("([[:alpha:]]+)", " \\1 ", text)
  }
  tokens <- strsplit(
    trimws(gsub("[^[:alnum:]]+", " ", text)), " ",
    fixed = TRUE
  )
  row <- rep(seq_along(tokens), lengths(tokens))
  tokens <- unlist(tokens)
  digits <- grepl("^[0-9]+$", tokens)
  word <- if (words) !digits & !tokens %in% c("of", weekday_words()) else FALSE
  counts <- cbind(
    tabulate(row[digits], length(text)), tabulate(row[word], length(text))
  )
  if (counts[1, 1] %in% 1:3 && counts[1, 2] <= 1 &&
    all(t(counts) == counts[1, ])) {
    list(
      numbers = matrix(tokens[digits], length(text), byrow = TRUE),
      word = tokens[word]
    )
  }
}

field_readings <- function(fields) {
  numbers <- fields$numbers
  word <- fields$word
  if (length(word) == 0) {
    return(switch(ncol(numbers),
      code_readings(numbers[, 1]),
      numbered_readings(numbers),
      day_readings(numbers[, 1], numbers[, 2], numbers[, 3])
    ))
  }
  long <- which(nchar(numbers[1, ]) == 4)
  at <- c(long, if (all(word %in% c("w", "m"))) 1 else ncol(numbers))[1]
  year <- read_year(numbers[, at])
  rest <- matrix(as.numeric(numbers[, -at]), nrow(numbers))
  if (all(word %in% c("w", "wk", "week", "cw", "kw")) && ncol(rest) > 0) {
    week_readings(year, rest[, 1], if (ncol(rest) > 1) rest[, 2] else 1)
  } else if (ncol(rest) > 1) {
    list()
  } else if (all(word %in% c("q", "qtr", "quarter")) && ncol(rest) == 1) {
    list(quarters = make_date(year, 3 * rest[, 1] - 2, 1))
  } else if (all(word == "m") && ncol(rest) == 1) {
    list(months = make_date(year, rest[, 1], 1))
  } else {
    list(
      dates = make_date(
        year, month_words()[word], c(rest, 1)[seq_len(max(length(rest), 1))]
      )
    )
  }
}

# Two digits are 1969 to 2068, as for strptime().
read_year <- function(text) {
  year <- as.numeric(text)
  short <- year + ifelse(year < 69, 2000, 1900)
  ifelse(nchar(text) == 4, year, ifelse(nchar(text) == 2, short, NA))
}

day_readings <- function(first, second, third) {
  number <- function(x) ifelse(nchar(x) <= 2, as.numeric(x), NA)
  list(
    `day first` = make_date(read_year(third), number(second), number(first)),
    `month first` = make_date(read_year(third), number(first), number(second)),
    `year first` = make_date(read_year(first), number(second), number(third))
  )
}

# Week 1 holds 4 January. Weeks begin on Monday in ISO 8601, and on Sunday in US
# epidemiology, so the two give a week 53 to different years.
week_readings <- function(year, week, day = 1) {
  dates <- function(since) {
    first <- function(year) {
      fourth <- month_start(12 * year) + 3
      fourth - (fourth + since) %% 7
    }
    date <- first(year) + 7 * (week - 1) + day - 1
    .Date(ifelse(week >= 1 & date < first(year + 1) & day %in% 1:7, date, NA))
  }
  list(weeks = dates(3), `weeks from Sunday` = dates(4))
}

# The names of those two readings, by the argument `weeks`.
week_kinds <- c(iso = "weeks", us = "weeks from Sunday")

# Keeps one of the two readings of weeks: the one `used` before, or else ISO's.
# But if the weeks are nearly all there and lack just ISO's week 53, that is
# unlikely to be chance.
one_week_reading <- function(readings, used = NULL) {
  both <- unname(week_kinds)
  if (!all(both %in% names(readings))) {
    return(readings)
  }
  spans <- vapply(readings[both], function(x) diff(range(unclass(x))) / 7, 0)
  nearly_all <- length(unique(readings$weeks)) > 0.9 * spans[2]
  sunday <- if (isTRUE(used %in% both)) {
    used == both[2]
  } else {
    spans[2] < spans[1] && nearly_all
  }
  readings[names(readings) != both[2 - sunday]]
}

# A year and a number. With a separator, numbers up to 12 are not weeks.
numbered_readings <- function(numbers) {
  at <- which(nchar(numbers[1, ]) == 4)
  if (length(at) != 1) {
    return(list())
  }
  year <- read_year(numbers[, at])
  part <- as.numeric(numbers[, -at])
  if (any(part > 12)) {
    return(week_readings(year, part))
  }
  quarters <- all(nchar(numbers[, -at]) == 1) && length(unique(year)) > 1
  c(
    list(months = make_date(year, part, 1)),
    if (quarters) list(quarters = make_date(year, 3 * part - 2, 1))
  )
}

# Digits with no separator, taken for dates only in these years.
code_years <- 1800:2200

code_readings <- function(code) {
  width <- unique(nchar(code))
  piece <- function(from, to) substr(code, from, to)
  year <- as.numeric(piece(1, 4))
  year[!year %in% code_years] <- NA
  rest <- as.numeric(piece(5, 8))
  if (identical(width, 5L)) {
    list(quarters = make_date(year, 3 * rest - 2, 1))
  } else if (identical(width, 6L)) {
    c(
      list(months = make_date(year, rest, 1)), week_readings(year, rest),
      list(days = make_date(
        read_year(piece(1, 2)) + 0 * year, as.numeric(piece(3, 4)), rest
      ))
    )
  } else if (identical(width, 8L)) {
    c(
      list(`year first` = make_date(year, rest %/% 100, rest %% 100)),
      if (all(rest %in% code_years)) {
        day_readings(piece(1, 2), piece(3, 4), piece(5, 8))[1:2]
      }
    )
  }
}
