# The fields of a forecast's effect: the counts that came, less those forecast.

# With this many paths, a probability of 2.5% is right to 0.4%. Many series have
# fewer, as a sum does.
excess_paths <- 2000

excess_of <- function(x, newdata, level) {
  x <- check_joint_forecast(x, "x", "`renewal_effect()`")
  if (x$cumulative) {
    stop_unsupported(
      "`renewal_effect()` makes its own running totals. Forecast with ",
      "`cumulative = FALSE`."
    )
  }
  check_none_failed(x, "the overall effect")
  came <- actual_terms(x, newdata, "newdata")
  observed <- as.double(summed_counts(x, came$counts, came$row))
  x <- with_totals(x, came$size)
  repeating <- repeating_series(x$history)
  expected <- as.vector(x$pred)
  tails <- interval_tails(level / 100)
  band <- forecast_quantiles(x, tails)
  paths <- running_excess(x, observed, tails, repeating)
  difference <- observed - expected
  rows <- split_rows(series_lengths(x$steps))
  total <- unlist(Map(function(own, past) {
    excess_so_far(cbind(difference[own]), past)
  }, rows, x$history))
  last <- cumsum(lengths(rows))[setdiff(seq_along(rows), repeating)]
  list(
    observed = observed, mean = observed, counterfactual = expected,
    difference = difference, lower = observed - band[, 2],
    upper = observed - band[, 1], total = total,
    total_lower = paths$limits[, 1], total_upper = paths$limits[, 2],
    ratio = observed / expected, ratio_lower = observed / band[, 2],
    ratio_upper = observed / band[, 1],
    overall = c(
      total = sum(total[last]), lower = paths$overall[1],
      upper = paths$overall[2]
    ),
    level = level, series = x$steps, history = x$history, type = "forecast",
    band = band, repeating = repeating, note = c(
      repeating_note(x$history[repeating], "the overall effect"),
      if (any(x$partial & !is.na(observed))) {
        "Some totals are partial, and so are their observed counts."
      }
    )
  )
}

# The forecast out of these totals for its terms, where they are known.
with_totals <- function(x, size) {
  panel <- x$forecaster$panel
  cells <- which(!is_known(panel))[!is.na(size)]
  if (all(panel$size[cells] == size[!is.na(size)])) {
    return(x)
  }
  panel$size[cells] <- size[!is.na(size)]
  forecast_again(panel, x$request, x$forecaster)
}

# The excess up to each row, leaving out rows with no count. That of a running
# total is so already.
excess_so_far <- function(excess, past) {
  seen <- !is.na(excess[, 1])
  if (is_running(past)) {
    rbind(0, excess[seen, , drop = FALSE])[cumsum(seen) + 1, , drop = FALSE]
  } else {
    running_totals(replace(excess, !seen, 0))
  }
}

# The `limits` of each series' running excess, and those of the `overall` one,
# which leaves out the series that are `repeating`.
running_excess <- function(x, observed, tails, repeating) {
  steps <- series_lengths(x$steps)
  count <- floor(min(excess_paths, max(
    sum_paths[["counts"]] / length(forecast_terms(x)$row), sum_paths[["least"]]
  )))
  rows <- split_rows(steps)
  overall <- 0
  limits <- with_private_stream({
    draw <- path_drawer(x, count)
    map_slowly(seq_along(steps), "Adding up", function(i) {
      totals <- excess_so_far(observed[rows[[i]]] - draw(i), x$history[[i]])
      if (!i %in% repeating) overall <<- overall + totals[steps[i], ]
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
