# The ways in which a column can be read as times.

# Each way to read `x` as times, by name; text as it was for a `known` calendar.
time_readings <- function(x, name, known = NULL) {
  x <- check_times(x, name)
  if (is.object(x) && !stats::is.ts(x)) {
    list(given = x)
  } else {
    one_week_reading(coded_readings(x, name, known), known$reading)
  }
}

# The one reading of `x` as weeks of this kind.
week_times <- function(x, name, weeks) {
  x <- check_times(x, name)
  readings <- if (!is.object(x)) coded_readings(x, name, NULL)
  if (!any(week_kinds %in% names(readings))) {
    stop_argument(
      "weeks", weeks, "left out unless the index is a year and a week",
      paste0("`", name, "` begins with ", format(x[1]), ".")
    )
  }
  if (!week_kinds[[weeks]] %in% names(readings)) stop_week_53(x, name, weeks)
  readings[week_kinds[[weeks]]]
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

# The days from each week of `x` as ISO's to the same week of the US, if both
# readings are valid and have the same gaps; otherwise NULL.
sunday_shift <- function(x, name) {
  readings <- coded_readings(check_times(x, name), name, NULL)[week_kinds]
  apart <- unique(unclass(readings[[2]]) - unclass(readings[[1]]))
  if (length(apart) == 1) apart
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
  names(x) <- NULL
  bad <- if (is.character(x)) {
    is_blank(x)
  } else {
    !is.finite(unclass(x))
  }
  if (any(bad)) {
    stop_data(
      name, "has no time in row ", which(bad)[1],
      ". Fill it in, or drop the row."
    )
  }
  x
}

coded_readings <- function(x, name, known) {
  x <- as.vector(x)
  numbers <- plain_numbers(x)
  if (any(!is_whole(c(numbers, 0)), numbers < 1e4)) {
    return(list(numbers = numbers))
  }
  seen <- unique(x)
  text <- if (is.numeric(x)) sprintf("%.0f", seen) else seen
  zone <- if (!is.null(known) && is_timed(known)) known$zone
  readings <- lapply(text_readings(text, zone), `[`, match(x, seen))
  # Codes such as 202453 are no plain numbers, even if no calendar has them.
  coded <- all(numbers %/% 100 %in% code_years & numbers %% 100 <= 53)
  if (!coded && (length(readings) == 0 || max(numbers) < 1e5)) {
    readings$numbers <- numbers
  }
  if (length(readings) == 0) stop_unreadable(text, match(seen, x), name)
  readings
}

# NULL unless every value is a number. Text such as "2020.03" is a month.
plain_numbers <- function(x) {
  if (is.numeric(x)) {
    return(x)
  }
  numbers <- suppressWarnings(as.numeric(x))
  if (!anyNA(numbers) && !grepl("^ *[0-9]{4}[.][0-9]{2} *$", x[1])) numbers
}

# Names the first value that no reading of those before it covers.
stop_unreadable <- function(text, rows, name) {
  readable <- 0
  unreadable <- length(text)
  while (unreadable - readable > 1) {
    middle <- (readable + unreadable) %/% 2
    if (length(text_readings(text[seq_len(middle)])) > 0) {
      readable <- middle
    } else {
      unreadable <- middle
    }
  }
  check_week_53(text[unreadable], rows[unreadable], name)
  abort(
    "data", "`", name, "` has a time that cannot be read",
    if (readable > 0) " in the way of those before it", ": ",
    describe(text[unreadable]), " in row ", rows[unreadable],
    ". Correct it, drop the row if it is a total or a note, or convert the ",
    "column with `as.Date()`.", argument = name
  )
}

# The first days of January can lie in week 53 of the year before, and a format
# such as "%Y-W%V" then gives them the wrong year.
check_week_53 <- function(text, row, name) {
  year <- as.numeric(regmatches(text, regexpr("[0-9]{4}", text)))
  rest <- sub("[0-9]{4}", "", text)
  if (length(year) == 1 && grepl("^[^0-9]*53[^0-9]*$", rest) &&
    is.na(week_readings(year, 53)$weeks)) {
    stop_data(
      name, "has ", describe(text), " in row ", row, ", but ", year,
      " has no week 53 in ISO's calendar",
      if (all(is.na(unlist(week_readings(year, 53))))) " or in that of the US",
      ". ", if (!all(is.na(unlist(week_readings(year - 1, 53))))) {
        c(
          "It may be week 53 of ", year - 1, ", which runs into January; in ",
          "`format()`, the year of a week is \"%G\" and not \"%Y\". "
        )
      }, "Correct it, or give dates."
    )
  }
}

are_times <- function(x) {
  !is.null(tryCatch(time_readings(x, ""), renewalts_error = function(e) NULL))
}
