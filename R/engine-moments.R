# Means, covariances and best linear predictors.

# The mean by season, and the autocovariances as a season x lag matrix.
model_moments <- function(model, lags) {
  period <- model_period(model)
  check_cells(period * (lags + 1), "lag.max", "The autocovariances")
  moments <- if (has_level(model)) {
    level_moments(model, lags)
  } else if (has_feedback(model)) {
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

# Values of a random level, and their weights, for the trapezoid rule. Their
# spacing integrates a normal density and a logistic curve to about 1e-12.
level_nodes <- function(model) {
  spacing <- 1 / sqrt(1 / 0.8^2 + (model$level_sd / 0.6)^2)
  z <- spacing * seq(-ceiling(7 / spacing), ceiling(7 / spacing))
  list(level = model$level_sd * z, weight = proportions(stats::dnorm(z)))
}

# The model with no random level, and `level` added to its linear predictor.
model_at_level <- function(model, level) {
  model$level_sd <- NULL
  if (is_open(model)) {
    model$arrivals <- model$arrivals * exp(level)
  } else if (level != 0) {
    logits <- stats::qlogis(model$lifetime$hazard)
    model$lifetime$hazard <- stats::plogis(logits + level)
  }
  model
}

# Moments across series, so every covariance includes that of the level. With no
# total, those at one level have a term in its exponential and one in the square
# of that.
level_moments <- function(model, lags) {
  at <- function(level) model_moments(model_at_level(model, level), lags)
  if (is_open(model)) {
    one <- at(0)
    square <- (at(log(2))$covariance - 2 * one$covariance) / 2
    grown <- exp(model$level_sd^2 / 2)
    return(list(mean = grown * one$mean, covariance = grown * (
      one$covariance - square + grown^3 * square +
        (grown^3 - grown) * one$mean^2
    )))
  }
  nodes <- level_nodes(model)
  parts <- lapply(nodes$level, at)
  means <- vapply(parts, `[[`, 0, "mean")
  mean <- sum(nodes$weight * means)
  within <- nodes$weight %*% do.call(rbind, lapply(parts, `[[`, "covariance"))
  list(mean = mean, covariance = within + sum(nodes$weight * (means - mean)^2))
}

level_means <- function(model_data) {
  nodes <- if (is_open(model_data$model)) {
    list(level = model_data$model$level_sd^2 / 2, weight = 1)
  } else {
    level_nodes(model_data$model)
  }
  Reduce(`+`, Map(function(level, weight) {
    weight * marginal_means(with_level(model_data, level))
  }, nodes$level, nodes$weight))
}

with_level <- function(model_data, level) {
  model_data$model$level_sd <- NULL
  model_data$eta <- (model_data$eta %||% numeric(length(model_data$y))) + level
  model_data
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
  means <- if (has_level(model)) {
    level_means(model_data)
  } else if (has_feedback(model)) {
    run_feedback(replace(model_data, "known", 0))$mean
  } else if (is_frozen(model)) {
    chain <- c(
      chain_of(model, model_data$eta), list(latent = model_data$latent)
    )
    .Call(C_marginal_means, without_memory(chain), n)
  } else {
    linear_moments(model_data, rep(NA_integer_, n))$mean
  }
  means %||% stop_slow_mixing()
}

# A function from model data with other covariates to model data whose random
# level, feedback level or latent process is held where this one's counts showed
# it. With no total, E exp(W) is exp(mean + variance / 2) for a normal W.
held_as_seen <- function(model_data) {
  model <- model_data$model
  if (has_level(model)) {
    level <- smoothed_states(model_data)$level
    level <- level[1] + is_open(model) * level[2]^2 / 2
    held <- held_as_seen(with_level(model_data, level))
    return(function(other) held(with_level(other, level)))
  }
  eta <- 0
  latent <- NULL
  if (has_feedback(model)) eta <- log(run_feedback(model_data)$smoothed)
  if (has_latent(model)) {
    smoothed <- smoothed_states(model_data)$latent
    latent <- smoothed[, 1]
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
linear_moments <- function(model_data, y = model_data$y) {
  model <- model_data$model
  if (is_bounded(model) && has_classes(model)) {
    return(.Call(C_kalman, chain_over(model_data), y))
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
  check_limit(
    terms * min(terms, reach) * length(lives), most_periodic_terms,
    "operations", "lag.max", c("`lag.max` = ", terms - 1), "Ask for fewer lags."
  )
  .Call(C_seasonal_sequence, wait_tables(lifetime, terms, season))
}
