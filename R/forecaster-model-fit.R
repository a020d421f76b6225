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
