# A fit's data is a list of series. Each has its counts `y`, a `ts` that gives
# their times; its `size`, if the counts are out of one; the columns `x` of its
# design, and perhaps a `constant` (see table-constants.R); and its `offset`,
# `ranges` and `shut` steps, if it has any. The estimators need no more. For the
# rest it has the fields that lay_out() gives, the `phase` of its harmonics,
# and the `frame` of its variables.

is_series <- function(series, coefficients) {
  n <- if (is.list(series)) length(series$y)
  isTRUE(n > 0) && is.integer(series$y) && is.matrix(series$x) &&
    all(
      nrow(series$x) == n, design_names(series) %in% coefficients,
      length(series$offset) %in% c(0, n), length(series$size) %in% c(0, 1, n)
    )
}

# The series at these rows, with its first time kept.
series_rows <- function(series, rows) {
  series$y <- series_like(series$y[rows], series$y)
  series$x <- series$x[rows, , drop = FALSE]
  series["offset"] <- list(series$offset[rows])
  series$shut <- series$shut[rows]
  series$cumulated <- series$cumulated[rows]
  series$time <- series[["time"]][rows]
  series$ranges <- range_rows(series$ranges, rows)
  if (length(series$size) > 1) series$size <- series$size[rows]
  series
}

# What a structural zero adds to the log arrivals or the logit hazards. The mean
# of the largest count that is allowed falls to 2e-14.
structural_zero_eta <- -50

# What the design adds to each time's logit hazards; NULL if it has nothing.
linear_predictor <- function(series, coefficients) {
  x <- series$x
  constant <- series$constant
  if (ncol(x) > 0 || !is.null(series$offset %||% constant %||% series$shut)) {
    drop(x %*% coefficients[colnames(x)]) + (series$offset %||% 0) +
      sum(constant * coefficients[names(constant)]) +
      structural_zero_eta * (series$shut %||% 0)
  }
}

# What an engine needs to follow a series under a model.
series_model_data <- function(series, model, coefficients) {
  if (!is.null(series$size)) model$size <- series$size
  list(
    model = model, y = as.vector(series$y), ranges = series$ranges,
    eta = linear_predictor(series, coefficients), known = length(series$y),
    season = if (is_periodic(model$lifetime)) {
      series_season(series, model_period(model))
    }
  )
}

# The season of a series' first step. A series whose frequency is the period has
# its own seasons, such as quarters. Otherwise they are counted from the first
# step of any series. One that has no past begins after its `end`.
series_season <- function(series, period) {
  end <- series[["end"]]
  tsp <- end$tsp %||% stats::tsp(series$y)
  before <- if (tsp[3] == period) {
    if (is.null(end)) tsp[1] * period else tsp[2] * period + 1
  } else {
    end$phase %||% (series$phase[1] - 1)
  }
  round(before) %% period + 1
}

# The series end to end, with a size for every time.
stack_series <- function(all) {
  join <- function(part) unlist(lapply(all, part), use.names = FALSE)
  list(
    y = join(function(series) as.vector(series$y)),
    size = join(function(series) {
      if (!is.null(series$size)) rep_len(series$size, length(series$y))
    }),
    x = do.call(rbind, lapply(all, `[[`, "x")),
    offset = join(function(series) series$offset),
    shut = join(function(series) series$shut), ranges = stack_ranges(all),
    constants = stack_constants(all), counts = series_lengths(all)
  )
}

stack_constants <- function(all) {
  do.call(rbind, lapply(all, `[[`, "constant"))
}

# Whether each stacked time is the first of its series.
is_first_time <- function(all) {
  sequence(series_lengths(all)) == 1
}

# A series' rows, with those that lags cost.
frame_length <- function(series) {
  if (length(series$frame) > 0) NROW(series$frame[[1]]) else length(series$y)
}

# The stacked rows of each of several series with these lengths.
split_rows <- function(counts) {
  before <- cumsum(counts) - counts
  Map(function(before, count) before + seq_len(count), before, counts)
}

# Where step `at` of a series is, for a message.
time_words <- function(series, at) {
  paste0(
    if (is.na(series$rows[at])) {
      paste("the absent time", format(series$index[at]))
    } else {
      paste("row", series$rows[at])
    },
    key_suffix(series)
  )
}

step_words <- function(series, at) {
  paste0(
    if (is.null(series$index)) paste("step", at) else format(series$index[at]),
    key_suffix(series)
  )
}

series_times <- function(series) {
  tsp <- stats::tsp(series$y)
  series[["time"]] %||% (tsp[1] + (seq_along(series$y) - 1) / tsp[3])
}

stacked_times <- function(all) {
  unlist(lapply(all, series_times))
}

# The user's own times; NULL if the data had none.
stacked_index <- function(all) {
  if (!is.null(all[[1]]$index)) bind_rows(lapply(all, `[[`, "index"))
}

# A number for each stacked step, which is the same for steps at the same time.
step_clock <- function(all) {
  if (is.null(all[[1]]$index)) {
    round(stacked_times(all), 8)
  } else {
    unlist(lapply(all, function(one) as.numeric(unclass(one$index))))
  }
}

# Whether anything is known of each stacked count: its value, or a range.
is_observed <- function(all) {
  !is.na(unlist(lapply(all, imputed_counts), use.names = FALSE))
}

past_lengths <- function(series_ahead) {
  series_lengths(lapply(series_ahead, `[[`, "past"))
}
