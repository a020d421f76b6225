# The forecaster's model for one series. It has every harmonic that the series
# could show and a trend, and learns from the counts how far to shrink each
# group of them toward zero.

# With no total, negative binomial counts about a level that follows them. With
# one, a latent process, and either a shock or units that remember.
forecaster_choices <- function(size) {
  if (identical(size, Inf)) {
    return(list(list(order = 0, shock = "gamma", feedback = TRUE)))
  }
  list(
    list(order = 0, shock = any(size > 1), latent = TRUE),
    list(order = 1, latent = TRUE)
  )
}

# A fit at the posterior mode, with `draws` from about it, the `inflation` of
# its noise ahead, and the `assumptions` that it needed. `setup` has one series.
forecaster_fit <- function(setup, call) {
  terms <- with_every_term(from_launch(setup))
  choices <- forecaster_choices(setup$series[[1]]$size)
  results <- lapply(choices, function(choice) {
    tryCatch(
      shrunk_mode(terms$setup, choice), renewalts_error_too_large = identity
    )
  })
  if (all(failed(results))) stop(results[[1]])
  results <- results[!failed(results)]
  evidence <- vapply(results, function(x) x$estimate$mode$evidence, 0)
  best <- results[[which.max(evidence)]]
  fit <- new_fit(best$setup, best$problem, best$estimate, "mode")
  fit$call <- call
  fit$assumptions <- terms$assumptions
  new_shrunk_fit(
    fit, tempered_draws(best$problem, best$estimate$mode), error_inflation(fit)
  )
}

# Zeros before the first count say nothing of the series that then began, if
# chance would put all its other counts after them less often than this. At
# least that share of items are launched within a record.
launch_chance <- 0.01

# How many of these seen counts are such zeros.
prelaunch_zeros <- function(y, size, most_chance = launch_chance) {
  if (length(y) == 0 || y[1] > 0 || !identical(size, Inf)) {
    return(0)
  }
  positive <- y > 0
  before <- which.max(positive) - 1
  chance <- lchoose(length(y) - before, sum(positive)) -
    lchoose(length(y), sum(positive))
  if (chance < log(most_chance)) before else 0
}

# The counts with those zeros missing.
without_prelaunch <- function(y, size) {
  if (isTRUE(y[[1]] > 0)) {
    return(y)
  }
  seen <- which(!is.na(y))
  replace(y, seen[seq_len(prelaunch_zeros(y[seen], size))], NA)
}

# The steps before a series began are structural zeros, so that its level starts
# from its first count, and not from the means that missing counts would feed
# back.
from_launch <- function(setup) {
  series <- without_outliers(setup$series[[1]])
  y <- without_prelaunch(imputed_counts(series), series$size)
  series$y[is.na(y)] <- NA
  before <- cumsum(!is.na(y)) == 0
  if (identical(series$size, Inf) && any(before)) series$shut <- before
  setup_with(setup, series = list(series))
}

# A trend is followed ahead for about this share of the time that it has lasted.
trend_reach <- 0.25

# Fewer counts cannot tell a trend from a change of level.
least_trend_counts <- 10

# Six harmonics give every month or weekday a level of its own. A day needs more
# for its rush hours, and a week of hours more to pick out the weekend.
most_forecast_harmonics <- function(period) {
  pmin(floor(period / 2), ifelse(period %in% c(24, 48, 96, 168, 336), 10, 6))
}

# The `setup` with those terms, and the `assumptions` that were needed.
# Covariates are centred on this series, and one that it cannot identify is held
# at zero.
with_every_term <- function(setup) {
  design <- setup$design
  series <- setup$series[[1]]
  spec <- setup$spec
  y <- imputed_counts(series)
  seen <- !is.na(y)
  span <- range(series$phase[seen])
  varied <- length(unique(y[seen])) > 1
  # A longer period leaves out the waves that a shorter one has.
  design$period <- sort(design$period)
  covered <- steps_spanned(design$calendar, series, which(seen)) >=
    least_cycles * design$period
  design$harmonics <- most_forecast_harmonics(design$period) *
    (covered & varied)
  if (varied && sum(seen) >= least_trend_counts) {
    design$trend <- list(first = span[1], last = span[2], reach = trend_reach)
  }
  covariates <- series$x[, names(design$centre), drop = FALSE]
  means <- colMeans(covariates[seen, , drop = FALSE])
  # Both centrings can leave rounding error.
  aliased <- aliased_columns(
    covariates[seen, , drop = FALSE], abs(design$centre) + abs(means)
  )
  if (length(means) > 0) {
    design$centre <- design$centre + means
    series$x <- covariates - rep(means, each = length(seen))
  }
  if (length(aliased) > 0) {
    spec$fixed <- stats::setNames(numeric(length(aliased)), aliased)
  }
  list(
    setup = with_design(
      setup_with(setup, series = list(series), spec = spec), design
    ),
    assumptions = c(
      if (any(design$period >= 2 & !covered)) {
        paste0(
          "The counts cover under one and a half cycles of period ",
          listing(number(design$period[!covered]), ""),
          ", so the series' own model leaves that season out."
        )
      },
      if (length(aliased) > 0) {
        paste0(
          "The series' own counts cannot show an effect of ", listing(aliased),
          " (constant or aliased), so it has only what other series show."
        )
      }
    )
  )
}

# Pairs of draws on opposite sides of the mode.
forecaster_pairs <- 12

# Draws from the normal approximation. Where the posterior falls faster than
# that, as toward a high rate on a day that has had only zeros, a draw is pulled
# in to where it would have fallen as far.
tempered_draws <- function(problem, mode) {
  k <- length(mode$theta)
  z <- with_private_stream(matrix(stats::rnorm(k * forecaster_pairs), k))
  z <- z / sqrt(rowMeans(z^2))
  moves <- backsolve(mode$root, cbind(z, -z))
  expected <- rep(colSums(z^2) / 2, 2)
  objective <- posterior_objective(problem, problem$priors)
  box <- phi_box(problem$space)
  phi <- vapply(seq_along(expected), function(i) {
    at <- function(share) into_box(mode$theta + share * moves[, i], box)
    fall <- mode$value - objective(at(1), FALSE)$value
    at(if (fall > expected[i]) sqrt(expected[i] / fall) else 1)
  }, mode$theta)
  coefficient_rows(problem$space, t(matrix(phi, k)))
}

# Errors several steps ahead add up the one-step errors. If those run in one
# direction, as while an epidemic gathers pace, their sum varies more than the
# model allows, by this factor.
error_inflation <- function(fit) {
  model_data <- fit_model_data(fit)[[1]]
  z <- pearson_residuals(model_data$y, predict_steps(model_data, "exact"))
  z <- pmin(pmax(z[is.finite(z)], -error_run[["clip"]]), error_run[["clip"]])
  lags <- error_run[["lags"]]
  if (length(z) < 3 * lags) {
    return(1)
  }
  weights <- 1 - seq_len(lags) / (lags + 1)
  max(1 + 2 * sum(weights * sample_correlations(z, lags)), 1)
}

# That is Bartlett's long-run variance over about as many lags as a forecast has
# steps. Residuals are clipped, so that one outbreak does not decide it.
error_run <- c(lags = 8, clip = 4)

# Its forecasts mix over `draws` of the coefficients, with this `inflation` of
# the noise.
new_shrunk_fit <- function(fit, draws, inflation) {
  fit[c("draws", "inflation")] <- list(draws, inflation)
  `oldClass<-`(fit, c("renewal_shrunk_fit", "renewal_fit"))
}

is_shrunk <- function(fit) {
  inherits(fit, "renewal_shrunk_fit")
}

#' @export
rerun_fit.renewal_shrunk_fit <- function(fit, setup) { # nolint
  new_shrunk_fit(run_fit(from_launch(setup)), fit$draws, fit$inflation)
}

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

# A ceiling on what the forecaster's level can add to the mean ahead. An
# outbreak that comes early looks like a high level, which the season's whole
# rise would then multiply.

# In surveillance series, the peaks that followed such a start averaged about
# this many times the largest count before.
record_margin <- 1.25

# The series ahead, with an offset if the level would lift the mean past that.
# Covariates and the offset move the record with them. So do the season and the
# trend, where they rise above any that the counts have met.
under_ceiling <- function(fit, series_ahead) {
  if (!has_feedback(fit$model)) {
    return(series_ahead)
  }
  model_data <- model_data_ahead(fit, series_ahead$past, series_ahead)
  past <- seq_len(model_data$known)
  slopes <- fit$coefficients *
    (names(fit$coefficients) %in% names(fit$design$centre))
  both <- list(series_ahead$past, series_ahead)
  given <- unlist(lapply(both, function(series) {
    linear_predictor(series, slopes) %||% numeric(length(series$y))
  }))
  season <- (model_data$eta %||% 0) - given
  record <- max(
    (log(pmax(least_counts(model_data$y, model_data$ranges), 1)) - given)[past],
    na.rm = TRUE
  ) +
    given[-past] +
    pmax(season[-past] - max(season[past]), 0)
  excess <- log(run_feedback(model_data)$mean / record_margin) - record
  if (any(excess > 0)) {
    series_ahead$offset <- (series_ahead$offset %||% 0) - pmax(excess, 0)
  }
  series_ahead
}

ceiling_note <- paste(
  "The level is high for the season, so the model's mean is held to about",
  record_margin, "times the largest count, allowing for any trend."
)
