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
