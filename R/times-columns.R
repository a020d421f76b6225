# Finds a table's column of dates, which is its index unless the user names one.

# The name of the column of dates among these, or NULL. A date that is the same
# throughout each series of these `keys`, such as the day of an export, is no
# time. Columns that put the rows in the same order, as the first and last day
# of a week do, are as good as one.
date_column <- function(columns, keys = NULL) {
  dated <- Filter(function(label) {
    is_date_column(columns[[label]], label) &&
      max(row_groups(c(keys, columns[label]))) > max(row_groups(keys, 1))
  }, names(columns))
  if (length(dated) > 1) {
    orders <- Map(function(x, label) {
      order(read_dates(x[!is_blank(x)], label))
    }, columns[dated], dated)
    if (length(unique(orders)) > 1) {
      stop_missing("index", c(
        "the column of times, since ", listing(dated), " all hold dates"
      ))
    }
  }
  if (length(dated) > 0) dated[1]
}

# Whether most of a column's first values are dates. One that is not is then a
# fault for the reader to name. Codes such as 202011 could be any numbers, so
# they need eight digits or a `label` that says what they are.
is_date_column <- function(x, label) {
  if (!is.null(dim(x)) || !(is_category(x) || is_plain_number(x))) {
    return(inherits(x, time_classes))
  }
  first <- utils::head(unique(key_text(utils::head(x, 1000))), 5)
  first <- first[!is_blank(first)]
  coded <- grepl("date|week|month|quarter|period", label, ignore.case = TRUE)
  shaped <- grepl("[0-9]{2}", first, useBytes = TRUE) & (
    is.na(suppressWarnings(as.numeric(first))) |
      nchar(first, "bytes") %in% c(8, if (coded) 5:7)
  )
  read <- vapply(first[shaped], function(text) length(text_readings(text)), 0)
  sum(read > 0) > length(first) / 2 ||
    (grepl("date", tolower(label)) && may_be_serial(x))
}

# An index that is spread over columns, as in `index = c(year, month)`. It is
# joined into text for the one reader of times. Its `parts` have, for each
# column, the `unit`, and the `values` that stand for each of its `numbers`.

unit_patterns <- c(
  quarter = "quarter|^qtr$|^q$", month = "month|^mon?$|^m$",
  week = "week|^wk$|^w$", day = "day|^dom$|^d$"
)

# The number in a value such as 7, "07", "Q3", "W07" or "July"; otherwise NA.
part_numbers <- function(x) {
  values <- unique(x)
  text <- clean_text(as.character(values))
  digits <- sub("^(q|qtr|quarter|w|wk|week|m)? *([0-9]+)$", "\\2", text)
  numbers <- suppressWarnings(as.numeric(digits))
  if (anyNA(numbers)) {
    months <- as.POSIXlt(parse_times(paste(text, 2000), "bY"))$mon + 1
    numbers <- ifelse(is.na(numbers), months, numbers)
  }
  replace(numbers, !is_whole(numbers), NA)[match(x, values)]
}

# A column's name tells its unit, or else its values do.
index_parts <- function(columns) {
  parts <- Map(function(x, label) {
    values <- unique(x)
    numbers <- part_numbers(values)
    usual <- stats::median(numbers, na.rm = TRUE)
    named <- vapply(unit_patterns, grepl, NA, tolower(label))
    unit <- if (isTRUE(usual > 1000)) {
      "year"
    } else if (sum(named) == 1) {
      names(which(named))
    } else if (length(columns) == 2) {
      unit_of_values(values, numbers)
    }
    list(unit = unit %||% NA_character_, values = values, numbers = numbers)
  }, columns, names(columns))
  units <- vapply(parts, `[[`, "", "unit")
  units[is.na(units)] <- setdiff(c("month", "day"), units)[
    seq_len(sum(is.na(units)))
  ]
  if (!paste(sort(units, na.last = TRUE), collapse = " ") %in%
    c("quarter year", "month year", "week year", "day month year")) {
    stop_argument(
      "index", names(columns), paste(
        "one column; or a year of four digits with a month, quarter or week;",
        "or a year, month and day"
      ), "Name the columns so, or join them into dates."
    )
  }
  Map(function(part, unit) replace(part, "unit", unit), parts, units)
}

unit_of_values <- function(values, numbers) {
  text <- clean_text(as.character(values))
  top <- max(numbers, 0, na.rm = TRUE)
  if (any(!is.na(numbers) & !grepl("[0-9]", text))) {
    "month"
  } else if (any(startsWith(text, "w"), top > 12, na.rm = TRUE)) {
    "week"
  } else if (top > 4) {
    "month"
  } else {
    "quarter"
  }
}

joined_index <- function(columns, parts) {
  text <- lapply(columns[names(parts)], function(x) {
    numbers <- part_numbers(x)
    ifelse(is.na(numbers), as.character(x), sprintf("%02.0f", numbers))
  })
  names(text) <- vapply(parts, `[[`, "", "unit")
  joined <- if (!is.null(text$day)) {
    paste(text$year, text$month, text$day, sep = "-")
  } else {
    unit <- setdiff(names(text), "year")
    paste0(text$year, "-", toupper(substr(unit, 1, 1)), text[[unit]])
  }
  replace(joined, Reduce(`|`, lapply(text, is_blank)), NA)
}

# The times in the `columns` of a later table, which has the index as it was
# `given` for the data; NULL if it lacks them.
index_in <- function(given, columns) {
  if (is.name(given$expression)) {
    columns[[as.character(given$expression)]]
  } else if (!is.null(given$parts) && all(given$columns %in% names(columns))) {
    joined_index(columns, given$parts)
  }
}

# The names of the columns whose values follow from the times.
index_names <- function(given) {
  if (is.name(given$expression)) {
    as.character(given$expression)
  } else {
    names(given$parts)
  }
}

# Those columns at these times.
index_columns <- function(given, index) {
  if (is.null(given$parts)) {
    labels <- index_names(given)
    return(stats::setNames(rep(list(index), length(labels)), labels))
  }
  # A week belongs to the year that holds its fourth day.
  weekly <- "week" %in% vapply(given$parts, `[[`, "", "unit")
  date <- as.POSIXlt(index + 3 * weekly)
  lapply(given$parts, function(part) {
    numbers <- switch(part$unit,
      year = date$year + 1900, quarter = date$mon %/% 3 + 1,
      month = date$mon + 1, week = date$yday %/% 7 + 1, day = date$mday
    )
    if (is.numeric(part$values)) {
      numbers
    } else {
      part$values[match(numbers, part$numbers)]
    }
  })
}

# Refuses a table whose index is a year and a number that counts weeks for some
# series, and months or quarters for others. All were read in the finest unit.
check_one_unit <- function(grid, all, name) {
  reading <- grid$calendar$reading
  weekly <- any(reading %in% week_kinds)
  if (length(all) < 2 || !any(weekly, reading == "months")) {
    return(invisible())
  }
  units <- c(`4` = "quarters", `12` = "months", `52` = "weeks")
  for (series in Filter(function(one) anyNA(one$rows), all)) {
    last <- as.character(yearly_steps(series, weekly))
    if (last %in% names(units)[seq_len(1 + weekly)]) {
      stop_data(
        name, "counts ", units[[2 + weekly]], " in some series, but seems to ",
        "count ", units[[last]], " for ", key_words(series$key), ", where it ",
        "runs from 1 to ", last, " each year. Series in one table share one ",
        "unit, so take each kind apart."
      )
    }
  }
}

# The last week or month that a series has, if it has all up to that one and
# then starts a new year; otherwise 0.
yearly_steps <- function(series, weekly) {
  date <- as.POSIXlt(series$index[!is.na(series$rows)] + 3 * weekly)
  numbers <- if (weekly) date$yday %/% 7 + 1 else date$mon + 1
  last <- max(numbers)
  last * (any(diff(numbers) == 1 - last) && all(seq_len(last) %in% numbers))
}
