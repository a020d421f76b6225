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
