# Whether another maximum could beat the one found, and the search for it.

# The hazards are a one-to-one function of the mean and the first `order`
# autocorrelations. If they are sharply estimated and agree with those, there is
# no room for a second maximum.
is_clear_cut <- function(search, found, first) {
  spec <- search$problem$spec
  if (!is.null(search$control$starts)) {
    return(FALSE)
  }
  box <- search$box
  se <- sqrt(diag(found$covariance))
  hazards <- box$probability & box$part == "lifetime"
  sharp <- if (has_chain(spec)) {
    near <- abs(found$theta - first) < 4 * se + 0.1
    # A persistent process that the data see clearly leaves no room for another.
    (spec$order == 0 || all((se < 0.075 & near)[hazards])) &&
      all(se[box$link == "atanh"] < 0.3) && !(spec$latent && spec$order > 0)
  } else {
    # These have started from the best of a grid already.
    all(se < ifelse(hazards, 0.075, 0.4))
  }
  found$converged && isTRUE(sharp)
}

# The cheapest objective that will rank local maxima, with its cost; NULL if
# that is the search's own.
screening_for <- function(search) {
  cost <- search$rough$cost %||% search$cost
  surrogate <- search$surrogate
  if (!is.null(surrogate) &&
    cost > max(search_limits[["screening"]], surrogate$cost)) {
    surrogate
  } else {
    search$rough
  }
}

# Local maxima from a spread of other starts, the best first. They are found
# roughly, and only the promising ones are returned.
multistart_maxima <- function(search, found) {
  spec <- search$problem$spec
  screening <- screening_for(search)
  objective <- screening$objective %||% search$objective
  affordable <- search_limits[["multistart"]] / (screening$cost %||% search$cost)
  count <- search$control$starts %||% min(
    multistart_count(spec$order, has_chain(spec), is_frozen(spec), spec$latent), max(floor(affordable), 1)
  )
  starts <- unique(spread_starts(search$problem, found$theta, 6 * count))
  roughly <- search
  roughly$control$tol <- max(search$control$tol, 1e-4)
  roughly$control$maxit <- min(search$control$maxit, 60)
  points <- lapply(
    choose_starts(starts, values_at(objective, starts), count),
    maximise_from,
    search = roughly, objective = objective
  )
  points <- points[order(-vapply(points, `[[`, 0, "value"))]
  if (is.null(screening)) {
    utils::head(points, 1)
  } else {
    confirm_maxima(search, points, found)
  }
}

# Follows the best few distinct maxima of an approximation on the objective
# itself.
confirm_maxima <- function(search, points, found) {
  seen <- list(found$theta)
  confirmed <- list()
  for (point in points) {
    if (length(confirmed) == 3 || point$value < points[[1]]$value - 3) break
    distances <- vapply(seen, function(x) max(abs(x - point$theta)), 0)
    if (min(distances) > 0.05) {
      seen <- c(seen, list(point$theta))
      theta <- away_from_bounds(point$theta, found$theta, search$box)
      confirmed <- c(confirmed, list(maximise_from(search, theta,
        information = evaluate_at(search$surrogate$objective, theta)$information
      )))
    }
  }
  confirmed
}

# Half are the best, and the rest keep the spread of the sequence.
choose_starts <- function(starts, values, count) {
  best <- utils::head(order(-values), ceiling(count / 2))
  chosen <- utils::head(union(best, seq_along(starts)), count)
  starts[chosen[values[chosen] > -Inf]]
}
