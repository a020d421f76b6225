# Continues a formula's covariates past the data. Each term is evaluated on the
# stored history and the future together, so that lags, sums and trends carry
# on. A term whose past values would change by that cannot be continued.

# With `fills`, a step that has no row is an absent time, as in the data.
future_covariates <- function(series_ahead, data, columns, fills) {
  recipe <- data$design$recipe
  if (is.null(recipe)) {
    return(NULL)
  }
  counts <- all.vars(count_expression(data$input$formula))
  supplied <- supplied_variables(data$input)
  check_new_columns(
    series_ahead, columns, intersect(recipe_reads(recipe), supplied), fills
  )
  read <- intersect(recipe_reads(recipe, lagged = TRUE), supplied)
  columns <- columns[intersect(read, names(columns))]
  shared <- if (fills) shared_variables(columns, series_ahead)
  frames <- Map(function(series, ahead) {
    check_not_the_past(series, ahead, columns)
    continue_frame(series, ahead, columns, data$input$given, fills, shared)
  }, data$series, series_ahead)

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
  check_lags_known(recipe, values, counts, place)
  recipe_matrix(recipe, values, "newdata", place, ahead)
}

check_new_columns <- function(series_ahead, columns, needed, fills) {
  absent <- setdiff(needed, names(columns))
  if (length(absent) > 0) {
    stop_data(
      "newdata", "must hold the future values of ", listing(absent),
      ". Give a data frame with a row for each step ahead."
    )
  }
  short <- Filter(function(series) anyNA(series$rows), series_ahead)
  if (length(needed) > 0 && length(short) > 0 && !fills) {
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

# Rows that are taken in order may be the data's own, passed by mistake. A few
# that repeat them could be chance, or a season come round.
check_not_the_past <- function(series, ahead, columns) {
  n <- frame_length(series)
  rows <- ahead$rows[!is.na(ahead$rows)]
  if (!ahead$by_position || min(length(columns), length(rows), n) == 0) {
    return(invisible())
  }
  past <- series$frame[names(columns)]
  given <- lapply(columns, take_rows, rows[seq_len(min(length(rows), n))])
  same <- function(at) {
    all(mapply(function(x, y) same_values(take_rows(x, at), y), past, given))
  }
  first <- seq_len(NROW(given[[1]]))
  if (same(first)) {
    patterns <- do.call(
      paste, unname(lapply(past, function(x) as.matrix(x)[, 1]))
    )
    if (sum(patterns == patterns[1]) == 1 || NROW(columns[[1]]) > n) {
      warn(
        "newdata", "The first rows of `newdata` repeat the start of the data, ",
        "but are taken as the next steps. Give only the future rows, or fit ",
        "with `index` so that they are matched by time."
      )
    }
  }
}

# The counts, and anything else not given, are unknown in the future.
continue_frame <- function(series, ahead, columns, given, fills, shared) {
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
    if (all(fills, name %in% names(columns), anyNA(rows))) {
      known <- c(rep(TRUE, NROW(past)), !is.na(rows))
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
  kind <- function(x) {
    if (is.factor(x) || is.character(x)) {
      "text"
    } else {
      if (is.numeric(x)) "numeric" else class(x)[1]
    }
  }
  if (kind(past) != kind(later) || NCOL(past) != NCOL(later)) {
    stop_data(
      "newdata", "has `", name, "` as ", kind(later), ", and the data had ",
      "it as ", kind(past), ". Give it in the same form."
    )
  }
  if (is.factor(past)) {
    values <- c(as.character(past), as.character(later))
    factor(
      values, union(levels(past), values[!is.na(values)]),
      ordered = is.ordered(past)
    )
  } else {
    bind_rows(
      list(
        past,
        if (is.factor(later)) {
          as.character(later)
        } else {
          later
        }
      )
    )
  }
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

check_lags_known <- function(recipe, values, counts, place) {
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
}
