# Reads a table of further rows as the fitted data were read.

# The plain `columns` of `newdata`; whether it is `keyed`; the `rows` that
# belong to each series, and to each `unseen` key; and their `ticks` if it has
# the index.
new_rows <- function(data, newdata, name = "newdata") {
  columns <- lapply(as_columns(newdata, name), without_times)
  rows <- if (length(columns) > 0) seq_len(NROW(columns[[1]])) else integer()
  if (any(vapply(columns, NROW, 0) != length(rows))) {
    stop_data(name, "has variables of different lengths. Give a data frame.")
  }
  input <- data$input
  calendar <- data$design$calendar
  index <- if (is.name(input$given$index$expression)) {
    columns[[as.character(input$given$index$expression)]]
  }
  index <- index %||% columns[["index"]] %||%
    if (inherits(newdata, "zoo")) own_times(newdata, name)
  dated <- !is.null(calendar) && length(index) > 0
  labels <- names(input$keys)
  keyed <- !is.null(labels) && all(labels %in% names(columns))
  empty <- if (dated || keyed) empty_rows(newdata, TRUE)
  report_empty(empty)
  rows <- setdiff(rows, empty)
  columns <- plain_columns(columns, input$forms)
  c(
    if (keyed) {
      rows_by_key(data$series, columns[labels], rows, input)
    } else {
      list(rows = rep(list(rows), length(data$series)))
    },
    list(
      columns = columns, keyed = keyed, labels = labels,
      ticks = if (dated) ticks_like(calendar, fill_empty(index, empty), name),
      ts = if (stats::is.ts(newdata)) newdata
    )
  )
}

# A number has one code whether it is held as an integer or not.
key_codes <- function(keys) {
  do.call(paste, c(sep = "\r", lapply(unname(keys), function(x) {
    as.character(if (is_plain_number(x)) as.double(x) else x)
  })))
}

# The rows of a series that was set aside belong to none.
rows_by_key <- function(all, keys, rows, input) {
  aside <- key_codes(lapply(input$keys, `[`, input$failed$row))
  if (length(aside) > 0) rows <- rows[!key_codes(keys)[rows] %in% aside]
  check_values(
    rows, !stats::complete.cases(list2DF(keys))[rows], "newdata",
    "no key in a row", "Fill it in."
  )
  known <- key_codes(key_table(all, rep(1, length(all))))
  codes <- key_codes(keys)[rows]
  groups <- unname(split(rows, factor(codes, union(known, codes))))
  list(rows = groups[seq_along(known)], unseen = groups[-seq_along(known)])
}

stop_unseen_key <- function(given, remedy, rows = given$unseen[[1]]) {
  stop_data(
    "newdata", "has a key that the fit has not seen in row ", rows[1], ": ",
    key_words(lapply(given$columns[given$labels], `[`, rows[1])), ". ", remedy
  )
}
