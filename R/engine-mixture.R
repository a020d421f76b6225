# Forecasts that mix over draws of the coefficients. `paths` has a path for each
# distinct draw, and `weights` are their shares.

# Exact laws are mixed only while that adds up fewer probabilities than this,
# which take about a second.
most_mixed_cells <- 5e7

# The same fields as an engine gives, over the times after the data.
mixed_steps <- function(paths, weights, ask) {
  path <- paths[[1]]
  ahead <- length(path$y) - path$known
  feeds <- has_feedback(path$model)
  # Under feedback, and for a running total, only the first step has an exact
  # law.
  rows <- if (feeds || ask$cumulative) 1 else ask$exact_steps %||% ahead
  if (ask$engine == "exact" && rows < ahead) stop_feedback_engine(ask$engine)
  exact <- if (ask$engine == "exact" ||
    (ask$engine == "auto" && !feeds_back_unseen(path, path$known + 1))) {
    mixed_laws(paths, weights, rows, ask)
  }
  if (!is.null(exact) && rows == ahead) {
    return(exact)
  }
  count <- ask$paths %||% forecast_paths(ahead, TRUE)
  draws <- with_private_stream(mixed_draws(paths, resample(weights, count)))
  steps <- steps_of_paths(draws, path, ask)
  if (feeds) {
    means <- Map(function(path, weight) {
      weight * feedback_path(path)$mean
    }, paths, weights)
    steps$mean <- (if (ask$cumulative) cumsum else identity)(Reduce(`+`, means))
  }
  if (is.null(exact)) steps else with_first_step(steps, exact)
}

# A column for each entry of `from`, drawn from that path.
mixed_draws <- function(paths, from) {
  counts <- tabulate(from, length(paths))
  draws <- do.call(cbind, map_slowly(which(
    counts > 0
  ), "Simulating", function(i) {
    draw_future(paths[[i]], "exact", counts[i])
  }))
  draws[, order(order(from)), drop = FALSE]
}

# NULL if the first `rows` laws are too wide or too slow to mix.
mixed_laws <- function(paths, weights, rows, ask) {
  known <- paths[[1]]$known
  later <- known + seq_len(rows)
  waits <- ask$engine == "exact"
  sums <- list(pmf = matrix(0, rows, 1), beyond = 0, mean = 0, square = 0)
  add <- function(i) {
    steps <- path_steps(
      path_times(paths[[i]], seq_len(known + rows)), "exact",
      first = known + 1, pmf = TRUE, skips_past = TRUE,
      budget = if (!waits) 5 * filter_budgets[["forecast"]] / length(paths),
      cells = if (waits) {
        most_cells
      } else {
        (ask$cells %||% most_mixed_cells) / length(paths)
      }
    )
    width <- max(ncol(sums$pmf), ncol(steps$pmf))
    sums$pmf <<- widened(sums$pmf, width) +
      weights[i] * widened(steps$pmf, width)
    sums$beyond <<- sums$beyond + weights[i] * (steps$beyond %||% numeric(rows))
    sums$mean <<- sums$mean + weights[i] * steps$mean[later]
    sums$square <<- sums$square +
      weights[i] * (steps$variance + steps$mean^2)[later]
    NULL
  }
  done <- tryCatch(map_slowly(seq_along(paths), "Forecasting", add),
    renewalts_error_too_large = function(e) if (waits) stop(e)
  )
  if (!is.null(done)) {
    list(
      mean = sums$mean, variance = pmax(sums$square - sums$mean^2, 0),
      quantiles = pmf_quantiles(sums$pmf, ask$probs),
      pmf = if (ask$pmf && ncol(sums$pmf) <= (ask$width %||% Inf)) sums$pmf,
      beyond = sums$beyond, engine = "exact"
    )
  }
}
