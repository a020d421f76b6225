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

# The search on the cheapest objective that will rank local maxima. It is
# `approximate` unless that is the search's own.
screening_search <- function(search) {
  screening <- search$rough %||% search
  surrogate <- search$surrogate
  replaced <- !is.null(surrogate) &&
    screening$cost > max(search_limits[["screening"]], surrogate$cost)
  if (replaced) screening[names(surrogate)] <- surrogate
  screening$approximate <- replaced || !is.null(search$rough)
  screening$control$maxit <- min(search$control$maxit, 60)
  full <- !is.null(search$control$starts)
  with_tolerance(screening, ranking_tolerance / if (full) 10 else 1)
}

# Local maxima from a spread of other starts, found roughly. Returns the
# `promising` ones as points of the search's objective, and `all` as theta.
# `count` and `starts` replace the usual.
multistart_maxima <- function(search, found, count = NULL, starts = NULL) {
  spec <- search$problem$spec
  screening <- screening_search(search)
  full <- !is.null(search$control$starts)
  count <- search$control$starts %||% count %||% affordable_starts(
    multistart_count(spec$order, has_chain(spec), is_frozen(spec), spec$latent),
    screening$cost, if (is_frozen(spec)) 0 else 1
  )
  if (count > 0) {
    spread <- unique(
      spread_starts(search$problem, found$theta, (if (full) 6 else 3) * count)
    )
    values <- values_at(screening$objective, spread)
    starts <- c(starts, choose_starts(spread, values, count))
  }
  scanned <- scanned_starts(screening, found$theta)
  starts <- c(scanned, starts)
  points <- if (full) {
    lapply(starts, maximise_from, search = screening)
  } else {
    patience <- multistart_patience(length(starts)) + length(scanned)
    distinct_maxima(screening, starts, found, patience)
  }
  points <- points[order(-vapply(points, `[[`, 0, "value"))]
  list(
    promising = if (screening$approximate) {
      confirm_maxima(search, points, found)
    } else {
      utils::head(points, 1)
    },
    all = c(list(found$theta), lapply(utils::head(points, 6), `[[`, "theta"))
  )
}

# The quicker multistart. Each search is scaled by the curvature already known,
# and stops once it nears a maximum already found. So does the whole, once
# `patience` in a row have. An approximation's own version of `found` is among
# the results.
distinct_maxima <- function(search, starts, found, patience) {
  if (length(starts) == 0) {
    return(list())
  }
  blank <- is.null(found$curvature) || has_blank_latent(search$box, found$theta)
  information <- if (!blank) positive_part(found$curvature)
  if (search$approximate) {
    found <- maximise_from(search, found$theta, information)
  }
  known <- list(found)
  search$control$is_known <- function(point) nears_any(search, point, known)
  repeats <- 0
  for (theta in starts) {
    point <- maximise_from(search, theta, information)
    again <- isTRUE(point$known) ||
      any(abs(vapply(known, `[[`, 0, "value") - point$value) < 0.01)
    if (!isTRUE(point$known)) known <- c(known, list(point))
    repeats <- if (again) repeats + 1 else 0
    if (repeats >= patience) break
  }
  if (search$approximate) known else known[-1]
}

# A search this near a higher maximum, in every hazard, will end there.
same_basin <- 0.1

nears_any <- function(search, point, maxima) {
  box <- search$box
  shape <- box$probability | box$link == "atanh" |
    !has_chain(search$problem$spec)
  reach <- same_basin * ifelse(box$probability, 1, 3)[shape]
  any(vapply(maxima, function(other) {
    point$value < other$value &&
      all(abs(point$theta - other$theta)[shape] < reach)
  }, NA))
}

# Follows the best few distinct maxima of an approximation on the objective
# itself.
confirm_maxima <- function(search, points, found) {
  seen <- list(found$theta)
  confirmed <- list()
  full <- !is.null(search$control$starts)
  for (point in points) {
    if (length(confirmed) == 3 || point$value < points[[1]]$value - 3) break
    distances <- vapply(seen, function(x) max(abs(x - point$theta)), 0)
    if (min(distances) <= 0.05) next
    seen <- c(seen, list(point$theta))
    if (full || could_overtake(search, point, found)) {
      theta <- away_from_bounds(point$theta, found$theta, search$box)
      information <- surrogate_information(search, theta) %||% point$curvature
      confirmed <- c(confirmed, list(maximise_from(search, theta, information)))
    }
  }
  confirmed
}

# The objective's own maximum lies above an approximation's by little more than
# the error of that, and seldom by a unit. With no latent variance, a point is
# the same whatever its `latent_ar`.
could_overtake <- function(search, point, found) {
  value <- values_at(search$objective, list(point$theta))
  margin <- if (has_blank_latent(search$box, point$theta)) {
    -ranking_tolerance
  } else {
    min(0.05 + 5 * abs(value - point$value), 1)
  }
  value > found$value - margin
}

surrogate_information <- function(search, theta) {
  if (!is.null(search$surrogate)) {
    evaluate_at(search$surrogate$objective, theta)$information
  }
}

# Half are the best, and the rest keep the spread of the sequence.
choose_starts <- function(starts, values, count) {
  best <- utils::head(order(-values), ceiling(count / 2))
  chosen <- utils::head(union(best, seq_along(starts)), count)
  starts[chosen[values[chosen] > -Inf]]
}
