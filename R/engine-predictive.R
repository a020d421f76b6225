# One-step distributions. Each engine returns the same list, so forecasts,
# residuals, plots and checks are written once:
#   mean, variance             for every time;
#   log_prob                   for every time, but set only from `first` on;
#   summary, quantiles, pmf    a row for each time from `first` on;
#   engine                     which of these made it.
# A path is a `model`, counts `y` and their `shift`; the first `known` counts
# are the data.

engine_words <- c(
  exact = "exact", particle = "approximate: particle filter",
  matched = "approximate: moment-matched"
)

summary_columns <- c("skew", "kurtosis", "below", "above", "rps", "brier")

# `probs` are the probabilities whose quantiles are wanted. If `engine` cannot
# follow the path, `fallback` is tried: a moment estimate can rule out a count
# that occurred, and a filter cannot go on from there.
path_steps <- function(path, engine, fallback = NULL,
                       first = length(path$y) + 1, probs = numeric(),
                       pmf = FALSE) {
  request <- list(first = first, probs = probs, width = 0, pmf = pmf)
  run <- function(engine) {
    steps <- switch(engine,
      exact = exact_steps,
      particle = particle_steps,
      matched = matched_steps
    )(path, request)
    if (!is.null(steps) && !anyNA(steps$mean)) c(steps, engine = engine)
  }
  steps <- run(engine) %||% if (!is.null(fallback)) run(fallback)
  if (is.null(steps)) {
    abort(
      "numerical", "`engine` = \"", engine, "\" cannot follow this series, ",
      "which the model makes all but impossible. Use `engine = \"matched\"`.",
      argument = "engine"
    )
  }
  colnames(steps$summary) <- summary_columns
  steps
}

# The best engine that is affordable for a model that was not fitted exactly.
affordable_engine <- function(model, y) {
  if (exact_is_affordable(model, y)) {
    "exact"
  } else if (particle_count(model, y) >= particle_limits[["least"]]) {
    "particle"
  } else {
    "matched"
  }
}

# Asks for the probabilities of counts 0 ... `most`, if they are wanted at all.
with_width <- function(request, n, most) {
  if (request$pmf) {
    check_cells((n - request$first + 1) * (most + 1), "pmf",
      "The forecast's `pmf`",
      remedy = "Use `pmf = FALSE`, or a smaller `n.ahead`."
    )
    request$width <- most + 1
  }
  request
}

exact_steps <- function(path, request) {
  model <- path$model
  y <- path$y
  hazards <- has_hazards(model$lifetime)
  if (!is_bounded(model) || !(hazards || model$size == 1)) {
    stop_unsupported(
      "`engine` = \"exact\" needs a binomial model with hazards, or of ",
      "size 1. Use \"particle\" or \"matched\"."
    )
  }
  request <- with_width(request, length(y), model$size)
  if (!hazards) {
    check_single_cost(y)
    return(.Call(C_predict_single, single_waits(model$lifetime, y), y, request))
  }
  check_filter_limits(
    model$size, length(model$lifetime$hazard) - 1, model$shock > 0,
    remedy = "Use `engine = \"particle\"` or \"matched\"."
  )
  .Call(C_predict_filter, chain_of(model, path$shift), y, request)
}

particle_steps <- function(path, request) {
  model <- path$model
  y <- path$y
  units <- particle_bound(model, y)
  if (units > particle_limits[["units"]]) {
    abort(
      "too_large", "`engine` = \"particle\" would follow ", big_number(units),
      " units, and the limit is ", big_number(particle_limits[["units"]]),
      ". Use `engine = \"matched\"`.",
      argument = "engine"
    )
  }
  swarm <- chain_of(model, path$shift)
  swarm$size <- units
  swarm$most <- particle_bound(model, y, renewal_rates(model$lifetime))
  swarm$counted <- counted_law(model, "d", 0:units)
  swarm$particles <- max(
    particle_count(model, y[seq_len(path$known)]), particle_limits[["least"]]
  )
  if (!has_hazards(model$lifetime)) {
    hazards <- wait_hazards(wait_tables(model$lifetime, length(y) + 1))
    swarm$hazard <- pmax(hazards[-1, 1], 1e-300)
    swarm$delay <- hazards[seq_along(y), 2]
  }
  request <- with_width(request, length(y), swarm$most)
  with_private_stream(.Call(C_predict_particle, swarm, y, request))
}

matched_steps <- function(path, request) {
  model <- path$model
  y <- path$y
  moments <- linear_moments(model, y, path$shift) %||% stop_slow_mixing()
  moments$size <- if (is_bounded(model)) model$size else Inf
  most <- moments$size
  if (request$pmf && !is_bounded(model)) {
    rows <- seq.int(request$first, length(y))
    usual <- pmax(moments$mean[rows], 1e-4)
    variance <- moments$variance[rows]
    most <- ceiling(
      max(usual + 9 * sqrt(variance) + 35 * pmax(variance / usual, 1))
    ) + 2
  }
  .Call(C_predict_matched, moments, y, with_width(request, length(y), most))
}
