# Warns of a date column that contradicts the order in which rows are taken.

# Without `index`, rows are consecutive times. A column of dates may say that
# they are not; if there are several, one that agrees is enough.
check_date_columns <- function(columns, input) {
  dated <- Filter(is_date_column, lapply(columns, fill_empty, input$empty))
  faults <- vapply(dated, date_fault, "", key_groups(input))
  if (length(faults) > 0 && all(nzchar(faults))) {
    warn(
      "index", "The rows are taken as consecutive times, but the column `",
      names(faults)[1], "` ", faults[1], ". Give `index = ", names(faults)[1],
      "` to fit by its dates."
    )
  }
}

# Rows of `newdata` that lack the index are the next steps in order. Warns if
# another of its columns holds times, and none of those agrees.
check_new_dates <- function(series_ahead, given, data) {
  index <- index_names(data$input$given$index)
  columns <- given$columns[
    setdiff(names(given$columns), c(names(data$input$variables), given$labels))
  ]
  if (!series_ahead[[1]]$by_position || length(columns) == 0) {
    return(invisible())
  }
  rows <- unlist(lapply(series_ahead, `[[`, "rows"))
  calendar <- data$design$calendar
  dated <- columns[tolower(names(columns)) %in% tolower(index) |
    vapply(columns, is_date_column, NA)]
  agrees <- vapply(dated, function(x) {
    x <- x[rows[!is.na(rows)]]
    if (is.null(calendar)) {
      group <- rep(
        seq_along(series_ahead), series_lengths(series_ahead)
      )[!is.na(rows)]
      return(date_fault(x, group) == "")
    }
    steps <- unlist(lapply(series_ahead, `[[`, "ticks"))[!is.na(rows)]
    # A week may be dated by any of its days, and a year does not tell the step.
    tryCatch(renewalts_error = function(e) NA, all(
      abs(
        suppressMessages(time_index_like(calendar, x, "")) - steps
      ) < calendar$step
    ))
  }, NA)
  if (!all(is.na(agrees)) && !any(agrees, na.rm = TRUE)) {
    warn(
      "newdata", "The rows of `newdata` are taken in order as the steps from ",
      step_words(series_ahead[[1]], 1), ", but its column `",
      names(which(!agrees))[1], "` disagrees. ", if (is.null(calendar)) {
        "Sort the rows, with one for each step."
      } else {
        c("To match by time, name it ", listing(c(index, "index")[1]), ".")
      }
    )
  }
}

# Whether a date column runs on unbroken across the table's empty rows.
has_even_dates <- function(table, given) {
  empty <- empty_rows(table, TRUE)
  if (length(empty) == 0) {
    return(FALSE)
  }
  table <- lapply(table, fill_empty, empty)
  keys <- if (!is.null(given$key$columns)) table[given$key$columns]
  group <- replace(row_groups(keys, NROW(table[[1]])), empty, NA)
  "" %in% vapply(Filter(is_date_column, table), date_fault, "", group)
}

is_date_column <- function(x) {
  if (!(is.character(x) || is.factor(x)) || !is.null(dim(x))) {
    return(inherits(x, time_classes))
  }
  first <- as.character(x[1])
  worded <- grepl("[0-9]{2}", first) & is.na(
    suppressWarnings(as.numeric(first))
  )
  worded && are_times(first) && are_times(x)
}

date_fault <- function(x, group) {
  order <- order(group, na.last = NA)
  readings <- tryCatch(time_readings(x, ""), renewalts_error = function(e) NULL)
  faults <- vapply(readings, function(times) {
    gaps <- diff(as.numeric(unclass(times))[order])[diff(group[order]) == 0]
    if (anyDuplicated(
      complex(real = group, imaginary = as.numeric(unclass(times)))[order]
    )) {
      "repeats a time"
    } else if (any(gaps < 0)) {
      "is not in order"
    } else if (!index_grid(times, group, "closed", "", TRUE)$complete) {
      "has gaps"
    } else {
      ""
    }
  }, "")
  if (is.null(readings)) {
    "lacks some times"
  } else {
    if (all(nzchar(faults))) faults[[1]] else ""
  }
}
