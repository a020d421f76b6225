# A posterior mode whose harmonics and trend are shrunk by as much as the counts
# favour.

# The groups of slopes that are shrunk together: the `names` of each, the
# `period` if they are harmonics, and each one's `number` among those.
shrunk_groups <- function(design, labels) {
  waves <- setdiff(labels, c(names(design$centre), "(trend)"))
  groups <- lapply(which(design$harmonics > 0), function(i) {
    suffix <- paste0("_", number(design$period[i], 6))
    own <- waves[length(design$period) == 1 | endsWith(waves, suffix)]
    list(
      names = own, period = i,
      number = as.numeric(sub("^...([0-9]+).*", "\\1", own))
    )
  })
  c(
    Filter(function(group) length(group$names) > 0, groups),
    if (!is.null(design$trend)) list(list(names = "(trend)", number = 1))
  )
}

# The mode under priors with these `scales` for some slopes, by name. Any other
# slope may change the log mean by the usual prior's sd over its whole range, so
# that a rare holiday is no freer than a common one.
mode_under <- function(setup, scales, restart = NULL) {
  problem <- new_problem(setup_with(setup, priors = list()))
  box <- problem$space$box
  priors <- default_priors(problem)
  for (j in which(box$names %in% names(setup$design$centre))) {
    priors$scale[j] <- wide_prior_sd * box$unit[j] /
      diff(range(problem$x[, box$names[j]]))
  }
  at <- match(names(scales), box$names)
  priors$scale[at[!is.na(at)]] <- scales[!is.na(at)]
  problem <- problem_with(problem, priors = priors, restart = restart)
  setup <- setup_with(setup, priors = priors)
  list(setup = setup, problem = problem, estimate = estimate_mode(problem))
}

shrunk_mode <- function(setup, choice) {
  spec <- replace(
    setup$spec, c("order", "method", "init"),
    list(choice$order, "mode", "frozen")
  )
  setup <- setup_with(
    setup, spec = with_switches(spec, choice),
    arguments = replace(setup$arguments, names(choice), choice)
  )
  groups <- shrunk_groups(setup$design, colnames(setup$series[[1]]$x))
  wide <- unlist(lapply(unname(groups), function(group) {
    stats::setNames(rep(max(shrunk_scales), length(group$names)), group$names)
  }))
  first <- mode_under(setup, wide)
  if (length(groups) == 0) {
    return(first)
  }
  labels <- first$problem$space$box$names
  mode <- first$estimate$mode
  learnt <- learnt_scales(mode, match(names(wide), labels), wide, groups)
  design <- setup$design
  for (group in groups) {
    kept <- max(
      group$number[learnt$scales[group$names] > learnt$least[group$names]], 0
    )
    if (is.null(group$period) && kept == 0) design$trend <- NULL
    design$harmonics[group$period] <- kept
  }
  setup <- with_design(setup, design)
  kept <- !labels %in% setdiff(names(wide), colnames(setup$series[[1]]$x))
  space <- first$problem$space
  mode_under(setup, learnt$scales, list(
    from = to_coefficients(space, theta_of_phi(space$box, learnt$phi)),
    precision = learnt$precision[kept, kept, drop = FALSE]
  ))
}

# The prior sds that a group may have, for its first member and per sd of the
# column. Harmonic k has that over k to one of the powers.
shrunk_scales <- 2^(-8:0)
shrunk_powers <- 0:2

# With a prior sd below this share of its standard error, a slope keeps under a
# hundredth of its estimate, and is dropped.
least_prior_share <- 0.1

# Empirical Bayes. The posterior at `mode` is taken as normal, so the evidence
# for other prior sds of the slopes `at` has a closed form. Each group gets the
# mean log sd under that evidence. Returns those `scales`, the `least` that
# matter, and the `phi` and `precision` that they imply.
learnt_scales <- function(mode, at, scales, groups) {
  precision <- mode$precision
  pull <- drop(precision %*% mode$theta)
  least <- scales
  for (group in groups) {
    j <- at[match(group$names, names(scales))]
    covariance <- chol2inv(chol(precision))
    own <- chol2inv(chol(covariance[j, j]))
    b <- drop(own %*% (covariance %*% pull)[j])
    diag(own) <- diag(own) - 1 / scales[group$names]^2
    parts <- eigen(own, TRUE)
    own <- crossprod(t(parts$vectors) * sqrt(pmax(parts$values, 0)))
    powers <- if (any(group$number > 1)) shrunk_powers else 0
    grid <- do.call(cbind, lapply(powers, function(power) {
      outer(group$number^-power, shrunk_scales)
    }))
    evidence <- apply(grid, 2, function(sd) {
      root <- chol(own + diag(1 / sd^2, length(sd)))
      sum(backsolve(root, b, transpose = TRUE)^2) / 2 -
        sum(log(diag(root) * sd))
    })
    weights <- proportions(exp(evidence - max(evidence)))
    sd <- exp(drop(log(grid) %*% weights))
    diag(precision)[j] <- diag(precision)[j] +
      pmax(1 / sd^2 - 1 / scales[group$names]^2, 0)
    scales[group$names] <- sd
    least[group$names] <- least_prior_share / sqrt(diag(own))
  }
  list(
    scales = scales, least = least, precision = precision,
    phi = solve(precision, pull)
  )
}
