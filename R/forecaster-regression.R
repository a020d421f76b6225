# The member "regression": one regression over all the series of a pool, which
# learns from its own past errors. See the methods vignette.

regression_member <- list(
  label = "a pooled regression",
  weight = function(panel) 1,
  parts = function(panel, request) {
    lapply(split_pools(panel, request$pool), function(own) list(series = own))
  },
  train = function(panel, part) train_regression(panel)
)

# A trained regression has what it learnt:
#   sign          as new_pool() has it;
#   slopes        of the covariates, with a column for the code of each series;
#   noise         of their effects, as pool_slopes() has it;
#   restarts      whether a series starts afresh after a shift of its level;
#   cycles        the estimate of each cycle, at the `times` that it has;
#   short         the names of the cycles that the record was too short for;
#   coefficients  as src/forecast/regression.h has them, and the `horizon`;
# and as its `data` the pool that it was applied to. It also has the `strength`
# of each cycle there.
train_regression <- function(panel) {
  tick <- new_progress("Forecasting")
  pool <- new_pool(panel)
  cycles <- pool_cycles(pool, panel$design)
  longest <- which.max(pool$known)
  ends <- pool$time[cells_before(pool)[longest] + c(1, pool$known[longest])]
  short <- vapply(cycles, `[[`, 0, "needs") >
    steps_spanned(panel$design$calendar, pool, ends)
  # Counts in a range are imputed again once the effects are roughly known.
  for (last in c(if (!all(is.na(panel$ranges))) FALSE, TRUE)) {
    slopes <- trained_slopes(panel, pool, cycles[!short])
    covariates <- covariate_effect(panel, slopes)
    seasons <- seasonal_effect(pool, cycles[!short], covariates)
    if (last) break
    pool$effect <- seasons$effect + (covariates %||% 0)
    pool <- replace(with_ranges_imputed(pool, panel), "effect", NULL)
  }
  tick("the regression")
  x <- structure(class = "renewal_regression", list(
    sign = pool$sign, slopes = `attr<-`(slopes, "noise", NULL),
    noise = attr(slopes, "noise"), short = names(cycles)[short],
    cycles = stats::setNames(seasons$estimates, names(cycles)[!short]),
    horizon = pool_horizon(panel)
  ))
  # One series shares its cycles with none, so its sums are all 0.
  if (length(pool$cells) > 1) {
    x$times <- pool[c("ticks", "phase")]
  } else {
    x$cycles <- lapply(x$cycles, `[`, c("decay", "recurring"))
  }
  x <- with_pool(x, pool, seasons, covariates, panel, learns = TRUE)
  rows <- min(sqrt(x$horizon), training_rows[["each"]]) * sum(pool$known)
  x$coefficients <- .Call(
    C_pool_regression, x$data,
    min(max(rows, training_rows[["least"]]), training_rows[["most"]])
  )
  tick("the distributions")
  x
}

# The regression is fitted to a sample of past rows: for each count, the root of
# the horizon, up to so many `each`; and within these limits in all. More hardly
# change a forecast.
training_rows <- c(least = 2000, each = 4, most = 30000)

# The slopes are found twice, since once the cycles are taken out they stand out
# from less noise.
trained_slopes <- function(panel, pool, cycles) {
  if (!has_covariates(panel)) {
    return(NULL)
  }
  scaled <- scaled_covariates(panel)
  slopes <- pool_slopes(pool, panel, scaled)
  if (length(cycles) > 0) {
    pool$effect <-
      seasonal_effect(pool, cycles, covariate_effect(panel, slopes))$effect
    slopes <- pool_slopes(pool, panel, scaled)
  }
  `colnames<-`(slopes, panel_codes(panel))
}

# Counts that are missing at the end lengthen the horizon, but one series that
# stopped long ago should not set it for all.
pool_horizon <- function(panel) {
  steps <- steps_of(panel)
  min(
    max(steps + pmin(silent_steps(panel), steps + 4)), max(panel$known %/% 2, 1)
  )
}

# The steps from each series' last count to the end of its data.
silent_steps <- function(panel) {
  last <- cells_before(panel) + panel$known
  silent <- 0 * last
  for (i in which(is.na(panel$y[last]))) {
    y <- panel$y[last[i] + 1 - seq_len(panel$known[i])]
    silent[i] <- which.max(c(!is.na(y), TRUE)) - 1
  }
  silent
}

# As MOST_NOISY in src/forecast/covariates.c.
most_noisy_effect <- 2.5

# A regression that `learns` decides here whether its series restart.
with_pool <- function(x, pool, seasons, covariates, panel, learns = FALSE) {
  pool$effect <- seasons$effect + (covariates %||% 0)
  pool <- with_ranges_imputed(pool, panel)
  if (!is.null(x$noise) && ncol(panel$x) > 0) {
    dense <- covariates - (holiday_effect(panel, x$slopes) %||% 0)
    pool$noise <- x$noise * pmin(abs(dense), most_noisy_effect)^2
  }
  cycle <- min(round(shortest_cycle(panel$design)), max(pool$known))
  # An imputed count is no spike, and nor is a jump in the failures.
  spikes <- which(
    .Call(C_pool_spikes, pool, cycle, sum(panel$outliers$cause == 1))
  )
  pool$spikes <- spikes[!is.na(panel$y[spikes]) & x$sign > 0]
  if (length(pool$spikes) > 0) pool$y[pool$spikes] <- NA
  if (learns) x$restarts <- length(pool$cells) > 1 && .Call(C_pool_shifts, pool)
  pool$restarts <- x$restarts
  x$data <- c(pool, list(
    horizon = x$horizon, calendar = month_terms(pool, panel$design$calendar),
    slopes = if (!is.null(x$slopes)) reported_slopes(panel, x$slopes),
    shared = if (length(pool$cells) > 1) .Call(C_pool_ratios, pool)
  ))
  x$strength <- stats::setNames(seasons$strength, names(x$cycles))
  x
}

# A new series takes the median of the others' slopes.
carried_slopes <- function(x, panel) {
  if (!is.null(x$slopes)) {
    slopes <- cbind(x$slopes, apply(x$slopes, 1, stats::median))
    codes <- panel_codes(panel)
    own <- match(codes, colnames(x$slopes), ncol(slopes))
    `colnames<-`(slopes[, own, drop = FALSE], codes)
  }
}

# The trained cycles at the times of another pool. What the series share stays
# as it was learnt, and each series' own part follows its counts.
carried_cycles <- function(x, pool, design) {
  at <- match(x$times$ticks, pool$ticks)
  Map(function(cycle, estimate) {
    for (sum in c("observed", "expected")) {
      estimate[[sum]] <- replace(numeric(pool$times), at, estimate[[sum]])
    }
    c(cycle, list(estimate = estimate))
  }, pool_cycles(pool, design)[names(x$cycles)], x$cycles)
}

#' @export
carry_member.renewal_regression <- function(x, panel) { # nolint
  pool <- new_pool(panel, x)
  x["slopes"] <- list(carried_slopes(x, panel))
  covariates <- covariate_effect(panel, x$slopes)
  cycles <- carried_cycles(x, pool, panel$design)
  with_pool(
    x, pool, seasonal_effect(pool, cycles, covariates), covariates, panel
  )
}

#' @export
predict_member.renewal_regression <- function(x) { # nolint
  pool <- x$data
  ahead <- .Call(C_pool_predict, pool, x$coefficients, 0L, steps_of(pool))
  doubt <- nowcast_variance(x, ahead$mean) / ahead$mean
  ahead$excess <- ahead$excess + doubt
  known <- is_known(pool)
  counted <- function(mean, cells) {
    if (x$sign < 0) pool$total[cells] - mean else mean
  }
  calibration <- x$coefficients$calibration
  curves <- curves_of_family(
    counted(ahead$mean, !known), ahead$excess,
    if (x$sign < 0) -rev(calibration) else calibration, pool$family,
    pool$total[!known]
  )
  fitted <- counted(.Call(C_pool_fitted, pool, x$coefficients), known)
  fitted[pool$size[known] == 0] <- 0
  list(
    curves = new_curves(curves, pool$size[!known]),
    doubt = if (!is.null(pool$raised)) doubt / (1 + ahead$excess),
    fitted = fitted, engine = "calibrated",
    spikes = if (length(pool$spikes) > 0) which(known) %in% pool$spikes,
    about = list(pools = list(list(
      series = length(pool$cells), rows = x$coefficients$rows,
      cycles = x$strength, short = x$short,
      slopes = if (!is.null(x$slopes)) {
        apply(x$sign * pool$slopes, 1, stats::median)
      },
      ratio = if (is.null(pool$size)) "rate" else "odds"
    )))
  )
}

# What doubt about the latest counts adds to the variance ahead: the square of
# how far each `mean` moves when those counts are raised by a standard
# deviation.
nowcast_variance <- function(x, mean) {
  pool <- x$data
  if (is.null(pool$raised)) {
    return(0)
  }
  pool$y <- ifelse(is.na(pool$y), NA_integer_, pool$raised)
  if (!is.null(pool$shared)) pool$shared <- .Call(C_pool_ratios, pool)
  raised <- .Call(C_pool_predict, pool, x$coefficients, 0L, steps_of(pool))$mean
  pmin(abs(raised - mean), mean)^2
}

#' @export
member_errors.renewal_regression <- function(x, back, steps) { # nolint
  errors <- .Call(
    C_pool_predict, x$data, x$coefficients, as.integer(back), as.integer(steps)
  )
  list(z = x$sign * errors$z, log_prob = errors$log_prob)
}

#' @export
member_slopes.renewal_regression <- function(x) { # nolint
  x$sign * x$slopes
}

#' @export
member_effects.renewal_regression <- function(x, panel) { # nolint
  pool <- new_pool(panel, x)
  covariates <- covariate_effect(panel, carried_slopes(x, panel))
  cycles <- carried_cycles(x, pool, panel$design)
  # A cycle that is taken in parts has them under one name, before a comma.
  last <- which(!duplicated(sub(",.*", "", names(cycles)), fromLast = TRUE))
  sums <- lapply(last, function(k) {
    seasonal_effect(pool, cycles[seq_len(k)], covariates)$effect
  })
  effects <- Map(function(sum, before, cycle) {
    list(effect = x$sign * (sum - before), steps = cycle$steps)
  }, sums, c(0, sums)[seq_along(sums)], cycles[last])
  holidays <- holiday_effect(panel, carried_slopes(x, panel))
  c(
    stats::setNames(effects, sub(",.*", "", names(cycles)[last])),
    if (ncol(panel$x) > 0) {
      list(
        covariates = list(effect = x$sign * (covariates - (holidays %||% 0)))
      )
    },
    if (!is.null(holidays)) {
      list(
        holidays = list(effect = x$sign * holidays, steps = panel$frequency / 2)
      )
    }
  )
}

# `y` has the counts of the data and then the new ones.
#' @export
member_chart.renewal_regression <- function(x, y, from, settings) { # nolint
  pool <- x$data
  if (!is.null(settings$noise)) {
    pool$noise <- (pool$noise %||% 0) + settings$noise
  }
  y <- ifelse(
    is_known(pool) & is.na(pool$y), NA, replace(y, pool$size == 0, NA)
  )
  .Call(
    C_pool_chart, pool, x$coefficients, as.integer(y),
    c(settings[c("alpha", "lag")], list(from = as.integer(from), sign = x$sign))
  )
}
