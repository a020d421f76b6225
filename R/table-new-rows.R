# Reads any later table as the data were read: its keys in their spelling, its
# times on their calendar, and its covariates in their units.

# The plain `columns` of `newdata`; whether it is `keyed`; the `rows` that
# belong to each series, and to each `unseen` key; and their `ticks` if it has
# times. If only the later table has dates, they put its rows in order.
new_rows <- function(data, newdata, name = "newdata") {
  input <- data$input
  calendar <- data$design$calendar
  labels <- names(input$keys)
  columns <- later_columns(input, newdata, name)
  keyed <- any(labels %in% names(columns))
  index <- later_index(input, columns, calendar) %||%
    if (inherits(newdata, "zoo")) own_times(newdata, name)
  empty <- if (length(index) > 0 || keyed) empty_rows(newdata, TRUE)
  report_empty(empty)
  index <- fill_empty(index, empty)
  rows <- seq_len(if (length(columns) > 0) NROW(columns[[1]]) else 0)
  if (is.null(calendar) && length(index) > 0) {
    rows <- order(read_dates(index, name))
  }
  rows <- setdiff(rows, empty)
  columns <- plain_columns(columns, input$forms)
  if (keyed) columns <- known_spelling(columns, input$keys)
  c(
    if (keyed) {
      rows_by_key(data, columns[labels], rows, name)
    } else {
      list(rows = rep(list(rows), length(data$series)))
    },
    list(
      name = name, columns = columns, keyed = keyed, labels = labels,
      ticks = if (!is.null(calendar) && length(index) > 0) {
        time_index_like(calendar, index, name)
      },
      ts = if (stats::is.ts(newdata)) newdata else attr(newdata, "timed")
    )
  )
}

# The key and the index may be named in another case. Rows with no key serve
# every series, but a table that has part of the key was hardly meant so.
later_columns <- function(input, newdata, name) {
  columns <- lapply(as_columns(newdata, name), without_times)
  if (length(unique(vapply(columns, NROW, 0))) > 1) {
    stop_data(name, "has variables of different lengths. Give a data frame.")
  }
  labels <- names(input$keys)
  lacking <- setdiff(c(labels, input$given$index$columns), names(columns))
  at <- match(tolower(names(columns)), tolower(lacking))
  renamed <- which(!is.na(at) & !names(columns) %in% input$columns)
  names(columns)[renamed] <- lacking[at[renamed]]
  held <- labels %in% names(columns)
  if (any(held) && !all(held)) {
    stop_data(
      name, "has ", listing(labels[held]), " but lacks ",
      listing(labels[!held]), ". Give it every key column, or none."
    )
  }
  columns
}

later_index <- function(input, columns, calendar) {
  others <- columns[setdiff(names(columns), names(input$keys))]
  index <- index_in(input$given$index, columns) %||% others[["index"]]
  if (is.null(index) && !identical(calendar$unit, "number")) {
    roles <- c(names(input$variables), lapply(input$given, `[[`, "columns"))
    keys <- columns[intersect(names(input$keys), names(columns))]
    dates <- date_column(others[setdiff(names(others), unlist(roles))], keys)
    index <- if (!is.null(dates)) others[[dates]]
  }
  index
}

# The rows of a series that was set aside, or left out, belong to none.
rows_by_key <- function(data, keys, rows, name) {
  check_values(
    rows, !stats::complete.cases(list2DF(keys))[rows], name, "no key in a row",
    "Fill it in."
  )
  input <- data$input
  aside <- key_codes(lapply(input$keys, `[`, input$failed$row))
  known <- series_codes(data$series)
  codes <- key_codes(keys)[rows]
  wanted <- union(known, setdiff(codes, c(aside, data$design$left_out)))
  groups <- unname(split(rows, factor(codes, wanted)))
  list(rows = groups[seq_along(known)], unseen = groups[-seq_along(known)])
}

stop_unseen_key <- function(given, remedy, rows = given$unseen[[1]]) {
  stop_data(
    given$name, "has a key that the data lack in row ", rows[1], ": ",
    key_words(lapply(given$columns[given$labels], `[`, rows[1])), ". ", remedy
  )
}

# Replaces the covariates at the data's own times, for a counterfactual.

# The series with the covariates of `newdata` in place of their own.
replaced_series <- function(data, newdata) {
  recipe <- data$design$recipe
  given <- new_rows(data, newdata)
  if (length(given$unseen) > 0) stop_unseen_key(given, "Leave those rows out.")
  # If the table's columns are not known, any may have been among them.
  had <- data$input$columns %||% names(given$columns)
  for (label in setdiff(names(given$columns), c(had, given$labels, "index"))) {
    stop_data(
      "newdata", "has the column `", label, "`, which the data never had. ",
      "Correct its name, or leave it out.",
      columns_words(data$input$variables)
    )
  }
  used <- setdiff(
    intersect(recipe_reads(recipe, lagged = TRUE), names(given$columns)),
    own_variables(data$input)
  )
  if (length(used) == 0) {
    stop_data(
      "newdata",
      "holds none of the fit's covariates. Give the columns to replace."
    )
  }
  frames <- Map(function(series, rows) {
    rows <- replaced_rows(series, rows, given, data)
    frame <- series$frame
    for (name in used) {
      value <- interpolate(take_rows(given$columns[[name]], rows), !is.na(rows))
      both <- join_values(frame[[name]], name, value)
      frame[[name]] <- take_rows(both, length(rows) + seq_along(rows))
    }
    frame
  }, data$series, given$rows)
  covariates <- own_covariates(data, frames, series_lengths(data$series))
  with_covariates(data$series, data$design, covariates)
}

# The covariates at the data's steps, from these frames.
own_covariates <- function(data, frames = lapply(data$series, `[[`, "frame"),
                           counts = NULL) {
  recipe <- data$design$recipe
  rows <- vapply(data$series, frame_length, 0)
  kept <- which(sequence(rows) > rep(rows - series_lengths(data$series), rows))
  values <- recipe_values(recipe, frames, rows, "newdata")
  recipe_matrix(
    recipe, lapply(values, take_rows, kept), "newdata", function(row) {
      paste("row", kept[row])
    }, counts
  )
}

# The row of `newdata` for each row of a series' frame: by time, or else as in
# the data. One row serves all.
replaced_rows <- function(series, rows, given, data) {
  own <- attr(series$frame, "times")$rows
  if (!is.null(given$ticks)) {
    calendar <- data$design$calendar
    time_index <- to_time_index(calendar, attr(series$frame, "times")$index)
    rows <- rows[match_time_index(time_index, given$ticks[rows], calendar)]
  } else if (length(rows) == 1) {
    rows <- rep(rows, length(own))
  } else {
    whole <- NROW(given$columns[[1]]) == length(data$input$counts)
    rows <- if (whole) own else NA
  }
  if (length(rows) < length(own) || anyNA(rows[!is.na(own)])) {
    stop_data(
      "newdata", "must have a row for each of the data's ",
      length(data$input$counts), " rows, or one row for all."
    )
  }
  rows
}
