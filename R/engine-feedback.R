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
