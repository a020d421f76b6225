# Continues a formula's covariates past the data. Each term is evaluated on the
# stored history and the future together, so that lags, sums and trends carry
# on. A term whose past values would change by that cannot be continued.

# A step that has no row is an absent time, as in the data, if its series is
# late and others have passed it; or with `fills`, in any case.
future_covariates <- function(series_ahead, data, columns, fills, last_phase) {
  recipe <- data$design$recipe
  if (is.null(recipe)) {
    return(NULL)
  }
  counts <- all.vars(count_expression(data$input$formula))
  supplied <- supplied_variables(data$input)
  absent <- lapply(series_ahead, function(one) {
    is.na(one$rows) & (fills | one$phase <= last_phase)
  })
  check_new_columns(
    series_ahead, columns, intersect(recipe_reads(recipe), supplied), absent
  )
  read <- intersect(recipe_reads(recipe, lagged = TRUE), supplied)
  columns <- columns[intersect(read, names(columns))]
  shared <- if (fills) shared_variables(columns, series_ahead)
  frames <- Map(function(series, ahead, absent) {
    continue_frame(series, ahead, columns, data$input$given, absent, shared)
  }, data$series, series_ahead, absent)

  past <- series_lengths(data$series)
  ahead <- series_lengths(series_ahead)
  rows <- vapply(data$series, frame_length, 0) + ahead
  values <- recipe_values(recipe, frames, rows, "newdata")
  later <- sequence(rows) > rep(rows - ahead, rows)
  used <- sequence(rows) > rep(rows - ahead - past, rows)
  check_unchanged(
    recipe, data$series, lapply(values, take_rows, which(!later)), used[!later]
  )
  values <- lapply(values, take_rows, which(later))
  place <- function(row) {
    series <- series_ahead[[rep(seq_along(ahead), ahead)[row]]]
    at <- sequence(ahead)[row]
    if (is.na(series$rows[at])) {
      step_words(series, at)
    } else {
      paste("row", series$rows[at])
    }
  }
  attr(place, "owners") <- function() {
    rep(vapply(series_ahead, first_row, 0), ahead)
  }
  for (i in seq_along(values)) {
    row <- which(is_unknown(values[[i]]))[1]
    if (!is.na(row) &&
      any(counts %in% variables_read(recipe$expressions[[i]], TRUE))) {
      stop_data(
        "formula", "has the term `", names(values)[i], "`, which at ",
        place(row), " needs a count that is not known. Forecast no further ",
        "than its lag, or let `order` carry the dependence."
      )
    }
  }
  recipe_matrix(recipe, values, "newdata", place, ahead)
}

check_new_columns <- function(series_ahead, columns, needed, absent) {
  lacking <- setdiff(needed, names(columns))
  if (length(lacking) > 0) {
    stop_data(
      "newdata", "must hold the future values of ", listing(lacking),
      ". Give a data frame with a row for each step ahead."
    )
  }
  short <- series_ahead[mapply(function(one, absent) {
    anyNA(one$rows[!absent])
  }, series_ahead, absent)]
  if (length(needed) > 0 && length(short) > 0) {
    stop_at_rows("newdata", vapply(short, first_row, 0), function(k) {
      rows <- short[[k]]$rows
      c(
        "has ", counted(sum(!is.na(rows)), "row"), " ahead, and none for ",
        step_words(short[[k]], which(is.na(rows))[1]),
        ". Give a row for each step ahead."
      )
    })
  }
}

# Rows with no times are the next steps, so they must not begin with the data's.
check_not_the_past <- function(data, given) {
  past <- data$series[[1]]$frame
  rows <- given$rows[[1]][seq_len(frame_length(data$series[[1]]))]
  labels <- intersect(names(past), names(given$columns))
  same <- !anyNA(rows) && all(vapply(labels, function(label) {
    same_values(past[[label]], take_rows(given$columns[[label]], rows))
  }, NA))
  if (same && max(row_groups(past[labels], 1)) > 1) {
    stop_data(
      "newdata", "begins with the rows of the data, which would be taken as ",
      "the next steps. Give only the future rows, or give both tables dates."
    )
  }
}

# The counts, and anything else not given, are unknown in the future.
continue_frame <- function(series, ahead, columns, given, absent, shared) {
  frame <- series$frame
  times <- if (any(index_names(given$index) %in% names(frame))) {
    index_columns(given$index, ahead$index)
  }
  for (name in names(frame)) {
    past <- frame[[name]]
    rows <- filled_rows(ahead, shared[[name]])
    frame[[name]] <- join_values(past, name, values_ahead(
      past, rows, series$key[[name]], times[[name]], columns[[name]]
    ))
    if (name %in% names(columns) && any(absent)) {
      known <- c(rep(TRUE, NROW(past)), !absent | !is.na(rows))
      frame[[name]] <- interpolate(frame[[name]], known)
    }
  }
  times <- attr(frame, "times")
  if (!is.null(times$index)) {
    attr(frame, "times")$index <- c(times$index, ahead$index)
  }
  frame
}

# A variable's values ahead: from the `key`, the `times` or these `rows` of a
# `column` of `newdata`, whichever has it.
values_ahead <- function(past, rows, key, times, column) {
  if (!is.null(key)) {
    rep(key, length(rows))
  } else if (!is.null(times)) {
    if (is.numeric(past)) as.numeric(times) else times
  } else if (!is.null(column)) {
    take_rows(column, rows)
  } else {
    take_rows(past, rep(NA_integer_, length(rows)))
  }
}

join_values <- function(past, name, later) {
  if (is.logical(later) && all(is.na(later))) {
    later <- take_rows(past, rep(NA_integer_, NROW(later)))
  }
  kinds <- vapply(list(past, later), function(x) {
    c("text"[is_category(x)], "numeric"[is.numeric(x)], class(x))[1]
  }, "")
  if (kinds[1] != kinds[2] || NCOL(past) != NCOL(later)) {
    stop_data(
      "newdata", "has `", name, "` as ", kinds[2], ", and the data had it as ",
      kinds[1], ". Give it in the same form."
    )
  }
  if (!is.factor(past)) {
    return(bind_rows(list(past, later)))
  }
  values <- c(as.character(past), as.character(later))
  factor(values, union(levels(past), values), ordered = is.ordered(past))
}

check_unchanged <- function(recipe, series, values, used) {
  series <- Filter(function(one) length(one$y) > 0, series)
  if (length(series) == 0) {
    return(invisible())
  }
  frames <- lapply(series, `[[`, "frame")
  before <- recipe_values(
    recipe, frames, vapply(series, frame_length, 0), "formula"
  )
  for (label in names(values)) {
    now <- take_rows(values[[label]], used)
    if (!same_values(now, take_rows(before[[label]], used))) {
      stop_data(
        "formula", "has the term `", label, "`, which cannot be continued: ",
        "its past values change when rows are added. Compute it as a column ",
        "of the data, and give its future values in `newdata`."
      )
    }
  }
}
