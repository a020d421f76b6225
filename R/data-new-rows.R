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
  labels <- names(input$keys)
  index <- index_in(input$given$index, columns) %||%
    columns[setdiff(names(columns), labels)][["index"]] %||%
    if (inherits(newdata, "zoo")) own_times(newdata, name)
  dated <- !is.null(calendar) && length(index) > 0
  keyed <- !is.null(labels) && all(labels %in% names(columns))
  if (!keyed) check_key_named(labels, columns, name)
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
      ticks = if (dated) time_index_like(
        calendar, fill_empty(index, empty), name
      ),
      ts = if (stats::is.ts(newdata)) newdata
    )
  )
}

# Rows with no key serve every series. A table that has part of the key, or the
# key in another case, was hardly meant so.
check_key_named <- function(labels, columns, name) {
  near <- names(columns)[tolower(names(columns)) %in% tolower(labels)]
  if (any(vapply(columns[near], function(x) length(unique(x)) > 1, NA))) {
    warn(
      "newdata", "`", name, "` has ", listing(near), " but lacks ",
      listing(setdiff(labels, names(columns))), ", so every series takes all ",
      "its rows. Give it each key column, named as in the data."
    )
  }
}

# The rows of a series that was set aside belong to none.
rows_by_key <- function(all, keys, rows, input) {
  aside <- key_codes(lapply(input$keys, `[`, input$failed$row))
  if (length(aside) > 0) rows <- rows[!key_codes(keys)[rows] %in% aside]
  check_values(
    rows, !stats::complete.cases(list2DF(keys))[rows], "newdata",
    "no key in a row", "Fill it in."
  )
  check_key_spelling(lapply(keys, `[`, rows), key_table(all, 1))
  known <- series_codes(all)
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
