# Warns of a date column that contradicts the order of the rows.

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
