# The times, totals and covariates that follow a fit's data. `data` has the
# `series`, `design` and `input`.

# For each series, a series of unknown counts: `count` of them, or if that is
# NULL as many as `newdata` or `size` covers, or else `default`.
future_series <- function(data, count, newdata, size = NULL, default = 1) {
  given <- new_rows(data, newdata)
  if (length(given$columns) == 0 && length(size) > 1) {
    default <- length(size) / length(data$series)
    count <- count %||% if (is_whole(default)) default
  }
  future <- Map(
    future_times, data$series, given$rows,
    MoreArgs = list(
      data = data, given = given, count = count, default = default
    )
  )
  counts <- series_lengths(future)
  if (sum(counts) == 0) {
    stop_data(
      "newdata",
      "has no row after the end of the data. Give the future times, ",
      "or for the data's own use `fitted()`."
    )
  }
  check_cells(sum(counts), "n.ahead", "The forecast")
  future <- with_future_sizes(future, data, given$columns, size)
  covariates <- future_covariates(future, data, given$columns)
  Map(function(series, own) {
    x <- if (!is.null(covariates)) covariates$x[own, , drop = FALSE]
    series$x <- design_columns(data$design, series$phase, x)
    series$offset <- covariates$offset[own]
    series
  }, future, split_rows(counts))
}

# The `columns` of `newdata`, the `rows` that belong to each series, and their
# `ticks` if it has the index.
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
  list(
    columns = columns, rows = rows_by_key(data, columns, rows, name),
    ticks = if (!is.null(calendar) && length(index) > 0) {
      ticks_like(calendar, index, name)
    },
    ts = if (stats::is.ts(newdata)) newdata
  )
}

key_codes <- function(keys) {
  do.call(paste, c(lapply(unname(keys), as.character), sep = "\r"))
}

# Without the key, every series has the same rows.
rows_by_key <- function(data, columns, rows, name) {
  labels <- names(data$input$keys)
  if (is.null(labels) || !all(labels %in% names(columns))) {
    return(rep(list(rows), length(data$series)))
  }
  known <- vapply(data$series, function(series) key_codes(series$key), "")
  series <- match(key_codes(columns[labels]), known)
  if (anyNA(series)) {
    row <- which(is.na(series))[1]
    stop_data(
      name, "has a key that the fit has not seen in row ", row, ": ",
      key_words(lapply(columns[labels], `[`, row)), ". Leave those rows out."
    )
  }
  unname(split(rows, factor(series, seq_along(known))))
}

# A series' next times, with the `rows` of `newdata` that hold them.
future_times <- function(series, rows, data, given, count, default) {
  calendar <- data$design$calendar
  n <- length(series$y)
  tsp <- stats::tsp(series$y)
  tsp[1] <- tsp[2] + 1 / tsp[3]
  ticks <- NULL
  if (!is.null(given$ticks)) {
    ticks <- dated_ticks(calendar, series$ticks[n], given$ticks[rows], count)
    rows <- rows[match_ticks(ticks, given$ticks[rows], calendar)]
  } else if (!is.null(given$ts) &&
    !identical(stats::tsp(series$y)[-2], c(1, 1))) {
    rows <- timed_rows(given$ts, tsp, count)
  } else {
    # A series that keyed `newdata` leaves out is not forecast.
    absent <- length(given$columns) > 0 && length(rows) == 0
    rows <- rows[seq_len(count %||% if (length(rows) > 0 || absent) {
      length(rows)
    } else {
      default
    })]
  }
  future <- list(
    y = series_from(rep(NA_integer_, length(rows)), tsp[1], tsp[3]),
    key = series$key, rows = rows, phase = series$phase[n] + seq_along(rows),
    by_position = is.null(ticks) && is.null(given$ts)
  )
  if (!is.null(calendar)) {
    future$ticks <- ticks %||%
      next_ticks(calendar, series$ticks[n], length(rows))
    future$index <- calendar_times(calendar, future$ticks)
    future$phase <- future$phase + clock_lead(calendar, future$ticks) -
      clock_lead(calendar, series$ticks[n])
  }
  future
}

# Where times can be closed, those that `newdata` gives are the open ones.
dated_ticks <- function(calendar, last, given, count) {
  later <- sort(given[given > last + 1e-5 * calendar$step])
  if (anyDuplicated(later)) {
    stop_data(
      "newdata", "repeats the time ",
      format(calendar_times(calendar, later[duplicated(later)][1])),
      ". Give one row for each time, with the key if there is one."
    )
  }
  if (!is.null(calendar$open)) {
    more <- max((count %||% 0) - length(later), 0)
    ticks <- c(later, next_ticks(calendar, max(last, later), more))
    return(ticks[seq_len(count %||% length(ticks))])
  }
  steps <- (later - last) / calendar$step
  off <- abs(steps - round(steps)) > 1e-5 * steps
  if (any(off)) {
    stop_data(
      "newdata", "has the time ",
      format(calendar_times(calendar, later[off][1])),
      ", which is no whole number of steps after the data. Correct it."
    )
  }
  count <- check_count(
    count %||% round(max(steps, 0)), "n.ahead", 0, most_ahead
  )
  next_ticks(calendar, last, count)
}

# The table of a forecast this long is about the largest allowed.
most_ahead <- 1e6

match_ticks <- function(ticks, among, calendar) {
  steps <- function(x) round((x - ticks[1]) / calendar$step, 3)
  match(steps(ticks), steps(among))
}

timed_rows <- function(newdata, tsp, count) {
  rows <- ts_rows(newdata, tsp, count %||% NROW(newdata))
  if (is.na(rows[1])) {
    stop_data(
      "newdata", "is a time series that lacks the next time, ",
      number(tsp[1], 7),
      ". Give it that time, or use `as.data.frame()` to take its rows in order."
    )
  }
  if (is.null(count)) rows[!is.na(rows)] else rows
}

with_future_sizes <- function(future, data, columns, size) {
  size <- future_sizes(future, data, columns, size)
  Map(function(series, own, past) {
    ahead <- size[own]
    if (length(past$size) == 1) {
      ahead <- ahead %||% rep(NA, length(own))
      ahead[is.na(ahead)] <- past$size
    }
    lacking <- which(is.na(c(ahead, NA)))[1]
    if (length(past$size) > 1 && lacking <= length(own)) {
      stop_no_future_size(series, lacking, size_expression(data$input))
    }
    if (isTRUE(past$size[1] < Inf)) check_size_range(ahead, "size")
    c(series, list(size = ahead))
  }, future, split_rows(series_lengths(future)), data$series)
}

# The stacked totals that `size` or else `newdata` gives; NULL if neither does.
future_sizes <- function(future, data, columns, size) {
  known <- data$series[[1]]$size
  if (!isTRUE(known[1] < Inf)) {
    if (!is.null(size) && !identical(size, known)) {
      stop_argument("size", size, "left out for counts with no total")
    }
    return(NULL)
  }
  if (!is.null(size)) {
    return(given_future_sizes(size, series_lengths(future)))
  }
  expression <- size_expression(data$input)
  used <- all.vars(expression)
  if (length(used) > 0 && all(used %in% names(columns))) {
    values <- in_data("newdata", eval(expression, columns, baseenv()))
    whole_values(values, "newdata")[unlist(lapply(future, `[[`, "rows"))]
  }
}

# One total for all, one for each step, or one for each step of each series.
given_future_sizes <- function(size, counts) {
  allowed <- c(1, sum(counts), if (all(counts == counts[1])) counts[1])
  if (!is_plain_number(size) || anyNA(size) || !length(size) %in% allowed) {
    stop_argument("size", size, paste(
      "one total, or one for each of the", counted(sum(counts), "step"), "ahead"
    ))
  }
  rep_len(whole_values(size, "size"), sum(counts))
}

stop_no_future_size <- function(series, at, expression) {
  abort(
    "data", "The total varies, so a forecast needs its future `size`, and ",
    "there is none for ", step_words(series, at), ". Give `size`",
    if (length(all.vars(expression)) > 0) {
      c(", or ", listing(all.vars(expression)), " in `newdata`")
    },
    ".",
    argument = "size"
  )
}
