# Standard errors of the covariates that allow for dependence which the model
# lacks: a jackknife over clusters, by one Newton step in place of each refit.

# Placebo policies were found no more than 5% of the time from this many
# `series` on. More clusters than `most` move the t quantile by under 3%. With
# fewer `stretches` of time, a right model's intervals are over half as wide
# again; more would be too short to be nearly independent.
cluster_counts <- c(series = 4, most = 50, stretches = 10)

# An effect rests on one cluster if the others have under this share of the
# information on it. The jackknife divides by that share, so where the stretch
# that holds a step has most of it, the result would be mostly noise.
least_shares <- c(series = 0.05, stretches = 0.25)

# The fit with a robust `vcov`, and a record of that as `robust`: the `terms`
# that it covers, the `df` of their tests, and whether it is `by_series`.
with_robust_errors <- function(fit) {
  terms <- names(which(fit$status[names(fit$design$centre)] == "estimated"))
  if (fit$arguments$se != "robust" || fit$method != "exact" ||
    length(terms) == 0 || !is.null(fit$robust)) {
    return(fit)
  }
  problem <- fit_problem(fit)
  design <- jackknife_design(fit, problem)
  terms <- intersect(terms, colnames(design$x))
  found <- if (length(terms) > 0) {
    series_jackknife(fit, problem, design) %||% stretch_jackknife(fit, design)
  }
  if (!is.null(found)) {
    own <- function(x) x[terms, terms, drop = FALSE]
    fit$vcov[terms, terms] <- own(fit$vcov) +
      excess_covariance(own(found$jackknife), own(found$model))
    fit$robust <- list(
      terms = terms, df = found$df, by_series = found$by_series
    )
  }
  fit
}

# For each time: its `series`; its `unit`, which has an intercept of its own;
# and the design `x`, of that intercept and the estimated slopes. A factor for
# the series is not in `x`, as it makes each of them a unit.
jackknife_design <- function(fit, problem) {
  labels <- design_names(problem)
  free <- names(which(fit$status[labels] == "estimated"))
  series <- series_of(fit$series)
  first <- match(series, series)
  varying <- colnames(problem$x)[colSums(problem$x != problem$x[first, ]) > 0]
  constant <- setdiff(labels[fit$status[labels] != "fixed"], varying)
  absorbed <- length(constant) + 1 >= max(series)
  x <- if (absorbed) {
    problem$x[, intersect(free, varying), drop = FALSE]
  } else {
    stack_series(
      lapply(fit$series, with_constants_in_x)
    )$x[, free, drop = FALSE]
  }
  unit <- if (absorbed) series else 1 + 0 * series
  list(x = cbind(1, x), series = series, unit = unit)
}

# NULL if the series are too few, or an effect rests on one.
series_jackknife <- function(fit, problem, design) {
  if (max(design$series) < cluster_counts[["series"]]) {
    return(NULL)
  }
  objective <- filter_objective(problem, "search")
  theta <- to_theta(problem$space, fit$coefficients)
  score_at <- function(shift) {
    objective(theta, TRUE, shift = shift)$by_time %||% (NaN * design$series)
  }
  score <- score_at(0)
  falls <- apply(design$x, 2, function(column) {
    step <- 1e-4 / root_mean_square(column)
    (score - score_at(step * column)) / step
  })
  parts <- list(scores = score * design$x, left = design$x, right = falls)
  cluster <- (design$series - 1) %% cluster_counts[["most"]] + 1
  least <- least_shares[["series"]]
  found <- one_step_jackknife(parts, design$unit, cluster, least)
  if (identical(found$resting, FALSE)) c(found, by_series = TRUE)
}

stretch_jackknife <- function(fit, design) {
  phase <- joined(fit$series, "phase")
  times <- sort(unique(phase[is_observed(fit$series)]))
  count <- min(cluster_counts[["stretches"]], length(times))
  place <- pmax(findInterval(phase, times), 1)
  found <- if (count >= cluster_counts[["series"]]) {
    stretch <- ceiling(count * place / length(times))
    parts <- one_step_scores(fit, design)
    one_step_jackknife(parts, design$unit, stretch, least_shares[["stretches"]])
  }
  if (!is.null(found)) c(found, by_series = FALSE)
}

# The `scores` of each count given those before it. If the model is right they
# are uncorrelated, so a cut between two stretches adds no noise. Their
# information is that of the one-step means, scaled to the likelihood's own.
one_step_scores <- function(fit, design) {
  datasets <- fit_model_data(fit)
  seen <- is_observed(fit$series)
  steps_at <- function(shift) {
    parts <- Map(function(data, shift) {
      data$eta <- (data$eta %||% 0) + shift
      fit_steps(fit, data, "auto")
    }, datasets, split(shift, design$series))
    vapply(c("log_prob", "mean", "variance"), function(field) {
      replace(joined(parts, field), !seen, 0)
    }, numeric(length(seen)))
  }
  ones <- design$x[, 1]
  base <- steps_at(0 * ones)
  up <- steps_at(0.01 * ones)
  down <- steps_at(-0.01 * ones)
  changes <- lapply(seq_len(ncol(design$x))[-1], function(j) {
    step <- 1e-5 / root_mean_square(design$x[, j])
    (steps_at(step * design$x[, j]) - base) / step
  })
  changes <- c(list((up - down) / 0.02), changes)
  names(changes) <- colnames(design$x)
  scores <- vapply(changes, function(x) x[, "log_prob"], ones)
  precision <- ifelse(base[, "variance"] > 0, 1 / base[, "variance"], 0)
  slopes <- vapply(changes, function(x) x[, "mean"], ones) * sqrt(precision)
  information <- max(sum((2 * base - up - down)[, "log_prob"]) / 0.01^2, 0)
  slopes <- slopes * sqrt(information / sum(slopes[, 1]^2))
  list(scores = scores, left = slopes, right = slopes)
}

# The slopes' covariance by the `jackknife` and by the `model`, with its other
# coefficients held; and whether some effect is `resting` on one cluster. With
# score S and information H from the other clusters, leaving one out moves the
# slopes by the inverse of H times S. The `parts` have a row for each time: its
# `scores`, and two factors, `left` and `right`, of its information.
one_step_jackknife <- function(parts, unit, cluster, least) {
  count <- max(cluster)
  without <- sums_without(parts, unit, cluster)
  whole <- without(0)
  root <- tryCatch(chol((whole$h + t(whole$h)) / 2), error = function(e) NULL)
  if (is.null(root)) {
    return(NULL)
  }
  # On this scale the whole information is the identity.
  scale <- backsolve(root, diag(nrow(root)))
  moves <- matrix(0, nrow(root), count)
  lost <- NULL
  for (g in seq_len(count)) {
    rest <- without(g)
    shares <- svd(crossprod(scale, rest$h %*% scale))
    kept <- shares$d > least
    pull <- crossprod(shares$u, crossprod(scale, rest$s - whole$s))
    moves[, g] <- shares$v %*% ifelse(kept, pull / shares$d, 0)
    lost <- cbind(lost, shares$v[, !kept, drop = FALSE])
  }
  jackknife <- tcrossprod(jackknife_deviations(moves))
  if (ncol(lost) > 0) {
    # What rests on one cluster is taken to be underrated as the intercepts are.
    sums <- rowsum(parts$scores[, 1], row_groups(list(unit, cluster)))
    expected <- sum(parts$left[, 1] * parts$right[, 1]) * (1 - 2 / count)
    jackknife <- jackknife + sum(sums^2) / expected * tcrossprod(lost)
  }
  rownames(scale) <- colnames(parts$scores)[-1]
  list(
    jackknife = scale %*% jackknife %*% t(scale), model = tcrossprod(scale),
    df = count - 1, resting = ncol(lost) > 0
  )
}

# The deviations whose squares sum to the jackknife variance, for `estimates`
# with a column for each refit.
jackknife_deviations <- function(estimates) {
  (estimates - rowMeans(estimates)) * sqrt(1 - 1 / ncol(estimates))
}

# A function from a cluster to the slopes' score `s` and information `h` without
# it, once each unit's intercept is estimated.
sums_without <- function(parts, unit, cluster) {
  cell <- row_groups(list(unit, cluster))
  first <- match(seq_len(max(cell)), cell)
  left <- parts$left[, -1, drop = FALSE]
  right <- parts$right[, -1, drop = FALSE]
  cells <- lapply(list(
    score = parts$scores[, 1], level = parts$left[, 1] * parts$right[, 1],
    right = parts$left[, 1] * right, left = left * parts$right[, 1]
  ), rowsum, cell)
  own <- lapply(split(seq_along(cluster), cluster), function(rows) {
    cbind(
      colSums(parts$scores[rows, -1, drop = FALSE]),
      crossprod(left[rows, , drop = FALSE], right[rows, , drop = FALSE])
    )
  })
  total <- Reduce(`+`, own)
  function(g) {
    units <- lapply(cells, function(x) {
      rowsum(x * (cluster[first] != g), unit[first])
    })
    lean <- units$left * ifelse(c(units$level) > 1e-8, 1 / c(units$level), 0)
    sums <- total - (if (g > 0) own[[g]] else 0) -
      crossprod(lean, cbind(units$score, units$right))
    list(s = sums[, 1], h = sums[, -1, drop = FALSE])
  }
}

# What to add to the covariance `least` so that no contrast has a smaller
# variance than `wanted` gives it. A few clusters can look alike by chance, so
# robust errors are never below the likelihood's.
excess_covariance <- function(wanted, least) {
  root <- chol(least)
  scale <- backsolve(root, diag(nrow(root)))
  parts <- eigen(crossprod(scale, wanted %*% scale), symmetric = TRUE)
  axes <- crossprod(root, parts$vectors)
  axes %*% (t(axes) * pmax(parts$values - 1, 0))
}

# The degrees of freedom of a test of each of these coefficients.
test_df <- function(fit, labels = names(fit$coefficients)) {
  replace(rep(Inf, length(labels)), labels %in% fit$robust$terms, fit$robust$df)
}

# The p-value of a Wald `statistic` on `count` contrasts of these coefficients.
wald_p_value <- function(fit, labels, statistic, count) {
  df <- min(test_df(fit, labels), Inf)
  stats::pf(statistic / count, count, df, lower.tail = FALSE)
}

wald_limits <- function(fit, labels, level) {
  reach <- sqrt(diag(fit$vcov))[labels] *
    stats::qt((1 + level) / 2, test_df(fit, labels))
  fit$coefficients[labels] + outer(reach, c(-1, 1))
}
