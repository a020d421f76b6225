# The times, totals and covariates that follow a fit's data. `data` has the
# `series`, `design` and `input`.

# For each series that is to be forecast, a series of unknown counts with its
# `past`: `count` of them, or if that is NULL as many as `newdata` or `size`
# covers, or else `default`. With `holds_size`, a total that is not given stays
# at its last value above zero. With `fills`, every series runs to the last time
# of `newdata`, whether it has rows there or not.
future_series <- function(data, count, newdata, size = NULL, default = 1,
                          holds_size = FALSE, fills = FALSE) {
  given <- new_rows(data, newdata)
  if (length(given$columns) == 0 && length(size) > 1) {
    default <- length(size) / length(data$series)
    count <- count %||% if (is_whole(default)) default
  }
  pasts <- c(data$series, unseen_series(data, given))
  rows <- c(given$rows, given$unseen)
  fills <- fills && !is.null(given$ticks)
  given$last <- if (fills) max(given$ticks)
  if (is.null(given$ticks %||% given$ts)) check_not_the_past(data, given)
  # A series that keyed `newdata` leaves out is not forecast.
  wanted <- (lengths(rows) > 0 | !given$keyed | fills) &
    !vapply(pasts, has_ended, NA)
  check_steps_ahead(
    pasts[wanted], rows[wanted], given, data$design$calendar, count, default
  )
  series_ahead <- Map(
    future_times, pasts[wanted], rows[wanted],
    lapply(pasts[wanted], schedule_finder(data$design$calendar, data$series)),
    MoreArgs = list(
      data = data, given = given, count = count, default = default
    )
  )
  series_ahead <- Filter(function(series) length(series$rows) > 0, series_ahead)
  if (length(series_ahead) == 0) {
    stop_data(
      "newdata", "has no row after the end of the data. Give the future ",
      "times, or for the data's own use `fitted()`."
    )
  }
  first <- Find(function(series) isTRUE(series$guessed), series_ahead)
  if (!is.null(first)) {
    warn(
      "schedule", "The times that were open follow no pattern of the week or ",
      "month, so those ahead, from ", step_words(first, 1), ", are a guess. ",
      "Give them in `newdata`."
    )
  }
  last_phase <- max(vapply(pasts, function(one) series_end(one)$phase, 0))
  data$series <- lapply(series_ahead, `[[`, "past")
  series_ahead <- with_future_sizes(
    series_ahead, data, given$columns, size, holds_size
  )
  series_ahead <- with_covariates(
    series_ahead, data$design,
    future_covariates(
      series_ahead, data, given$columns, fills,
      if (is.null(given$ticks)) -Inf else last_phase
    )
  )
  # The forecaster holds a far covariate within reach, and says so itself.
  report_far_values(series_ahead, data$design, !isTRUE(data$input$lenient))
  series_ahead
}

# A step ahead takes about a thousand bytes, most of them in its distribution.
most_steps_in_all <- 5e6

# Refuses too many steps over all the series, before any is laid out.
check_steps_ahead <- function(pasts, rows, given, calendar, count, default) {
  steps <- count %||% if (!is.null(given$ticks) && is.null(calendar$open)) {
    unlist(Map(function(series, rows) {
      end <- series_end(series)$tick
      (max(given$ticks[rows], given$last, end) - end) / calendar$step
    }, pasts, rows))
  } else if (length(given$columns) > 0) {
    lengths(rows)
  }
  steps <- sum(rep_len(steps %||% default, length(pasts)))
  check_limit(
    steps, most_steps_in_all, "steps", "n.ahead",
    c("The forecast of ", big_number(length(pasts)), " series"),
    "Use a smaller `n.ahead` or fewer series, and check any `newdata`'s times."
  )
}

# The last step of a series: its `tsp`, `phase` and `tick`.
series_end <- function(series) {
  n <- length(series$y)
  series[["end"]] %||% list(
    tsp = stats::tsp(series$y), phase = series$phase[n], tick = series$ticks[n]
  )
}

# A series with no past for each key of `newdata` that the fit has not seen. It
# follows the end of the table, from the model's own start.
unseen_series <- function(data, given) {
  if (length(given$unseen) == 0) {
    return(NULL)
  }
  levels <- data$design$recipe$levels
  labels <- names(data$input$keys)
  phases <- vapply(data$series, function(series) series_end(series)$phase, 0)
  last <- data$series[[which.max(phases)]]
  sizes <- unique(lapply(data$series, `[[`, "size"))
  lapply(given$unseen, function(rows) {
    key <- Map(function(x, like) {
      x <- if (is.factor(x)) as.character(x[rows[1]]) else x[rows[1]]
      if (is.factor(like)) factor(x) else x
    }, given$columns[labels], last$key)
    for (label in intersect(labels, names(levels))) {
      if (!key[[label]] %in% levels[[label]]) {
        stop_unseen_key(given, rows = rows, paste0(
          "The formula has no level of `", label, "` for it. Leave those rows ",
          "out."
        ))
      }
    }
    times <- attr(last$frame, "times")
    list(
      y = integer(), end = series_end(last), key = key, index = last$index[0],
      size = if (length(sizes) == 1 && length(last$size) < 2) last$size else NA,
      x = last$x[0, , drop = FALSE], offset = last$offset[0],
      frame = structure(
        lapply(last$frame, take_rows, 0),
        times = list(tsp = times$tsp, index = times$index[0])
      )
    )
  })
}

# A series' next times, with the `rows` of `newdata` that hold them.
future_times <- function(series, rows, schedule, data, given, count, default) {
  calendar <- data$design$calendar
  end <- series_end(series)
  tsp <- c(end$tsp[2] + 1 / end$tsp[3], NA, end$tsp[3])
  time_index <- NULL
  if (!is.null(given$ticks)) {
    wanted <- c(given$ticks[rows], setdiff(given$last, given$ticks[rows]))
    time_index <- blaming(
      series, dated_time_index(calendar, end$tick, wanted, count, schedule)
    )
    rows <- rows[match_time_index(time_index, given$ticks[rows], calendar)]
  } else if (!is.null(given$ts) && !identical(end$tsp[-2], c(1, 1))) {
    rows <- rows[timed_rows(given$ts, tsp, count)]
  } else {
    if (length(given$columns) > 0) default <- length(rows)
    rows <- rows[seq_len(count %||% default)]
  }
  if (length(rows) == 0) {
    return(NULL)
  }
  y <- series_from(rep(NA_integer_, length(rows)), tsp[1], tsp[3])
  dated <- !is.null(time_index)
  phase <- end$phase + seq_along(rows)
  if (!is.null(calendar)) {
    time_index <- time_index %||%
      next_time_index(calendar, end$tick, length(rows), schedule)
    if (identical(calendar$unit, "second") && is.null(calendar$open)) {
      phase <- end$phase + calendar_phase(calendar, time_index, end$tick)
    }
  }
  series_ahead <- new_series_ahead(
    series, y, rows, phase, time_index,
    if (!is.null(calendar)) calendar_times(calendar, time_index),
    guessed = isTRUE(schedule$guess) && (!dated || anyNA(rows))
  )
  with_true_times(series_ahead, calendar)
}

# A series ahead has counts `y` that are all NA. It also has:
#   past         the series that it follows;
#   rows         those of `newdata` that hold its steps, or NA;
#   guessed      whether its times follow no pattern of the past's;
#   held_size    whether its total was not given, and is the past's last.
# with_future_sizes() and with_covariates() fill in the fields that are NULL.
new_series_ahead <- function(past, y, rows, phase, time_index, index, guessed) {
  list(
    y = y, key = past$key, rows = rows, phase = phase, ticks = time_index,
    index = index, past = past, guessed = guessed, size = NULL,
    held_size = NULL, x = NULL, offset = NULL, constant = NULL, shut = NULL
  )
}

# The times of a later table that are after `last`, in order. They must differ,
# and unless times can be closed they must be whole steps after it.
later_steps <- function(calendar, last, given, name) {
  later <- sort(given[given > last + 1e-5 * calendar$step])
  steps <- (later - last) / calendar$step
  off <- abs(steps - round(steps)) > 1e-5 * steps & is.null(calendar$open)
  first <- function(is) format(calendar_times(calendar, later[is][1]))
  if (anyDuplicated(later)) {
    stop_data(
      name, "repeats the time ", first(duplicated(later)),
      ". Give one row for each time, with the key if there is one."
    )
  }
  if (any(off)) {
    stop_data(
      name, "has the time ", first(off),
      ", which is no whole number of steps after the data. Correct it."
    )
  }
  later
}

# Where times can be closed, those that `newdata` gives are the open ones.
dated_time_index <- function(calendar, last, given, count, schedule) {
  later <- later_steps(calendar, last, given, "newdata")
  if (is.null(calendar$open)) {
    count <- count %||% round((max(later, last) - last) / calendar$step)
    count <- check_count(count, "n.ahead", 0, most_ahead)
    return(next_time_index(calendar, last, count))
  }
  more <- max((count %||% 0) - length(later), 0)
  later <- c(later, next_time_index(calendar, max(last, later), more, schedule))
  later[seq_len(count %||% length(later))]
}

# The table of a forecast this long is about the largest allowed.
most_ahead <- 1e6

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

# The totals that follow a fit's data.

# The column that holds them when the package makes `newdata` itself.
size_column <- "(size)"

with_future_sizes <- function(series_ahead, data, columns, size, holds_size) {
  size <- future_sizes(series_ahead, data, columns, size)
  Map(function(series, own) {
    past <- series$past$size
    if (length(past) == 0) {
      return(series)
    }
    ahead <- size[own] %||% rep(NA, length(own))
    lacking <- is.na(ahead)
    series$held_size <- holds_size && length(past) > 1 && any(lacking)
    if (length(past) == 1) {
      ahead[lacking] <- past
    } else if (holds_size) {
      ahead[lacking] <- utils::tail(c(1, past[past > 0]), 1)
    }
    if (anyNA(ahead)) {
      expression <- size_expression(data$input)
      abort(
        "data", "The total varies, so a forecast needs its future `size`, and ",
        "there is none for ", step_words(series, which(is.na(ahead))[1]),
        ". Give `size`",
        if (length(all.vars(expression)) > 0) {
          c(", or ", listing(all.vars(expression)), " in `newdata`")
        },
        ".", argument = "size"
      )
    }
    if (ahead[1] < Inf) blaming(series, check_size_range(ahead, "size"))
    series$size <- ahead
    series
  }, series_ahead, split_rows(series_lengths(series_ahead)))
}

# The stacked totals that `size` or else `newdata` gives; NULL if neither does.
future_sizes <- function(series_ahead, data, columns, size) {
  known <- data$series[[1]]$size
  if (is.null(known) || identical(known, Inf)) {
    if (!is.null(size) && !identical(size, known)) {
      stop_argument("size", size, "left out for counts with no total")
    }
    return(NULL)
  }
  rows <- joined(series_ahead, "rows")
  if (!is.null(columns[[size_column]])) {
    return(columns[[size_column]][rows])
  }
  if (!is.null(size)) {
    return(given_future_sizes(size, series_lengths(series_ahead)))
  }
  size <- totals_in(data$input, columns, "newdata")
  if (!is.null(size)) whole_totals(size, "newdata")$values[rows]
}

# The totals in a later table, if it has the columns that gave them in the data.
totals_in <- function(input, columns, name) {
  expression <- size_expression(input)
  used <- all.vars(expression)
  if (length(used) > 0 && all(used %in% names(columns))) {
    columns <- plain_columns(columns[used], input$forms)
    evaluate_response(expression, columns, baseenv(), name)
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
