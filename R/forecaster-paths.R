# Joint paths of a forecast, and the forecasts of sums that rest on them.

# The counts that a forecast's rows add up: their `series`, and for each its
# `mean`, the `most` that it can be, any curve in `law`, and the `row` that it
# goes to, or NA for none. For most forecasts they are its own rows. A total may
# also have the counts already `seen` in each row, and their `failures`. For
# `running`, see as_running_totals().
forecast_terms <- function(x) {
  if (!is.null(x$terms)) {
    return(x$terms)
  }
  # A fit's running total keeps no terms, so they are its differences.
  each <- function(values) {
    if (!x$cumulative || is.null(values)) {
      return(values)
    }
    first <- is_first_time(x$steps)
    replace(values, !first, diff(c(0, values))[!first])
  }
  list(
    law = x$law, mean = each(as.vector(x$pred)), series = x$steps,
    most = if (all(x$most < Inf)) each(x$most),
    row = seq_along(x$pred)
  )
}

# A function from the number of one of the `terms`' series, to `count` paths of
# its steps. If they may be `mirrored`, half of them can be the opposites of the
# others, which halves the work and loses nothing in the tails of a sum.
series_sampler <- function(forecaster, terms, count, mirrored) {
  UseMethod("series_sampler")
}

# A path is a normal value z for each step of each series, which the step's
# curve turns into a count. So every step keeps its own distribution. The values
# are random mixes of the errors from past origins, and have their correlations.
#' @export
series_sampler.renewal_forecaster <- function(forecaster, terms, count, # nolint
                                              mirrored) {
  half <- ceiling(count / 2)
  with_opposites <- function(z) {
    z <- cbind(z, -z)
    if (count < ncol(z)) z[, -1, drop = FALSE] else z
  }
  steps <- steps_of(forecaster$panel)[forecaster$series]
  own_steps <- series_lengths(terms$series)
  with_back <- nowcast_normals(forecaster, own_steps[1] - steps[1], count)
  if (any(steps > 0)) {
    ahead <- sequence(own_steps) > rep(own_steps - steps, own_steps)
    dependence <- dependence_of(
      past_errors(forecaster, steps), steps,
      lapply(curve_moments(terms$law, reach = TRUE), `[`, ahead)
    )
    # Paths take the shared draws in pairs of opposite sign, which centres a
    # total over many series far better than as many independent draws would.
    paired <- function() {
      draws <- normals(ncol(dependence$rest), half)
      if (mirrored) draws else with_opposites(draws)
    }
    shared <- paired()
    common <- dependence$common %*% paired()
    # A sum's width rests on these few draws, so they get their exact variance.
    dependence$common_draws <-
      if (mirrored) common / sqrt(rowMeans(common^2)) else common
  }
  rows <- split_rows(steps)
  own_rows <- split_rows(own_steps)
  first <- first_knots(terms$law)
  function(i) {
    z <- if (steps[i] > 0) series_normals(dependence, i, rows[[i]], shared)
    if (mirrored && steps[i] > 0) z <- with_opposites(z)
    curve_counts(
      curve_rows(terms$law, own_rows[[i]], first), with_back(i, z, rows[[i]])
    )
  }
}

# The z values for the steps of series `i`, whose `rows` these are. `shared` has
# a normal draw for each origin and path, which all the series use.
series_normals <- function(dependence, i, rows, shared) {
  steps <- length(rows)
  paths <- ncol(shared)
  rest <- dependence$rest[rows, , drop = FALSE]
  joint <- sqrt(dependence$linked) * rest
  alone <- 1 - dependence$linked
  typical <- dependence$lacking[rows] + 1e-9 +
    alone * (1 - dependence$shrinkage) * rowSums(rest^2)
  lasting <- dependence$persistence[i]
  own <- cbind(
    sqrt(alone * dependence$shrinkage) * rest, sqrt(lasting * typical)
  )
  passing <- (1 - lasting) * typical
  scale <- sqrt(rowSums(joint^2) + rowSums(own^2) + passing)
  # With few steps, the Cholesky factor of their covariance needs fewer draws.
  z <- if (steps < ncol(own)) {
    root <- t(chol(tcrossprod(own) + diag(passing, steps)))
    (root / scale) %*% normals(steps, paths)
  } else {
    lasting_part <- own %*% normals(ncol(own), paths)
    (lasting_part + sqrt(passing) * normals(steps, paths)) / scale
  }
  if (dependence$linked > 0) z <- z + (joint / scale) %*% shared
  share <- dependence$share[rows]
  sqrt(1 - share^2) * z +
    share * take_rows(dependence$common_draws, seq_len(steps))
}

# A function from some of the forecast's series, by number, to their rows of
# `count` joint paths. Each series that is added up has a random stream of its
# own, so its paths are the same in whatever order they are asked for.
path_drawer <- function(x, count, terms = forecast_terms(x), steps = x$steps,
                        cumulative = x$cumulative, mirrored = FALSE) {
  own_steps <- series_lengths(terms$series)
  draw <- series_sampler(x$forecaster, terms, count, mirrored)
  seeds <- sample.int(.Machine$integer.max, length(own_steps))
  own_rows <- split_rows(own_steps)
  rows <- split_rows(series_lengths(steps))
  # Any step of a series that is added up tells which sum it goes to.
  added <- which(!is.na(terms$row))
  target <- rep(NA, length(own_steps))
  target[rep(seq_along(own_steps), own_steps)[added]] <-
    rep(seq_along(rows), lengths(rows))[terms$row[added]]
  sources <- split(seq_along(own_steps), factor(target, seq_along(rows)))
  function(series) {
    tick <- new_progress("Simulating")
    withr::with_preserve_seed(bind_rows(lapply(series, function(j) {
      sums <- matrix(terms$seen[rows[[j]]] %||% 0, length(rows[[j]]), count)
      for (i in sources[[j]]) {
        tick(paste("series", i, "of", length(own_steps)))
        set.seed(seeds[i])
        to <- terms$row[own_rows[[i]]] - rows[[j]][1] + 1
        paths <- carried_paths(draw(i), terms$running[[i]])
        if (anyNA(to) || length(to) != nrow(sums) || anyDuplicated(to)) {
          paths <- paths[!is.na(to), , drop = FALSE]
          to <- to[!is.na(to)]
          sums[unique(to), ] <- sums[unique(to), ] + rowsum(paths, to, FALSE)
        } else {
          sums <- sums + paths
        }
      }
      if (cumulative) running_totals(sums) else sums
    })))
  }
}

# Paths of increments as those of a running total with this `start`, if it has
# one. Increments that were not seen vary as the first ahead does.
carried_paths <- function(paths, start) {
  if (is.null(start)) {
    return(paths)
  }
  first <- paths[1, ]
  noise <- sqrt(start$steps) * (first[sample.int(length(first))] - mean(first))
  paths[1, ] <- first + start$last + pmax(round(start$mean + noise), 0)
  running_totals(paths)
}

# The distribution of a sum rests on as many paths as draw this many counts,
# within these limits. With the least, a probability of 2.5% is right to 0.5%.
sum_paths <- c(least = 1000, most = 10000, counts = 4e6)

# Paths are held for about this many counts at a time.
block_counts <- 2e6

# The forecast of the sums of these `terms`, in the rows of `steps`.
summed_forecast <- function(x, terms, steps, history, fitted, cumulative,
                            request = x$request, about = x$about,
                            partial = NULL, back = x$back,
                            reported = x$reported) {
  count <- floor(min(
    max(sum_paths[["counts"]] / length(terms$row), sum_paths[["least"]]),
    sum_paths[["most"]]
  ))
  lengths <- series_lengths(steps)
  check_cells(max(lengths) * count, "n.ahead", "The simulated paths")
  totals <- function(values) {
    sums <- add_up(values, terms$row) + (terms$seen %||% 0)
    if (cumulative) {
      stats::ave(sums, rep(seq_along(steps), lengths), FUN = cumsum)
    } else {
      sums
    }
  }
  curves <- with_private_stream({
    draw <- path_drawer(x, count, terms, steps, cumulative, mirrored = TRUE)
    blocks <- split(seq_along(steps), cumsum(lengths * count) %/% block_counts)
    map_slowly(blocks, "Adding up", function(own) curves_of_draws(draw(own)))
  })
  most <- terms$most %||% terms$law$most
  forecast_of_curves(
    new_curves(bind_curves(curves), if (!is.null(most)) totals(most)), request,
    mean = totals(terms$mean), level = x$level, forecaster = x$forecaster,
    steps = steps, history = history, fitted = fitted, method = x$method,
    engine = "simulated", paths = count, cumulative = cumulative,
    notes = x$notes, failed = x$failed, about = about, terms = terms,
    back = back, reported = reported, partial = partial, calendar = x$calendar
  )
}

# Turns a forecast of increments into one of the running totals that the user
# gave. Its terms are then the totals, and their `running` has for each such
# series its `last` known total, and the `steps` and `mean` of the increments
# since. Their `law` is still that of the increments.

as_running_totals <- function(x) {
  if (all(vapply(x$history, function(one) is.null(one$cumulated), NA))) {
    return(x)
  }
  terms <- forecast_terms(x)
  fitted <- as.vector(x$fitted)
  past <- split_rows(series_lengths(x$history))
  ahead <- split_rows(series_lengths(x$steps))
  terms$running <- vector("list", length(past))
  for (i in seq_along(past)) {
    totals <- x$history[[i]]$cumulated
    if (is.null(totals)) next
    known <- max(which(!is.na(totals)))
    since <- past[[i]][-seq_len(known)]
    start <- terms$running[[i]] <- list(
      last = totals[known], steps = length(since),
      mean = sum(fitted[since], na.rm = TRUE)
    )
    terms$mean[ahead[[i]]] <-
      start$last + start$mean + cumsum(terms$mean[ahead[[i]]])
    fitted[past[[i]]] <- fitted[past[[i]]] + c(NA, totals[-length(totals)])
    x$history[[i]]$y[] <- totals
    x$history[[i]][c("cumulated", "running")] <- list(NULL, TRUE)
  }
  summed_forecast(x, terms, x$steps, x$history, fitted, FALSE)
}

check_not_running <- function(cumulative, design) {
  if (cumulative && any(design$running)) {
    stop_argument(
      "cumulative", TRUE, "FALSE for counts that are running totals already"
    )
  }
}
