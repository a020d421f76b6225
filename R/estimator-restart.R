# A search that starts from a neighbouring fit: one to much the same data, or of
# much the same model. A restart has the neighbour's coefficients, `from`; its
# `information` and other local `maxima`; how many further starts to `explore`;
# whether it is `far`; and its `order`, if it is of another model. It gives no
# standard errors.

# What a fit keeps for its neighbours; NULL if its search has nothing to give.
search_record <- function(problem, best) {
  if (is.null(best$curvature) || !has_chain(problem$spec)) {
    return(NULL)
  }
  labels <- problem$space$box$names
  list(
    information = structure(best$curvature, dimnames = list(labels, labels)),
    cost = problem$pilot$cost,
    maxima = lapply(best$maxima, to_coefficients, space = problem$space)
  )
}

# NULL if there is no neighbour, or if the data are impossible at the
# neighbour's coefficients.
restarted_maximum <- function(search, restart) {
  if (is.null(restart$from)) {
    return(NULL)
  }
  space <- search$problem$space
  if (!is.null(restart$order)) {
    search <- with_tolerance(search, ranking_tolerance)
    starts <- changed_starts(search$problem, restart$from, restart$order)
    theta <- best_start(search, starts)
  } else {
    theta <- to_theta(space, restart$from)
  }
  information <- restart_information(
    search$rough %||% search, theta, restart$information
  )
  dear <- search$cost > search_limits[["dear_refit"]]
  maximise <- if (restart$far) {
    maximise_from_afar
  } else if (dear) {
    maximise_nearby
  } else {
    maximise_from
  }
  best <- maximise(search, theta, information)
  if (best$value == -Inf) {
    return(NULL)
  }
  best$curvature <- best$curvature %||% information
  best <- with_other_maxima(search, restart, best, theta)
  best$converged <- !isTRUE(best$exhausted)
  best$covariance <- matrix(NA_real_, length(theta), length(theta))
  best
}

# The highest of `best`, which was climbed to from `theta`, and the maxima near
# the neighbour's other ones.
with_other_maxima <- function(search, restart, best, theta) {
  others <- lapply(restart$maxima, to_theta, space = search$problem$space)
  others <- Filter(function(x) max(abs(x - theta)) > same_basin, others)
  if (restart$explore == 0) {
    others <- others[values_at(search$objective, others) > best$value -
      contending_gap]
  }
  faint <- is.null(restart$order) && has_faint_memory(search, best$theta)
  if (length(others) > 0 || restart$explore > 0 || faint) {
    points <- multistart_maxima(search, best, restart$explore, others)$promising
    best <- best_of(search, best, points, function(search, point) point)
  }
  best
}

# A costly refit stops once a Newton step would gain less than this, which is a
# step of a tenth of a standard error. That step is then taken unevaluated, and
# leaves an error of about a hundredth.
nearby_tolerance <- 5e-3

maximise_nearby <- function(search, theta, information) {
  point <- maximise_from(
    with_tolerance(search, nearby_tolerance), theta, information
  )
  move <- if (isTRUE(point$done)) {
    newton_step(point, point$curvature, search$box, 1)
  }
  if (!is.null(move)) {
    point$theta <- into_box(point$theta + move$step, search$box)
    point$value <- point$value + move$gain
  }
  point
}

# The neighbour's other maxima are climbed again only if, on the new data, they
# are within this log-likelihood of the best. Lower ones seldom overtake it.
contending_gap <- 2

# The neighbour's information, with differences for coefficients that it lacks.
# NULL for an objective that gives its own.
restart_information <- function(search, theta, known) {
  if (is.null(search$information)) {
    return(NULL)
  }
  labels <- search$box$names
  shared <- labels %in% rownames(known)
  information <- diag(0, length(labels))
  if (!all(shared)) {
    point <- evaluate_at(search$objective, theta)
    information <- search$information(point, !shared)
  }
  information[shared, shared] <- known[labels[shared], labels[shared]] %||% 0
  positive_part(information)
}

# Starts for a model one step from the neighbour's: the usual ones; the first of
# those with the neighbour's values where it has them; and that again with any
# new effect at a quarter of its usual strength.
changed_starts <- function(problem, from, order) {
  space <- problem$space
  usual <- first_starts(problem)
  first <- to_coefficients(space, usual[[1]])
  from <- with_order(from, order, problem$spec)
  shared <- intersect(names(from), names(first))
  nested <- replace(first, shared, from[shared])
  lacking <- !names(first) %in% shared
  mixed <- replace(nested, lacking & space$part == "design", 0)
  slight <- mixed
  for (effect in effects_of(problem$spec)) {
    if (!effect$strength %in% shared) {
      slight[[effect$strength]] <- first[[effect$strength]] / 4
    }
  }
  unique(c(usual, lapply(list(mixed, slight), to_theta, space = space)))
}

# A neighbour's hazards at this order, for the same model where that can be.
with_order <- function(from, order, spec) {
  if (!has_chain(spec)) {
    return(from)
  }
  have <- names(from)[seq_len(order + (spec$size < Inf))]
  want <- setdiff(names(lifetime_parameters(spec)), "arrivals")
  if (spec$size < Inf) {
    from[want] <- from[have][pmin(seq_along(want), length(have))]
    if (length(want) < length(have)) from <- from[!names(from) %in% have]
    return(from)
  }
  hazard <- c(from[have], rep(0.03, length(want)))[seq_along(want)]
  from[["arrivals"]] <- from[["arrivals"]] * prod(1 - hazard) /
    prod(1 - from[have])
  replace(from, want, hazard)
}
