# Log probabilities of paths.

# The log probability of each row of an integer matrix, or of its one row with
# these `ranges`. `...` may hold a frozen chain's `budget`.
path_logs <- function(model, paths, eta = NULL, season = 1, ...,
                      ranges = NULL) {
  if (is_frozen(model)) {
    chain <- c(chain_of(model, eta, ...), list(ranges = ranges))
    chain$hazard <- distinct_hazards(chain$hazard)
    return(pmin(.Call(C_paths, chain, paths), 0))
  }
  # Missing counts at the end sum to one, as do those at a stationary start.
  least <- least_counts(paths, ranges)
  seen <- which(colSums(!is.na(least)) > 0)
  if (length(seen) == 0) {
    return(numeric(nrow(paths)))
  }
  kept <- seq.int(if (is.null(eta)) seen[1] else 1, max(seen))
  season <- seasons_from(
    season + kept[1] - 1, 1, length(seasons_of(model$lifetime))
  )
  if (model$size == 1 && !has_hazards(model$lifetime)) {
    # For one unit, a range holds either both counts or only 1.
    paths[which(is.na(paths) & least == 1)] <- 1L
    return(single_logs(model$lifetime, paths[, kept, drop = FALSE], season))
  }
  paths <- paths[, kept, drop = FALSE]
  chain <- path_chain(model, paths, eta[kept], season)
  chain$ranges <- range_rows(ranges, kept)
  value <- .Call(C_paths, chain, paths)
  if (anyNA(value)) stop_slow_mixing()
  pmin(value, 0)
}

single_logs <- function(lifetime, paths, season = 1) {
  if (ncol(paths) > 1000) apply(paths, 1, check_single_cost)
  waits <- if (nrow(paths) == 1) {
    single_waits(lifetime, paths, season)
  } else {
    wait_tables(lifetime, ncol(paths), season)
  }
  pmin(.Call(C_single, waits, paths, NULL), 0)
}

# The chain for paths of any length, or NULL if the lifetime has none.
lasting_chain <- function(model, eta, season) {
  if (has_hazards(model$lifetime)) {
    model$lifetime$hazard <- distinct_hazards(model$lifetime$hazard)
    chain_of(model, eta)
  } else if (has_classes(model)) {
    periodic_chain(model, season)
  }
}

# The chain of lowest order that gives these paths' probabilities.
path_chain <- function(model, paths, eta, season) {
  chain <- lasting_chain(model, eta, season)
  order <- if (is.null(chain)) Inf else NROW(chain$hazard) - 1
  width <- ncol(paths)
  plain <- model$shock == 0 & is.null(eta)
  windowed <- plain & width - 1 < order
  brief <- plain & width <= 3 & model$size <= most_trivariate_size &
    !anyNA(paths)
  if (!brief) {
    check_filter_limits(
      model$size, if (windowed) width - 1 else order, model$shock > 0,
      path_remedies[[1 + windowed]]
    )
  }
  if (windowed) window_chain(model, width, season) else chain
}

path_remedies <- c(
  paste(
    "Use a lower order, or the quasi-likelihood:",
    "`renewal_fit(method = \"gaussian\")`."
  ),
  paste(
    "With this lifetime a path of n points has order n - 1.",
    "Use a shorter path, or a lifetime of fewer hazards."
  )
)

# How hard the filter tries on very improbable paths; see src/filter/filter.h.
filter_efforts <- c(verified = 0L, search = 1L, rough = 2L)

# The exact log-likelihood of a path, or the Gaussian quasi-likelihood.
model_loglik <- function(model_data, exact, ...) {
  if (exact) {
    return(path_logs(
      model_data$model, matrix(model_data$y, 1), model_data$eta,
      model_data$season %||% 1, ..., ranges = model_data$ranges
    ))
  }
  moments <- linear_moments(model_data)
  gaussian_loglik(model_data$y, moments %||% stop_slow_mixing())
}

# One run of the age filter, over model data that may hold series of these
# `lengths` end to end. It may overwrite `work`, a raw vector.
run_filter <- function(model_data, effort, score, ..., work = NULL) {
  run <- .Call(
    C_filter, chain_over(model_data, ...), model_data$y,
    model_data$lengths %||% length(model_data$y), filter_efforts[[effort]],
    score, work
  )
  colnames(run$effects) <- c(
    "shock", "latent_sd", "latent_ar", "zeros", "feedback_sd", "feedback_decay",
    "level_sd"
  )
  run
}

# The work of one forward pass, `all` and for the `last` step; Inf past `limit`.
pilot_work <- function(model_data, limit, ...) {
  work <- tryCatch(
    .Call(C_pilot, chain_over(model_data, limit, ...), model_data$y),
    renewalts_error_too_large = function(e) c(Inf, Inf)
  )
  c(all = work[1], last = work[2])
}
