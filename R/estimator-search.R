# The search for a global maximum, shared by the exact and quasi-likelihoods.

search_maximum <- function(search) {
  problem <- search$problem
  if (shows_progress()) {
    tick <- new_progress("Fitting")
    search$objective <- with_progress(search$objective, tick)
    if (!is.null(search$rough)) {
      search$rough$objective <- with_progress(search$rough$objective, tick)
    }
  }
  best <- drop_unseen_effects(search, global_maximum(search))
  # A constant series has its supremum on the boundary, where the gradient need
  # not vanish. Its note says so, and it is not reported as a failure too.
  if (length(unique(problem$y[problem$observed])) == 1) best$converged <- TRUE
  if (!is.null(lifetime_of(problem$spec)$constrained)) {
    best <- keep_ar_valid(search, best)
  }
  rebuilt(new_estimate, best)
}

with_progress <- function(objective, tick) {
  force(objective)
  best <- -Inf
  function(theta, gradient) {
    point <- objective(theta, gradient)
    best <<- max(best, point$value, na.rm = TRUE)
    tick(paste("log-likelihood", formatC(best, 2, format = "f")))
    point
  }
}

# Climbs from the best of the first starts to a local maximum. Unless
# is_clear_cut() rules out another, it climbs from further starts too, and keeps
# the highest.
global_maximum <- function(search) {
  problem <- search$problem
  best <- restarted_maximum(search, problem$restart)
  if (!is.null(best)) {
    return(best)
  }
  first <- best_start(search, first_starts(problem))
  # A search among models has climbed already.
  found <- lapply(problem$restart$also, to_theta, space = problem$space)
  best <- finish(
    search, first_maximum(search, best_start(search, c(list(first), found)))
  )
  if (isTRUE(search$control$starts == 0)) {
    return(best)
  }
  best <- best_of(search, best, given_maxima(search))
  if (is_clear_cut(search, best, first)) {
    return(best)
  }
  others <- multistart_maxima(search, best)
  best <- best_of(search, best, others$promising)
  best$maxima <- others$all
  best
}

# The user's start is tried as well as the usual ones, not instead.
given_maxima <- function(search) {
  problem <- search$problem
  if (length(problem$spec$start) > 0) {
    spec <- replace(problem$spec, "start", list(NULL))
    search$problem <- problem_with(problem, spec = spec, pilot = NULL)
    list(global_maximum(search))
  }
}

# The surrogate is the Gaussian quasi-likelihood. If it is many times cheaper
# than the exact likelihood, it is maximised first and the exact search starts
# from there. Either way, its information scales that search's first steps.
first_maximum <- function(search, theta) {
  surrogate <- search$surrogate
  if (is.null(surrogate)) {
    return(maximise_from_afar(search, theta))
  }
  near <- evaluate_at(surrogate$objective, theta)
  if (search$cost > search_limits[["surrogate_ratio"]] * surrogate$cost &&
    is.null(search$problem$spec$start)) {
    control <- list(maxit = 30, tol = 1e-3)
    near <- local_maximum(surrogate$objective, near, NULL, search$box, control)
    theta <- near$theta
  }
  maximise_from_afar(search, theta, near$information)
}

# If an effect's strength has no usable standard error, and setting it to zero
# costs under 1e-6 of log-likelihood, it is reported as zero. Its other
# coefficients, such as `latent_ar`, then have no standard error.
drop_unseen_effects <- function(search, best) {
  labels <- search$box$names
  for (effect in effects_of(search$problem$spec)) {
    j <- match(effect$strength, labels)
    if (is.na(j)) next
    others <- labels %in% setdiff(names(effect$parameters), effect$strength)
    absent <- replace(best$theta * !others, j, search$box$lower[j])
    if (!isTRUE(best$covariance[j, j] < 1e3) &&
      (is.null(search$problem$restart$from) ||
        on_boundary(search$box, best$theta)[j])) {
      value <- search$objective(absent, FALSE)$value
      if (isTRUE(value > best$value - 1e-6)) {
        best[c("theta", "value")] <- list(absent, value)
        best$covariance <- only_known(best$covariance, !others)
      }
    }
  }
  best
}

stop_impossible <- function() {
  abort(
    "data", "The series is impossible for every value of the free ",
    "coefficients. Check `fixed`.", argument = "fixed"
  )
}
