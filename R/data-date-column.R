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
