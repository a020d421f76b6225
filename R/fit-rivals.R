# Whether another maximum could beat the one found, and the search for it.

# The hazards are a one-to-one function of the mean and the first `order`
# autocorrelations. If they are sharply estimated and agree with those, there is
# no room for a second maximum.
is_clear_cut <- function(search, found, first) {
  spec <- search$problem$spec
  if (!is.null(search$control$starts)) {
    return(FALSE)
  }
  se <- sqrt(diag(found$covariance))
  hazards <- is_probability(search$box)
  sharp <- if (is_core(spec)) {
    near <- abs(found$theta - first) < 4 * se + 0.1
    spec$order == 0 || all((se < 0.075 & near)[hazards])
  } else {
    # These have started from the best of a grid already.
    all(se < ifelse(hazards, 0.075, 0.4))
  }
  found$converged && isTRUE(sharp)
}

# The cheapest objective that will rank local maxima, the cost of a visit to it,
# and whether its values are the search's own.
explorer_for <- function(search) {
  problem <- search$problem
  spec <- problem$spec
  explorer <- list(objective = search$objective, cost = search$cost, own = TRUE)
  if (search$exact && spec$shock) {
    explorer <- list(
      objective = exact_objective(problem, "rough"),
      cost = 4 * visit_cost(replace(spec, "shock", FALSE), problem$y),
      own = FALSE
    )
  }
  if (search$exact && explorer$cost > max(5e6, search$guide_cost)) {
    list(objective = search$guide, cost = search$guide_cost, own = FALSE)
  } else {
    explorer
  }
}

# Local maxima from a spread of other starts, the best first. They are found
# roughly, and only the promising ones are returned.
rival_maxima <- function(search, found) {
  explorer <- explorer_for(search)
  affordable <- max(floor(1.5e8 / explorer$cost), 1)
  count <- search$control$starts %||%
    min(wanted_starts(search$problem$spec), affordable)
  starts <- spread_starts(search$problem, found$theta, 6 * count)
  roughly <- search
  roughly$control$tol <- max(search$control$tol, 1e-4)
  roughly$control$maxit <- min(search$control$maxit, 60)
  points <- lapply(
    choose_starts(starts, values_at(explorer$objective, starts), count),
    climb_from,
    search = roughly, objective = explorer$objective
  )
  points <- points[order(-vapply(points, `[[`, 0, "value"))]
  if (explorer$own) {
    utils::head(points, 1)
  } else {
    confirm_rivals(search, points, found)
  }
}

wanted_starts <- function(spec) {
  if (is_core(spec)) c(1, 3, 8, 24, 32, 40)[min(spec$order, 5) + 1] else 3
}

# Half are the best, and the rest keep the spread of the sequence.
choose_starts <- function(starts, values, count) {
  best <- utils::head(order(-values), ceiling(count / 2))
  chosen <- utils::head(union(best, seq_along(starts)), count)
  starts[chosen[values[chosen] > -Inf]]
}

confirm_rivals <- function(search, points, found) {
  seen <- list(found$theta)
  confirmed <- list()
  for (point in points) {
    if (length(confirmed) == 3 || point$value < points[[1]]$value - 3) break
    distances <- vapply(seen, function(x) max(abs(x - point$theta)), 0)
    if (min(distances) > 0.05) {
      seen <- c(seen, list(point$theta))
      theta <- away_from_bounds(point$theta, found$theta, search$box)
      confirmed <- c(confirmed, list(climb_from(search, theta,
        information = visit(search$guide, theta)$information
      )))
    }
  }
  confirmed
}
