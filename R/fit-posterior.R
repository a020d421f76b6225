# Samples phi from a fit's posterior.

# The distinct modes near the estimate, and with `all`, near the fit's other
# maxima and across the range of any memory.
fit_modes <- function(fit, problem, priors, all) {
  objective <- posterior_objective(problem, priors)
  box <- phi_box(problem$space)
  modes <- list()
  for (start in c(
    list(fit$coefficients), if (all) other_starts(fit, problem)
  )) {
    phi <- allowed_phi(priors, problem$space, inner_phi(problem, start))
    if (is_near_mode(phi, modes)) next
    mode <- posterior_mode(objective, phi, box)
    if (!is.null(mode) && !is_near_mode(mode$theta, modes)) {
      modes <- c(modes, list(mode))
    }
  }
  if (length(modes) == 0) stop_no_posterior()
  modes
}

other_starts <- function(fit, problem) {
  starts <- fit$search$maxima
  for (effect in memory_effects(fit$spec)) {
    scan <- effect$scan(
      sum(problem$observed), count_information(problem$y, problem$size)
    )
    starts <- c(starts, lapply(scan[some_of(length(scan), 3)], function(own) {
      replace(fit$coefficients, names(own), own)
    }))
  }
  starts
}

# Within a standard deviation of one.
is_near_mode <- function(phi, modes) {
  any(vapply(modes, function(x) sum((x$root %*% (phi - x$theta))^2) < 1, NA))
}

stop_no_posterior <- function() {
  abort(
    "argument", "The counts are impossible wherever `prior` allows the ",
    "coefficients to be, or too slow to follow there. Widen it.",
    argument = "prior"
  )
}

normal_sample <- function(mode, space, count) {
  box <- phi_box(space)
  k <- length(mode$theta)
  phi <- NULL
  # Draws beyond the priors' range are drawn again. The mode itself is within
  # it.
  while (NROW(phi) < count) {
    fresh <- mode$theta +
      backsolve(mode$root, matrix(stats::rnorm(k * count), k))
    inside <- colSums(fresh < box$lower | fresh > box$upper) == 0
    phi <- rbind(phi, t(fresh[, inside, drop = FALSE]))
  }
  list(phi = phi[seq_len(count), , drop = FALSE], ess = rep(count, k))
}

# With this many effective draws, a 2.5% quantile is right to an eighth of a
# standard deviation. The sampler may spend `budget` likelihoods on each.
posterior_limits <- c(ess = 400, share = 0.4, budget = 50)

# A mode with less than exp(-this) of the highest's mass is not sampled.
least_mode_mass <- 12

weighted_sample <- function(modes, problem, priors, count, cl) {
  wanted <- max(posterior_limits[["ess"]], posterior_limits[["share"]] * count)
  evidence <- vapply(modes, `[[`, 0, "evidence")
  kept <- evidence > max(evidence) - least_mode_mass
  mixture <- Map(function(mode, share) {
    new_component(share + 0.1, mode$theta, chol2inv(mode$root))
  }, modes[kept], exp(evidence - max(evidence))[kept])
  show <- new_progress("Sampling")
  reached <- 0
  tick <- function() {
    show(paste(floor(reached), "of", wanted, "effective draws"))
  }
  sizes <- function(sample) effective_sizes(sample$points, sample$weights)
  sample <- importance_sample(
    function(points) shared_densities(points, problem, priors, cl, tick),
    mixture,
    function(sample) (reached <<- min(sizes(sample))) >= wanted,
    posterior_limits[["budget"]] * wanted
  )
  if (anyNA(sample$weights)) stop_no_posterior()
  ess <- sizes(sample)
  if (min(ess) < wanted) {
    warn(
      "convergence", "After ", big_number(length(sample$weights)),
      " likelihoods, `", problem$space$box$names[which.min(ess)], "` has an ",
      "effective sample size of ", floor(min(ess)), ", short of ", wanted,
      ". Do not trust the intervals. Hold a coefficient, or fit a smaller ",
      "model."
    )
  }
  rows <- resample(sample$weights, count)[sample.int(count)]
  list(phi = sample$points[rows, , drop = FALSE], ess = ess)
}

# The points are drawn here, so the result does not depend on `cl`.
shared_densities <- function(points, problem, priors, cl, tick) {
  if (is.null(cl)) {
    return(point_densities(points, problem, priors, tick))
  }
  tick()
  parts <- lapply(
    split(seq_len(nrow(points)), ceiling(seq_len(nrow(points)) / 50)),
    function(rows) points[rows, , drop = FALSE]
  )
  results <- run_tasks(
    parts, point_densities, cl, problem, priors, progress = FALSE
  )
  if (any(failed(results))) stop(results[[which(failed(results))[1]]])
  unlist(results)
}

point_densities <- function(points, problem, priors,
                            tick = function() NULL) {
  objective <- posterior_objective(problem, priors)
  apply(points, 1, function(phi) {
    tick()
    objective(phi, FALSE)$value
  })
}

# A prior on a widened slope chooses among so many widenings of each draw.
widenings <- 50

# The `draws` with the fit's robust covariance and Student's t in its slopes,
# and then resampled by any `priors` on those; and their `ess` at most.
robust_draws <- function(draws, fit, priors) {
  terms <- fit$robust$terms
  count <- nrow(draws)
  if (length(terms) == 0) {
    return(list(draws = draws, ess = count))
  }
  wanted <- fit$vcov[terms, terms, drop = FALSE]
  spread <- stats::cov(draws[, terms, drop = FALSE])
  extra <- eigen(excess_covariance(wanted, spread + 1e-6 * wanted), TRUE)
  rows <- rep(seq_len(count), if (length(priors) > 0) widenings else 1)
  noise <- matrix(stats::rnorm(length(rows) * length(terms)), length(rows)) %*%
    (t(extra$vectors) * sqrt(pmax(extra$values, 0)))
  # The last half percent of the scale is cut, as exp() of it has no mean.
  chance <- pmax(sample(stats::ppoints(length(rows))), 0.005)
  scale <- sqrt(fit$robust$df / stats::qchisq(chance, fit$robust$df))
  centre <- rep(colMeans(draws[, terms, drop = FALSE]), each = length(rows))
  draws <- draws[rows, , drop = FALSE]
  draws[, terms] <- centre + scale * (draws[, terms] - centre + noise)
  if (length(priors) == 0) {
    return(list(draws = draws, ess = count))
  }
  logs <- Reduce(`+`, lapply(names(priors), function(name) {
    vapply(
      draws[, name], given_density, 0, name = name, density = priors[[name]]
    )
  }))
  if (max(logs) == -Inf) stop_no_posterior()
  weights <- proportions(exp(logs - max(logs)))
  list(
    draws = draws[resample(weights, count)[sample.int(count)], , drop = FALSE],
    ess = min(kish_size(weights), count)
  )
}
