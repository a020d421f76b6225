# One-step distributions. Each engine returns the same list, so forecasts,
# residuals, plots and checks are written once:
#   mean, variance             for every time;
#   log_prob                   for every time, but set only from `first` on;
#   summary, quantiles, pmf    a row for each time from `first` on;
#   engine                     which of these made it.
# Model data are a `model`, counts `y`, any `ranges` and their `eta`; the first
# `known` counts are the data. The summary's `count` is drawn within a range by
# their `uniform` numbers.

engine_words <- c(
  exact = "exact", particle = "approximate: particle filter",
  matched = "approximate: moment-matched",
  simulated = "approximate: simulated paths",
  calibrated = "calibrated by past errors"
)

summary_columns <- c(
  "skew", "kurtosis", "below", "above", "count", "rps", "brier"
)

# `probs` are the probabilities whose quantiles are wanted. If `engine` cannot
# follow the counts, `fallback` is tried: a moment estimate can rule out a count
# that occurred, and a filter cannot go on from there. `budget` bounds the exact
# filter's work after the last count, and `cells` the size of the `pmf`.
# With `skips_past`, the times before `first` may be left as NA.
predict_steps <- function(model_data, engine, fallback = NULL,
                          first = length(model_data$y) + 1, probs = numeric(),
                          pmf = FALSE, budget = NULL, cells = most_cells,
                          skips_past = FALSE) {
  request <- list(
    first = first, probs = probs, width = 0, pmf = pmf, budget = budget,
    cells = cells, skips_past = skips_past, uniform = model_data$uniform
  )
  if (!is.null(model_data$ranges)) {
    if (engine != "exact") {
      stop_ranges(paste0("`engine` = \"", engine, "\""), "Use \"exact\".")
    }
    fallback <- NULL
  }
  if (is_frozen(model_data$model)) {
    if (engine != "exact") {
      stop_unsupported(
        "`engine` = \"", engine, "\" needs a fixed total and the stationary ",
        "start. Use \"auto\" or \"exact\"."
      )
    }
    fallback <- NULL
  }
  needed <- !skips_past | seq_along(model_data$y) >= first
  run <- function(engine) {
    steps <- switch(engine,
      exact = exact_steps,
      particle = particle_steps,
      matched = matched_steps
    )(model_data, request)
    if (!is.null(steps) && !anyNA(steps$mean[needed])) c(steps, engine = engine)
  }
  steps <- run(engine) %||% if (!is.null(fallback)) run(fallback)
  if (is.null(steps) && is_frozen(model_data$model)) stop_impossible_path()
  if (is.null(steps)) {
    abort(
      "numerical", "`engine` = \"", engine, "\" cannot follow this series, ",
      "which the model makes all but impossible. Use `engine = \"matched\"`.",
      argument = "engine"
    )
  }
  if (is.null(steps$pmf)) stop_wide_pmf()
  colnames(steps$summary) <- summary_columns
  steps
}

stop_impossible_path <- function() {
  stop_data(
    "fit", "makes its own series impossible, so the filter cannot follow it. ",
    "Refit with `method = \"exact\"`, and check `fixed`."
  )
}

# Whether the exact one-step distributions take a few seconds at most. Each is
# about the work of a missing count.
exact_is_affordable <- function(model, y) {
  if (!is_bounded(model)) {
    return(FALSE)
  }
  if (!has_classes(model)) {
    return(model$size == 1 && single_cost(y) < most_single_cost / 100)
  }
  if (!within_filter_limits(model$size, chain_order(model), model$shock > 0)) {
    return(FALSE)
  }
  limit <- pass_limit("forecast", length(y))
  work <- pilot_work(list(model = model, y = c(y, NA)), limit)
  work[["all"]] + length(y) * work[["last"]] <= limit
}

# The best engine that is affordable for a model that was not fitted exactly.
affordable_engine <- function(model, y) {
  if (exact_is_affordable(model, y)) {
    "exact"
  } else if (!is_periodic(model$lifetime) &&
    particle_count(model, y) >= particle_limits[["least"]]) {
    "particle"
  } else {
    "matched"
  }
}

# Asks for the probabilities of counts 0 ... `most`, if they are wanted at all.
# With no bound they are followed into the tail instead.
with_width <- function(request, n, most) {
  rows <- n - request$first + 1
  if (request$pmf && most == Inf) {
    request[c("width", "tail")] <- list(
      max(floor(request$cells / rows), 1), pmf_tail
    )
  } else if (request$pmf) {
    check_cells(rows * (most + 1), "pmf", "The forecast's `pmf`", pmf_remedy)
    if (rows * (most + 1) > request$cells) stop_wide_pmf()
    request$width <- most + 1
  }
  request
}

# A smaller tail would be lost in rounding the sum of the rest.
pmf_tail <- 1e-16

pmf_remedy <- "Use `pmf = FALSE`, or a smaller `n.ahead`."

stop_wide_pmf <- function() {
  abort(
    "too_large", "The forecast's `pmf` would take over ",
    big_number(most_cells), " numbers, which is the limit. ", pmf_remedy,
    argument = "pmf"
  )
}

exact_steps <- function(model_data, request) {
  model <- model_data$model
  y <- model_data$y
  if (!is_frozen(model)) check_exact_engine(model)
  wanted <- if (length(model$size) > 1) seq_along(y) >= request$first else TRUE
  request <- with_width(request, length(y), max(model$size[wanted], 0))
  if (!has_classes(model)) {
    check_single_cost(y)
    return(.Call(C_predict_single, single_waits(model$lifetime, y), y, request))
  }
  .Call(C_predict_filter, chain_over(model_data), y, request)
}

check_exact_engine <- function(model) {
  hazards <- has_classes(model)
  if (!is_bounded(model) || !(hazards || model$size[1] == 1)) {
    stop_unsupported(
      "`engine` = \"exact\" needs a binomial model with hazards, or of ",
      "size 1. Use \"particle\" or \"matched\"."
    )
  }
  if (hazards) {
    check_filter_limits(max(model$size), chain_order(model), model$shock > 0,
      remedy = "Use `engine = \"particle\"` or \"matched\"."
    )
  }
}

particle_steps <- function(model_data, request) {
  model <- model_data$model
  request <- with_width(
    request, length(model_data$y), if (is_bounded(model)) model$size else Inf
  )
  with_private_stream(
    .Call(
      C_predict_particle, particle_settings(model_data), model_data$y, request
    )
  )
}

particle_settings <- function(model_data) {
  model <- model_data$model
  y <- model_data$y
  if (is_periodic(model$lifetime)) {
    stop_unsupported(
      "`engine` = \"particle\" does not follow a periodic lifetime. Use ",
      "\"exact\" or \"matched\"."
    )
  }
  units <- particle_bound(model, y)
  check_limit(
    units, particle_limits[["units"]], "units", "engine",
    "`engine` = \"particle\"", "Use `engine = \"matched\"`."
  )
  particles <- chain_of(model, model_data$eta)
  particles$size <- units
  particles$most <- particle_bound(model, y, renewal_rates(model$lifetime))
  particles$counted <- counted_distribution(model, "d", 0:units)
  particles$particles <- max(
    particle_count(model, y[seq_len(model_data$known)]),
    particle_limits[["least"]]
  )
  if (!has_hazards(model$lifetime)) {
    hazards <- wait_hazards(wait_tables(model$lifetime, length(y) + 1))
    particles$hazard <- pmax(hazards[-1, 1], 1e-300)
    particles$delay <- hazards[seq_along(y), 2]
  }
  particles
}

matched_steps <- function(model_data, request) {
  model <- model_data$model
  moments <- linear_moments(model_data) %||%
    stop_slow_mixing()
  moments$size <- if (is_bounded(model)) model$size else Inf
  request <- with_width(request, length(model_data$y), moments$size)
  .Call(C_predict_matched, moments, model_data$y, request)
}

# A count that was certain has no error.
pearson_residuals <- function(y, steps) {
  error <- y - steps$mean
  replace(error / sqrt(steps$variance), which(abs(error) < 1e-12), 0)
}

# Tables of probabilities, with a row for each distribution and a column for
# each count from 0.

widened <- function(pmf, width) {
  if (ncol(pmf) == width) {
    return(pmf)
  }
  cbind(pmf, matrix(0, nrow(pmf), width - ncol(pmf)))
}

# The least count whose distribution function reaches each of `probs`, allowing
# for rounding in the sum.
pmf_quantiles <- function(pmf, probs) {
  quantiles <- vapply(seq_len(nrow(pmf)), function(i) {
    below <- findInterval(
      probs * (1 - 1e-12), cumsum(pmf[i, ]), left.open = TRUE
    )
    pmin(below, ncol(pmf) - 1)
  }, probs)
  matrix(quantiles, nrow(pmf), byrow = TRUE)
}

# Tables of probabilities end to end, with columns named by count.
bind_pmfs <- function(tables) {
  width <- max(vapply(tables, ncol, 0))
  check_cells(
    width * sum(vapply(tables, nrow, 0)), "pmf", "The `pmf`", pmf_remedy
  )
  pmf <- bind_rows(lapply(tables, widened, width))
  dimnames(pmf) <- list(NULL, seq_len(width) - 1L)
  pmf
}
