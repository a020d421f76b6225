# The ways in which a column can be read as times.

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
