# One-step distributions. Each engine returns the same list, so forecasts,
# residuals, plots and checks are written once:
#   mean, variance             for every time;
#   log_prob                   for every time, but set only from `first` on;
#   summary, quantiles, pmf    a row for each time from `first` on;
#   engine                     which of these made it.

engine_words <- c(
  exact = "exact", particle = "approximate: particle filter",
  matched = "approximate: moment-matched"
)

summary_columns <- c("skew", "kurtosis", "below", "above", "rps", "brier")

# Over the fit's own series, or over `y` with `shift`, which continue it.
one_step <- function(
  fit, first = length(y) + 1, levels = numeric(),
  pmf = FALSE,
  engine = "auto", y = as.vector(fit$y),
  shift = fit_shift(fit)
) {
  asked <- check_choice(engine, "engine", c("auto", names(engine_words)))
  engine <- if (asked == "auto") choose_engine(fit) else asked
  request <- list(first = first, levels = levels, width = 0, pmf = pmf)
  run <- function(engine) {
    steps <- switch(engine,
      exact = exact_steps,
      particle = particle_steps,
      matched = matched_steps
    )(fit, y, shift, request)
    if (!is.null(steps) && !anyNA(steps$mean)) c(steps, engine = engine)
  }
  # A moment estimate can rule out a count that occurred, and a filter cannot
  # go on from there.
  steps <- run(engine) %||% if (asked == "auto") run("matched")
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

# The choice rests on the fit alone, so that all its results share an engine.
choose_engine <- function(fit) {
  if (!is_quasi(fit) || exact_is_affordable(fit)) {
    "exact"
  } else if (particle_count(fit) >= 400) {
    "particle"
  } else {
    "matched"
  }
}

exact_is_affordable <- function(fit) {
  model <- fit$model
  y <- as.vector(fit$y)
  if (!is_bounded(model)) {
    return(FALSE)
  }
  if (!has_hazards(model$lifetime)) {
    return(model$size == 1 && single_cost(y) < 1e7)
  }
  order <- length(model$lifetime$hazard) - 1
  shock <- model$shock > 0
  # A large shock needs more nodes, and its stationary law takes far longer to
  # find if the oldest units hardly ever renew.
  slow <- shock && model$lifetime$hazard[order + 1] < 1e-3
  cost <- series_cost(y, model$size, order, shock, length(y)) *
    max(model$shock, 1) * if (slow) 50 else 1
  within_filter_limits(model$size, order, shock) && cost <= 3e9 + 1e3 *
    length(y)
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

exact_steps <- function(fit, y, shift, request) {
  model <- fit$model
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
  .Call(C_predict_filter, chain_of(model, shift), y, request)
}

# The units to follow, or with a renewal probability as `rate`, the largest
# count to allow for. More are needed with a chance below 1e-12.
particle_bound <- function(model, y, rate = 1) {
  if (is_bounded(model)) {
    return(model$size)
  }
  far <- counted_law(model, "q", 1e-12, rate, lower.tail = FALSE)
  max(far, 2 * y, 1, na.rm = TRUE)
}

# As many as take a second or two.
particle_count <- function(fit) {
  model <- fit$model
  most <- particle_bound(model, fit$y, renewal_rates(model$lifetime))
  cost <- particle_bound(model, fit$y) * (most + 25) + 100
  min(2000, floor(1.5e9 / (length(fit$y) * cost)))
}

particle_steps <- function(fit, y, shift, request) {
  model <- fit$model
  units <- particle_bound(model, y)
  if (units > 2000) {
    abort(
      "too_large", "`engine` = \"particle\" would follow ", big_number(units),
      " units, and the limit is 2,000. Use `engine = \"matched\"`.",
      argument = "engine"
    )
  }
  swarm <- chain_of(model, shift)
  swarm$size <- units
  swarm$most <- particle_bound(model, y, renewal_rates(model$lifetime))
  swarm$counted <- counted_law(model, "d", 0:units)
  swarm$particles <- max(particle_count(fit), 400)
  if (!has_hazards(model$lifetime)) {
    hazards <- wait_hazards(wait_tables(model$lifetime, length(y) + 1))
    swarm$hazard <- pmax(hazards[-1, 1], 1e-300)
    swarm$delay <- hazards[seq_along(y), 2]
  }
  request <- with_width(request, length(y), swarm$most)
  with_private_stream(.Call(C_predict_particle, swarm, y, request))
}

matched_steps <- function(fit, y, shift, request) {
  model <- fit$model
  moments <- linear_moments(model, y, shift) %||% stop_slow_mixing()
  moments$size <- if (is_bounded(model)) model$size else Inf
  most <- moments$size
  if (request$pmf && !is_bounded(model)) {
    rows <- seq.int(request$first, length(y))
    level <- pmax(moments$mean[rows], 1e-4)
    variance <- moments$variance[rows]
    most <- ceiling(
      max(level + 9 * sqrt(variance) + 35 * pmax(variance / level, 1))
    ) + 2
  }
  .Call(C_predict_matched, moments, y, with_width(request, length(y), most))
}

# A count that was certain has no error.
pearson_residuals <- function(y, steps) {
  error <- y - steps$mean
  replace(error / sqrt(steps$variance), which(abs(error) < 1e-12), 0)
}
