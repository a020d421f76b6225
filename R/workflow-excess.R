# The fields of a forecast's effect: the counts that came, less those forecast.

# With this many paths, a probability of 2.5% is right to 0.4%. Many series have
# fewer, as a sum does.
excess_paths <- 2000

excess_of <- function(x, newdata, level) {
  x <- with_forecaster(x, "x", "`renewal_effect()`")
  if (isTRUE(x$cumulative)) {
    stop_unsupported(
      "`renewal_effect()` makes its own running totals. Forecast with ",
      "`cumulative = FALSE`."
    )
  }
  observed <- as.double(actual_counts(x, newdata, "newdata"))
  expected <- as.vector(x$pred)
  tails <- interval_tails(level / 100)
  band <- forecast_quantiles(x, tails)
  paths <- running_excess(x, observed, tails)
  difference <- observed - expected
  total <- as_rows(
    replace(x, "cumulative", TRUE), replace(difference, is.na(observed), 0)
  )
  list(
    observed = observed, mean = observed, counterfactual = expected,
    difference = difference, lower = observed - band[, 2],
    upper = observed - band[, 1], total = total,
    total_lower = paths$limits[, 1],
    total_upper = paths$limits[, 2], expected = expected,
    ratio = observed / expected, ratio_lower = observed / band[, 2],
    ratio_upper = observed / band[, 1],
    overall = c(
      total = sum(difference, na.rm = TRUE), lower = paths$overall[1],
      upper = paths$overall[2]
    ),
    level = level, series = x$steps, history = x$history, type = "forecast",
    band = band, note = if (any(x[["partial"]] & !is.na(observed))) {
      "Some totals are partial, and so are their observed counts."
    }
  )
}

# The `limits` of each series' running excess, and those of the `overall` one.
running_excess <- function(x, observed, tails) {
  steps <- series_lengths(x$steps)
  count <- floor(min(excess_paths, max(
    sum_paths[["counts"]] / length(forecast_terms(x)$row), sum_paths[["least"]]
  )))
  rows <- split_rows(steps)
  overall <- 0
  limits <- with_private_stream({
    draw <- path_drawer(x, count)
    map_slowly(seq_along(steps), "Adding up", function(i) {
      excess <- observed[rows[[i]]] - draw(i)
      totals <- running_totals(replace(excess, is.na(excess), 0))
      overall <<- overall + totals[steps[i], ]
      row_limits(totals, tails)
    })
  })
  list(limits = do.call(rbind, limits), overall = row_limits(t(overall), tails))
}

# The two quantiles of each row of draws.
row_limits <- function(draws, tails) {
  at <- pmax(ceiling(tails * ncol(draws)), 1)
  t(apply(draws, 1, function(x) sort.int(x, partial = at)[at]))
}
