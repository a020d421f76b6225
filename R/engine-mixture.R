# Forecasts that mix over draws of the coefficients. `paths` has a path for each
# distinct draw, with its share as `weight`.

# Exact laws are mixed only while that adds up fewer probabilities than this,
# which take about a second.
most_mixed_cells <- 5e7

# A column for each of `count` draws of the future, from each path in its share.
draw_mixed_paths <- function(paths, engine, count) {
  if (length(paths) == 1) {
    return(draw_future(paths[[1]], engine, count))
  }
  ahead <- length(paths[[1]]$y) - paths[[1]]$known
  check_cells(ahead * count, "n.ahead", "The simulated paths")
  counts <- tabulate(
    resample(vapply(paths, `[[`, 0, "weight"), count), length(paths)
  )
  do.call(cbind, map_slowly(which(counts > 0), "Simulating", function(i) {
    draw_future(paths[[i]], engine, counts[i])
  }))
}

# NULL if the first `rows` laws are too wide or too slow to mix.
mixed_laws <- function(paths, rows, ask) {
  known <- paths[[1]]$known
  later <- known + seq_len(rows)
  waits <- ask$engine == "exact"
  sums <- list(pmf = matrix(0, rows, 1), beyond = 0, mean = 0, square = 0)
  add <- function(path) {
    steps <- path_steps(
      path_times(path, seq_len(known + rows)), "exact",
      first = known + 1, pmf = TRUE, skips_past = TRUE,
      budget = if (!waits) 5 * filter_budgets[["forecast"]] / length(paths),
      cells = if (waits) most_cells else ask$cells / length(paths)
    )
    width <- max(ncol(sums$pmf), ncol(steps$pmf))
    sums$pmf <<- widened(sums$pmf, width) +
      path$weight * widened(steps$pmf, width)
    sums$beyond <<- sums$beyond +
      path$weight * (steps$beyond %||% numeric(rows))
    sums$mean <<- sums$mean + path$weight * steps$mean[later]
    sums$square <<- sums$square +
      path$weight * (steps$variance + steps$mean^2)[later]
    NULL
  }
  done <- tryCatch(map_slowly(paths, "Forecasting", add),
    renewalts_error_too_large = function(e) if (waits) stop(e)
  )
  if (!is.null(done)) {
    list(
      mean = sums$mean, variance = pmax(sums$square - sums$mean^2, 0),
      quantiles = pmf_quantiles(sums$pmf, ask$probs),
      pmf = if (ask$pmf) sums$pmf, beyond = sums$beyond, engine = "exact"
    )
  }
}
