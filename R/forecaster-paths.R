# Joint paths of a forecast.
#
# A path is a normal score for each step of each series, which the law turns
# into a count. So every step keeps its own law. The scores are random mixes of
# the errors from past origins, and have those errors' correlations.

# The counts that a forecast's rows add up: their `law`, `mean` and `series`,
# and the `row` that each goes to. For most forecasts they are its own rows.
forecast_terms <- function(x) {
  x[["terms"]] %||% list(
    law = x$law, mean = as.vector(x$pred), series = x$steps,
    row = seq_along(x$pred)
  )
}

# Scores for the steps of series `i`, whose `rows` these are. `shared` has a
# normal draw for each origin and path, which all the series use.
series_scores <- function(dependence, i, rows, shared) {
  paths <- ncol(shared)
  normals <- function(count) matrix(stats::rnorm(count * paths), count)
  rest <- dependence$rest[rows, , drop = FALSE]
  joint <- sqrt(dependence$linked) * rest +
    dependence$loading[i] * dependence$common[seq_along(rows), , drop = FALSE]
  alone <- 1 - dependence$linked
  own <- sqrt(alone * dependence$trust) * rest
  # A square root with fewer columns needs fewer draws.
  if (length(rows) < ncol(own)) {
    own <- t(chol(tcrossprod(own) + diag(1e-12, length(rows))))
  }
  typical <- dependence$lacking[rows] + 1e-9 +
    alone * (1 - dependence$trust) * rowSums(rest^2)
  lasting <- dependence$persistence
  scores <- joint %*% shared + own %*% normals(ncol(own)) + sqrt(typical) * (
    sqrt(lasting) * rep(stats::rnorm(paths), each = length(rows)) +
      sqrt(1 - lasting) * normals(length(rows))
  )
  scores / sqrt(rowSums(joint^2) + rowSums(own^2) + typical)
}

# A function from some of the forecast's series, by number, to their rows of
# `count` joint paths. Each series that is added up has a random stream of its
# own, so its paths are the same in whatever order they are asked for.
path_drawer <- function(x, count, terms = forecast_terms(x), steps = x$steps,
                        cumulative = x$cumulative) {
  own_steps <- series_lengths(terms$series)
  past <- past_errors(x, terms$series, own_steps)
  dependence <- dependence_of(past, own_steps)
  # Paths take the shared draws in pairs of opposite sign, which centres a total
  # over many series far better than as many independent draws would.
  shared <- matrix(
    stats::rnorm(length(past$weight) * ceiling(count / 2)), length(past$weight)
  )
  shared <- cbind(shared, -shared)[, seq_len(count), drop = FALSE]
  seeds <- sample.int(.Machine$integer.max, length(own_steps))
  own_rows <- split_rows(own_steps)
  first_knot <- cumsum(terms$law$knots) - terms$law$knots + 1L
  rows <- split_rows(series_lengths(steps))
  target <- rep(seq_along(rows), lengths(rows))[terms$row[cumsum(own_steps)]]
  sources <- split(seq_along(own_steps), factor(target, seq_along(rows)))
  function(series) {
    progress <- new_progress("Simulating")
    on.exit(progress$done())
    keep_stream(bind_rows(lapply(series, function(j) {
      sums <- matrix(0, length(rows[[j]]), count)
      for (i in sources[[j]]) {
        progress$tick(paste("series", i, "of", length(own_steps)))
        set.seed(seeds[i])
        own <- own_rows[[i]]
        counts <- law_counts(
          law_rows(terms$law, own, first_knot),
          series_scores(dependence, i, own, shared)
        )
        to <- terms$row[own] - rows[[j]][1] + 1
        sums[unique(to), ] <- sums[unique(to), ] + rowsum(counts, to, FALSE)
      }
      if (cumulative) running_totals(sums) else sums
    })))
  }
}

# The law of a sum rests on as many paths as draw this many counts, within these
# limits. With the least, a probability of 2.5% is right to 0.5%.
sum_paths <- c(least = 1000, most = 10000, counts = 2e7)

# Paths are held for about this many counts at a time.
block_counts <- 2e6

# The forecast of the sums of these `terms`, in the rows of `steps`.
summed_forecast <- function(
  x,
  terms,
  steps,
  history,
  fitted,
  cumulative,
  request = x$request,
  about = x$about,
  partial = NULL
) {
  count <- floor(min(
    max(sum_paths[["counts"]] / length(terms$row), sum_paths[["least"]]),
    sum_paths[["most"]]
  ))
  lengths <- series_lengths(steps)
  check_cells(max(lengths) * count, "n.ahead", "The simulated paths")
  totals <- function(values) {
    sums <- as.vector(rowsum(values, terms$row))
    if (cumulative) {
      stats::ave(sums, rep(seq_along(steps), lengths), FUN = cumsum)
    } else {
      sums
    }
  }
  laws <- with_private_stream({
    draw <- path_drawer(x, count, terms, steps, cumulative)
    blocks <- split(seq_along(steps), cumsum(lengths * count) %/% block_counts)
    map_slowly(blocks, "Adding up", function(series) law_of_draws(draw(series)))
  })
  most <- if (!is.null(terms$law$most)) totals(terms$law$most)
  forecast_of_law(
    new_law(bind_laws(laws), most), request, mean = totals(terms$mean),
    steps = steps, history = history, fitted = fitted, method = x$method,
    engine = "simulated", paths = count, cumulative = cumulative, fits = x$fits,
    notes = x$notes, failed = x$failed, about = about, terms = terms,
    partial = partial, calendar = x$calendar
  )
}

running_forecast <- function(x) {
  summed_forecast(
    x, forecast_terms(x), x$steps, x$history, as.vector(x$fitted), TRUE
  )
}
