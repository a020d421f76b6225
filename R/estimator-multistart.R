# Whether another maximum could beat the best so far, and the search for it.

# Whether the multistart can be skipped. The hazards are a one-to-one function
# of the mean and the first `order` autocorrelations, from which the `first`
# start was made. So it is skipped if each hazard has a standard error below
# `sharp_errors`, and lies within four of those, plus 0.1, of that start.
is_clear_cut <- function(search, best, first) {
  spec <- search$problem$spec
  box <- search$box
  se <- sqrt(diag(best$covariance))
  hazards <- box$probability & box$part == "lifetime"
  sharp <- if (has_chain(spec)) {
    near <- abs(best$theta - first) < 4 * se + 0.1
    # A latent process or feedback must also have its memory's standard error
    # below `sharp_errors`, on the scale of atanh. Above order 0 the multistart
    # always runs, since the hazards could explain the same autocorrelation.
    j <- memory_places(search)[2]
    memory <- se[j] / ifelse(box$probability[j], 1 - best$theta[j]^2, 1)
    (spec$order == 0 || all((se < sharp_errors[["hazard"]] & near)[hazards])) &&
      all(memory < sharp_errors[["memory"]]) &&
      (spec$order == 0 || length(memory_effects(spec)) == 0)
  } else {
    # Other lifetimes start from the best point of a grid, so only their
    # standard errors are tested.
    all(se < sharp_errors[ifelse(hazards, "hazard", "other")])
  }
  is.null(search$control$starts) && best$converged && isTRUE(sharp)
}

# In trials on random problems, none with standard errors below these had a
# second maximum.
sharp_errors <- c(hazard = 0.075, memory = 0.3, other = 0.4)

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

# Climbs from `count` starts spread over the box, and from any given `starts`,
# on the screening objective. Returns those maxima that may beat `best` as
# `promising` points of the search's own objective, and `all` as theta.
multistart_maxima <- function(search, best, count = NULL, starts = NULL) {
  spec <- search$problem$spec
  screening <- screening_search(search)
  full <- !is.null(search$control$starts)
  count <- search$control$starts %||% count %||% affordable_starts(
    multistart_count(
      spec$order, has_chain(spec), is_frozen(spec),
      length(memory_effects(spec)) > 0
    ),
    screening$cost, if (is_frozen(spec)) 0 else 1
  )
  if (count > 0) {
    spread <- unique(
      spread_starts(search$problem, best$theta, (if (full) 6 else 3) * count)
    )
    values <- values_at(screening$objective, spread)
    starts <- c(starts, choose_starts(spread, values, count))
  }
  scanned <- scanned_starts(screening, best$theta)
  starts <- c(scanned, starts)
  points <- if (full) {
    lapply(starts, maximise_from, search = screening)
  } else {
    patience <- multistart_patience(length(starts)) + length(scanned)
    distinct_maxima(screening, starts, best, patience)
  }
  points <- points[order(-vapply(points, `[[`, 0, "value"))]
  list(
    promising = if (screening$approximate) {
      confirm_maxima(search, points, best)
    } else {
      utils::head(points, 1)
    },
    all = c(list(best$theta), lapply(utils::head(points, 6), `[[`, "theta"))
  )
}

# The default multistart. Each climb is scaled by the curvature at `best`, and
# is given up once it nears a maximum that is known already. After `patience`
# climbs in a row have found nothing new, the other starts are skipped. On an
# approximate objective, its own maximum near `best` is among the results, for
# comparison.
distinct_maxima <- function(search, starts, best, patience) {
  if (length(starts) == 0) {
    return(list())
  }
  # At a strength of zero the curvature in the memory is zero, and cannot scale
  # a climb from another start.
  blank <- is.null(best$curvature) ||
    any(on_boundary(search$box, best$theta)[memory_places(search)[1]])
  information <- if (!blank) positive_part(best$curvature)
  if (search$approximate) {
    best <- maximise_from(search, best$theta, information)
  }
  known <- list(best)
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

# A climb that is within this of a higher maximum in every hazard, and within
# three times this in each other coefficient of dependence, will end there.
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

# Climbs on the true objective from up to three distinct maxima of the
# approximate one. That is seldom wrong by a unit of log-likelihood, so a
# maximum is skipped if it is over 3 below the approximation's best, or if its
# true value is over 1 below `best`.
confirm_maxima <- function(search, points, best) {
  seen <- list(best$theta)
  confirmed <- list()
  for (point in points) {
    if (length(confirmed) == 3 || point$value < points[[1]]$value - 3) break
    distances <- vapply(seen, function(x) max(abs(x - point$theta)), 0)
    if (min(distances) <= same_basin / 2) next
    seen <- c(seen, list(point$theta))
    if (values_at(search$objective, list(point$theta)) > best$value - 1 ||
      !is.null(search$control$starts)) {
      confirmed <- c(
        confirmed, list(maximise_from(search, point$theta, point$curvature))
      )
    }
  }
  confirmed
}

# Half of the `count` starts are those with the highest values. The rest are the
# first of the sequence, which are spread evenly over the box.
choose_starts <- function(starts, values, count) {
  best <- utils::head(order(-values), ceiling(count / 2))
  chosen <- utils::head(union(best, seq_along(starts)), count)
  starts[chosen[values[chosen] > -Inf]]
}

# Further starts for a latent process or feedback. Each has a strength
# (`latent_sd`, `feedback_sd`) and a memory (`latent_ar`, `feedback_decay`), and
# the likelihood can have several maxima in the memory. A model with neither
# effect gets no starts from here.

# The places in theta of its strength and its memory; NULL unless both are free.
memory_places <- function(search) {
  for (effect in memory_effects(search$problem$spec)) {
    places <- match(names(effect$parameters), search$box$names)
    if (!anyNA(places)) {
      return(places)
    }
  }
}

# Whether the strength's variance is below 4 / sqrt(n), a few standard errors of
# zero. The likelihood is then nearly flat in the memory, and its highest
# maximum could be at any value.
has_faint_memory <- function(search, theta) {
  j <- memory_places(search)
  !is.null(j) && theta[j[1]] < 4 / sqrt(sum(search$problem$observed))
}

# Evaluates the objective on a grid of memories, with the strength held at about
# one standard error above zero, and returns the three highest peaks as starts.
# Each value is in effect a score test of the effect at that memory.
scanned_starts <- function(search, theta) {
  if (!has_faint_memory(search, theta)) {
    return(NULL)
  }
  problem <- search$problem
  from <- to_coefficients(problem$space, theta)
  scan <- memory_effects(problem$spec)[[1]]$scan(
    sum(problem$observed), search$box$unit[memory_places(search)[1]]^2
  )
  starts <- lapply(scan, function(own) {
    to_theta(problem$space, replace(from, names(own), own))
  })
  values <- values_at(search$objective, starts)
  peaks <- which(diff(sign(diff(c(-Inf, values, -Inf)))) < 0)
  starts[utils::head(peaks[order(-values[peaks])], 3)]
}

# Starts with a memory of 0.995, for a profile likelihood. When a coefficient is
# held away from its estimate, a slowly drifting mean can absorb the misfit, and
# that maximum is far from the fit's own.
drifting_starts <- function(space, spec, theta) {
  values <- to_coefficients(space, theta)
  lapply(unname(memory_effects(spec)), function(effect) {
    own <- c(max(values[[effect$strength]], 0.15), 0.995)
    to_theta(space, replace(values, names(effect$parameters), own))
  })
}
