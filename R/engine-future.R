# Draws of the future given the data, and forecasts made from them.

# A row for each time after the data and a column for each draw, by the engine
# that gives their forecasts.
draw_steps_ahead <- function(model_data, engine, count) {
  ahead <- length(model_data$y) - model_data$known
  check_cells(ahead * count, "nsim", "The simulated paths")
  draws <- if (engine == "exact" && has_classes(model_data$model)) {
    draw_chain(model_data, count)
  } else if (engine != "matched") {
    .Call(
      C_simulate_particle, particle_settings(model_data), model_data$y,
      model_data$known, count
    )
  }
  if (is.null(draws) && is_frozen(model_data$model)) stop_impossible_path()
  draws <- draws %||% draw_matched(model_data, count)
  draws[nrow(draws) - ahead + seq_len(ahead), , drop = FALSE]
}

# Each count is drawn with the mean and variance of its best linear predictor,
# which is linear in the draws before it.
draw_matched <- function(model_data, count) {
  model <- model_data$model
  size <- if (is_bounded(model)) model$size else Inf
  times <- seq.int(model_data$known + 1, length(model_data$y))
  moments_at <- function(series_ahead) {
    y <- replace(model_data$y, times, as.integer(series_ahead))
    linear_moments(model_data, y) %||% stop_slow_mixing()
  }
  usual <- pmin(pmax(floor(moments_at(NA)$mean[times]), 0), size - 1)
  centre <- moments_at(usual)
  mean <- matrix(centre$mean[times], length(times), count)
  draws <- matrix(0L, length(times), count)
  for (h in seq_along(times)) {
    draws[h, ] <- draw_with_moments(mean[h, ], centre$variance[times[h]], size)
    slopes <- moments_at(replace(usual, h, usual[h] + 1))$mean - centre$mean
    mean <- mean + outer(slopes[times], draws[h, ] - usual[h])
  }
  draws
}

# Beta-binomial or negative binomial if the variance is wide; if it is narrow,
# binomial with fewer trials.
draw_with_moments <- function(mean, variance, size) {
  n <- length(mean)
  mean <- pmin(pmax(mean, 1e-8), size - 1e-8)
  excess <- variance / (mean * (1 - mean / size)) - 1
  wide <- excess > 1e-7 & size > 1
  trials <- pmin(
    ceiling(mean / pmax(1 - variance / mean, 1e-7)), size, most_size
  )
  trials <- pmax(trials, ceiling(mean))
  counts <- if (size[1] == Inf) {
    stats::rnbinom(n, mean / pmax(excess, 1e-7), mu = mean)
  } else {
    shape <- pmax((size - 1) / pmax(excess, 1e-7) - 1, 1e-6)
    prob <- stats::rbeta(n, shape * mean / size, shape * (1 - mean / size))
    stats::rbinom(n, size, prob)
  }
  as.integer(ifelse(wide, counts, stats::rbinom(n, trials, mean / trials)))
}

# The same fields as an engine gives, over the times after the data. `most` is
# the largest count there can be.
steps_of_draws <- function(draws, probs, pmf, most) {
  rows <- seq_len(nrow(draws))
  draws <- t(draws)
  width <- if (pmf) 1 + if (most < Inf) most else max(draws) else 0
  check_cells(length(rows) * width, "pmf", "The forecast's `pmf`", pmf_remedy)
  by_row <- function(columns, f) {
    matrix(
      vapply(rows, function(h) f(draws[, h]), numeric(columns)), length(rows),
      byrow = TRUE
    )
  }
  list(
    mean = colMeans(draws), variance = drop(by_row(1, stats::var)),
    quantiles = by_row(length(probs), function(x) {
      sort.int(x, method = "radix")[ceiling(probs * length(x) * (1 - 1e-12))]
    }),
    pmf = if (pmf) {
      by_row(width, function(x) tabulate(x + 1, width) / length(x))
    },
    engine = "simulated", paths = nrow(draws)
  )
}

running_totals <- function(draws) {
  for (h in seq_len(nrow(draws))[-1]) {
    draws[h, ] <- as.double(draws[h, ]) + draws[h - 1, ]
  }
  draws
}

# The same from draws of the steps ahead, as `options` wants them.
steps_of_paths <- function(draws, model_data, options) {
  most <- if (is_bounded(model_data$model)) model_data$model$size else Inf
  most <- utils::tail(rep_len(most, length(model_data$y)), nrow(draws))
  if (options$cumulative) draws <- running_totals(draws)
  most <- if (options$cumulative) sum(most) else max(most)
  steps_of_draws(draws, options$probs, options$pmf, most)
}

# Simulated steps, with the exact distribution of the `first` in its place.
with_first_step <- function(steps, first) {
  steps$mean[1] <- first$mean
  steps$variance[1] <- first$variance
  steps$quantiles[1, ] <- first$quantiles
  if (is.null(first$pmf)) steps$pmf <- NULL
  if (!is.null(steps$pmf)) {
    steps$pmf <- bind_pmfs(list(first$pmf, steps$pmf[-1, , drop = FALSE]))
    steps$beyond <- c(first$beyond %||% 0, 0 * steps$mean[-1])
  }
  steps
}

stop_feedback_engine <- function(engine) {
  stop_unsupported(
    "With feedback, `engine` = \"", engine, "\" gives only one step ahead. ",
    "Use \"auto\", which simulates the rest."
  )
}

# Forecasts that mix over draws of the coefficients. `datasets` has model data
# for each distinct draw, with its share as `weight`.

# Exact distributions are mixed only while that adds up fewer probabilities than
# this, which take about a second.
most_mixed_cells <- 5e7

# A column for each of `count` draws of the future, from each draw in its share.
draw_mixed_paths <- function(datasets, engine, count) {
  if (length(datasets) == 1) {
    return(draw_steps_ahead(datasets[[1]], engine, count))
  }
  ahead <- length(datasets[[1]]$y) - datasets[[1]]$known
  check_cells(ahead * count, "n.ahead", "The simulated paths")
  counts <- tabulate(
    resample(vapply(datasets, `[[`, 0, "weight"), count), length(datasets)
  )
  do.call(cbind, map_slowly(which(counts > 0), "Simulating", function(i) {
    draw_steps_ahead(datasets[[i]], engine, counts[i])
  }))
}

# NULL if the first `rows` distributions are too wide or too slow to mix.
mixed_distributions <- function(datasets, rows, options) {
  known <- datasets[[1]]$known
  later <- known + seq_len(rows)
  waits <- options$engine == "exact"
  sums <- list(pmf = matrix(0, rows, 1), beyond = 0, mean = 0, square = 0)
  add <- function(model_data) {
    steps <- predict_steps(
      model_data_at(model_data, seq_len(known + rows)), "exact",
      first = known + 1, pmf = TRUE, skips_past = TRUE,
      budget = if (!waits) 5 * filter_budgets[["forecast"]] / length(datasets),
      cells = if (waits) most_cells else options$cells / length(datasets)
    )
    width <- max(ncol(sums$pmf), ncol(steps$pmf))
    sums$pmf <<- widened(sums$pmf, width) +
      model_data$weight * widened(steps$pmf, width)
    sums$beyond <<- sums$beyond +
      model_data$weight * (steps$beyond %||% numeric(rows))
    sums$mean <<- sums$mean + model_data$weight * steps$mean[later]
    sums$square <<- sums$square +
      model_data$weight * (steps$variance + steps$mean^2)[later]
    NULL
  }
  done <- tryCatch(map_slowly(datasets, "Forecasting", add),
    renewalts_error_too_large = function(e) if (waits) stop(e)
  )
  if (!is.null(done)) {
    list(
      mean = sums$mean, variance = pmax(sums$square - sums$mean^2, 0),
      quantiles = pmf_quantiles(sums$pmf, options$probs),
      pmf = if (options$pmf) sums$pmf, beyond = sums$beyond, engine = "exact"
    )
  }
}
