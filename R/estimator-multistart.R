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

# Local maxima from a spread of other starts, found roughly. Returns the
# `promising` ones as points of the search's objective, and `all` as theta.
# `count` and `starts` replace the usual.
multistart_maxima <- function(search, found, count = NULL, starts = NULL) {
  spec <- search$problem$spec
  screening <- screening_for(search)
  objective <- screening$objective %||% search$objective
  full <- !is.null(search$control$starts)
  count <- search$control$starts %||% count %||% affordable_starts(
    multistart_count(spec$order, has_chain(spec), is_frozen(spec), spec$latent),
    screening$cost %||% search$cost, if (is_frozen(spec)) 0 else 1
  )
  if (count > 0) {
    spread <- unique(
      spread_starts(search$problem, found$theta, (if (full) 6 else 3) * count)
    )
    starts <- c(
      starts, choose_starts(spread, values_at(objective, spread), count)
    )
  }
  scanned <- scanned_starts(search, objective, found$theta)
  starts <- c(scanned, starts)
  roughly <- coarse_search(search)
  roughly$control$patience <- multistart_patience(length(starts)) +
    length(scanned)

  roughly$control$tol <- max(search$control$tol, if (full) 1e-4 else 1e-3)
  roughly$control$maxit <- min(search$control$maxit, 60)
  points <- if (full) {
    lapply(starts, maximise_from, search = roughly, objective = objective)
  } else {
    distinct_maxima(roughly, objective, starts, found, is.null(screening))
  }
  points <- points[order(-vapply(points, `[[`, 0, "value"))]
  list(
    promising = if (is.null(screening)) {
      utils::head(points, 1)
    } else {
      confirm_maxima(search, points, found)
    },
    all = c(list(found$theta), lapply(utils::head(points, 6), `[[`, "theta"))
  )
}

# A latent variance within a few standard errors of zero leaves `latent_ar` free
# to have maxima anywhere.
has_faint_latent <- function(search, theta) {
  j <- match(c("latent_sd", "latent_ar"), search$box$names)
  !anyNA(j) && theta[j[1]] < 4 / sqrt(sum(search$problem$observed))
}

# The best few peaks along `latent_ar`, with the variance held at about one of
# its standard errors there. That is in effect the score test at each value.
scanned_starts <- function(search, objective, theta) {
  if (!has_faint_latent(search, theta)) {
    return(NULL)
  }
  j <- match(c("latent_sd", "latent_ar"), search$box$names)
  n <- sum(search$problem$observed)
  starts <- lapply(seq(-3.6, 3.6, by = 0.6), function(link) {
    variance <- max(sqrt(2 / (n * cosh(2 * link))), 1 / n)
    into_box(replace(theta, j, c(log1p(variance), link)), search$box)
  })
  values <- values_at(objective, starts)
  peaks <- which(diff(sign(diff(c(-Inf, values, -Inf)))) < 0)
  starts[utils::head(peaks[order(-values[peaks])], 3)]
}

# The quicker multistart. Each search is scaled by the curvature already known,
# and stops once it nears a maximum already found. So does the whole, once
# several in a row have.
distinct_maxima <- function(search, objective, starts, found, own) {
  if (length(starts) == 0) {
    return(list())
  }
  information <- known_curvature(search$box, found)
  known <- list(found)
  if (!own && !is.null(search$surrogate)) {
    known <- list(maximise_from(search, found$theta, objective, information))
  }
  search$control$is_known <- function(point) nears_any(search, point, known)
  repeats <- 0
  for (theta in starts) {
    point <- maximise_from(search, theta, objective, information)
    again <- isTRUE(point$known) ||
      any(abs(vapply(known, `[[`, 0, "value") - point$value) < 0.01)
    if (!isTRUE(point$known)) known <- c(known, list(point))
    repeats <- if (again) repeats + 1 else 0
    if (repeats >= search$control$patience) break
  }
  if (own) known[-1] else known
}

# With no latent variance the curvature says nothing of `latent_ar`.
known_curvature <- function(box, found) {
  blank <- any(on_boundary(box, found$theta)[box$names == "latent_sd"])
  if (!is.null(found$curvature) && !blank) positive_part(found$curvature)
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
    theta <- away_from_bounds(point$theta, found$theta, search$box)
    # An approximation's maximum is seldom a unit below the objective's own.
    if (full ||
      values_at(search$objective, list(point$theta)) > found$value - 1) {
      confirmed <- c(confirmed, list(maximise_from(search, theta,
        information = surrogate_information(search, theta) %||% point$curvature
      )))
    }
  }
  confirmed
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
