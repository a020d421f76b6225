# Means, covariances and best linear predictors.

# The mean by season, and the autocovariances as a season x lag matrix.
model_moments <- function(model, lags) {
  period <- model_period(model)
  check_cells(period * (lags + 1), "lag.max", "The autocovariances")
  moments <- if (has_feedback(model)) {
    feedback_moments(model, lags)
  } else if (has_effects(model)) {
    check_shock_order(model_order(model))
    .Call(C_chain_covariance, chain_of(model), lags) %||% stop_slow_mixing()
  } else if (is_open(model)) {
    open_moments(model, lags)
  } else {
    independent_unit_moments(model, lags)
  }
  moments$covariance <- matrix(moments$covariance, period,
    dimnames = list(season = seq_len(period), lag = seq.int(0L, lags))
  )
  moments
}

# The autocorrelations solve the renewal equation with the defective masses.
open_moments <- function(model, lags) {
  u <- c(1, numeric(lags))
  if (length(model$hazard) > 0) {
    u <- as.vector(stats::filter(u, open_masses(model), "recursive"))
  }
  list(mean = open_mean(model), covariance = open_mean(model) * u)
}

open_masses <- function(model) {
  model$hazard * cumprod(c(1, 1 - model$hazard))[seq_along(model$hazard)]
}

# The mean of each count given the covariates alone.
marginal_means <- function(model_data) {
  n <- length(model_data$y)
  model <- model_data$model
  means <- if (has_feedback(model)) {
    run_feedback(replace(model_data, "known", 0))$mean
  } else if (is_frozen(model)) {
    chain <- c(
      chain_of(model, model_data$eta), list(latent = model_data$latent)
    )
    .Call(C_marginal_means, without_memory(chain), n)
  } else {
    linear_moments(model, rep(NA_integer_, n), model_data$eta)$mean
  }
  means %||% stop_slow_mixing()
}

# A function from model data with other covariates to model data whose feedback
# level or latent process is held where this one's counts showed it.
held_as_seen <- function(model_data) {
  model <- model_data$model
  eta <- 0
  latent <- NULL
  if (has_feedback(model)) eta <- log(run_feedback(model_data)$smoothed)
  if (has_latent(model)) {
    smoothed <- .Call(
      C_states, chain_over(model_data), model_data$y, list(width = 1, tail = 1)
    )$latent
    latent <- smoothed[, 1]
    # With no total, E exp(W) is exp(mean + variance / 2) for a normal W.
    if (is_open(model)) eta <- smoothed[, 2]^2 / 2
  }
  function(other) {
    if (has_feedback(model)) other$model$feedback[["sd"]] <- 0
    if (has_latent(model)) other$model$latent[["sd"]] <- 0
    other$eta <- (other$eta %||% numeric(length(other$y))) + eta
    c(other, list(latent = latent))
  }
}

# At order 0 a mean depends only on the distribution of its own time's linear
# predictor, so a latent process is one more normal shock, and needs no grid.
without_memory <- function(chain) {
  sd <- sqrt(sum(chain$latent_sd^2, if (!chain$gamma) chain$shock^2))
  if (length(chain$hazard) == 1 && sd <= most_shock) {
    chain$shock <- sd
    chain[c("latent_sd", "gamma")] <- list(0, FALSE)
  }
  chain
}

independent_unit_moments <- function(model, lags) {
  life <- model$lifetime
  rate <- renewal_rates(life)
  period <- length(rate)
  deviation <- if (is_periodic(life)) {
    do.call(rbind, lapply(seq_len(period), function(s) {
      renewal_sequence(life, lags + 1, s) -
        rate[seasons_from(s, lags + 1, period)]
    }))
  } else {
    .Call(C_sequence, life, lags + 1, TRUE)
  }
  count_moments(model, rate, deviation)
}

# The counts' moments, from the renewal probability in each season and the
# renewal sequence's deviations from it, with the seasons varying fastest.
count_moments <- function(model, rate, deviation) {
  counted <- counted_moments(model)
  same_time <- seq_along(rate)
  covariance <- counted$overlap * rate * deviation
  covariance[same_time] <-
    model$size * rate * deviation[same_time] + counted$variance * rate^2
  list(mean = model$size * rate, covariance = covariance)
}

correlations_of <- function(covariance) {
  period <- nrow(covariance)
  if (period == 1) {
    return(covariance / covariance[1])
  }
  later <- (row(covariance) + col(covariance) - 2) %% period + 1
  variance <- covariance[, 1]
  covariance / sqrt(variance * variance[later])
}

# The one-step `mean` and `variance`; NULL if the model has no stationary ones.
linear_moments <- function(model, y, eta = NULL) {
  if (is_bounded(model) && has_hazards(model$lifetime)) {
    return(.Call(C_kalman, chain_of(model, eta), y))
  }
  moments <- (if (is_open(model)) open_moments else independent_unit_moments)(
    model, min(length(y) - 1, prediction_window)
  )
  .Call(C_levinson, moments$covariance, moments$mean, y)
}

# A series that the model predicts perfectly would have no finite maximum.
least_variance <- 1e-14

gaussian_loglik <- function(y, moments) {
  variance <- pmax.int(moments$variance, least_variance)
  -sum(
    log(2 * pi * variance) + (y - moments$mean)^2 / variance,
    na.rm = TRUE
  ) / 2
}

renewal_sequence <- function(lifetime, terms, season) {
  if (!is_periodic(lifetime)) {
    return(.Call(C_sequence, lifetime, terms, FALSE))
  }
  lives <- lifetime$lifetimes
  reach <- max(vapply(lives, lifetime_values, 0, "quantile", -350))
  if (terms * min(terms, reach) * length(lives) > most_periodic_terms) {
    abort(
      "too_large", "`lag.max` = ", terms - 1, " needs more than ",
      most_periodic_terms,
      " operations with this periodic lifetime. Ask for fewer lags.",
      argument = "lag.max"
    )
  }
  .Call(C_seasonal_sequence, wait_tables(lifetime, terms, season))
}
