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
  moments_of <- if (is_open(model)) open_moments else independent_unit_moments
  moments <- moments_of(model, min(length(y) - 1, prediction_window))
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

# Means and covariances under feedback, whose level is linear in the counts.

# The `level` at each time of model data, that level `smoothed` by the later
# counts too, and the `mean` of each count after the data, given those. Missing
# counts at the end of the data are steps ahead too.
run_feedback <- function(model_data) {
  seen <- last_seen(model_data)
  units <- if (seen > 0 && seen < length(model_data$y)) {
    filtered_units(model_data_at(model_data, seq_len(seen)))
  }
  chain <- chain_over(model_data)
  result <- .Call(C_feedback, chain, model_data$y, seen, units)
  result$mean <- result$mean[seen + seq_along(result$mean) > model_data$known]
  result
}

# Whether a count that has not been seen feeds back into a step of the forecast.
# Only the step after the last seen count has an exact distribution.
feeds_back_unseen <- function(model_data, step = length(model_data$y)) {
  has_feedback(model_data$model) && step > last_seen(model_data) + 1
}

# The class means at the last time of model data.
filtered_units <- function(model_data) {
  order <- model_order(model_data$model)
  if (order > 0) {
    ages <- smoothed_states(model_data)$ages
    ages[length(model_data$y), seq_len(order)]
  }
}

# What one more past count adds to the level, once its denominator has settled.
feedback_gain <- function(model) {
  g <- model$feedback[["sd"]]^2
  g / (1 + g * open_mean(model) / (1 - model$feedback[["decay"]]))
}

# The classes and the discounted sum of the counts form a vector autoregression,
# whose errors are the renewals of each class and the arrivals.
feedback_moments <- function(model, lags) {
  decay <- model$feedback[["decay"]]
  if (decay == 1) stop_no_long_run("its level never forgets")
  hazard <- c(model$hazard, if (length(model$hazard) == 0) 0)
  p <- length(hazard)
  gain <- feedback_gain(model)
  counted <- c(1, numeric(p - 1), 1)
  older <- rbind(0, diag(c(rep(1, p - 1), 0), p))
  step <- outer(counted, c(hazard, model$arrivals * gain)) +
    cbind(older * rep(1 - hazard, each = p + 1), c(numeric(p), decay))
  units <- open_mean(model) * cumprod(c(1, 1 - hazard))[seq_len(p)]
  renewed <- (counted - older) *
    rep(sqrt(units * hazard * (1 - hazard)), each = p + 1)
  thinning <- stationary_covariance(step, tcrossprod(renewed))
  arriving <- stationary_covariance(step, tcrossprod(counted))

  # The arrivals' variance is in part that of the level, which it also drives.
  own <- model$shock^2
  loop <- own * (model$arrivals * gain)^2
  if (loop * arriving[p + 1, p + 1] >= 1) {
    stop_no_long_run("its variance grows without limit")
  }
  noise <- model$arrivals + loop * thinning[p + 1, p + 1] +
    is_gamma(model) * model$arrivals^2 * (own + (1 + own) * gain)
  column <- thinning[, 1] +
    arriving[, 1] * noise / (1 - loop * arriving[p + 1, p + 1])
  covariance <- numeric(lags + 1)
  for (lag in seq_along(covariance)) {
    covariance[lag] <- column[1]
    column <- step %*% column
  }
  list(mean = open_mean(model), covariance = covariance)
}

# Solves S = step S step' + noise. Each round doubles the terms that are summed,
# so these reach any root that a double can tell from 1.
stationary_covariance <- function(step, noise) {
  for (round in 1:64) {
    noise <- noise + step %*% tcrossprod(noise, step)
    step <- step %*% step
  }
  noise
}

stop_no_long_run <- function(reason) {
  stop_unsupported(
    "This model with feedback has no long-run autocovariances, because ",
    reason, ". Use a lower `decay` or `shock`, or simulate it."
  )
}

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

# The recursion to which the mean settles under feedback at order 0.
ingarch_weights <- function(model) {
  past_mean <- model$feedback[["decay"]]
  past_obs <- if (has_feedback(model)) {
    model$arrivals * feedback_gain(model)
  } else {
    0
  }
  c(
    intercept = model$arrivals * (1 - past_obs - past_mean),
    past_obs = past_obs, past_mean = past_mean
  )
}
