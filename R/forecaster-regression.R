# The member "regression": one regression over all the series of a pool, which
# learns from its own past errors. See the methods vignette.

regression_member <- list(
  label = "a pooled regression", takes = character(),
  parts = function(panel) {
    lapply(unname(split(seq_along(panel$future), panel$pool)), function(own) {
      list(series = own, panel = panel_part(panel, own))
    })
  },
  fit = function(panel, request) fit_pool(panel),
  laws = function(fit, panel) regression_laws(fit, panel),
  errors = function(fit, panel, back, steps) regression_errors(fit, back, steps)
)

# The pattern of a panel's pool: the `pool` with it, the `strength` of its
# cycles, their `steps` and number of `slots`, the cycles that the record is too
# `short` for, and the `slopes`. The `parts` are the log factors of the
# `watched` series.
pool_pattern <- function(panel, watched = 0) {
  pool <- new_pool(panel$future)
  cycles <- pool_cycles(pool, panel$setup$design)
  longest <- panel$future[[which.max(pool$known)]]$past
  short <- vapply(cycles, `[[`, 0, "needs") >
    steps_spanned(panel$setup$design$calendar, longest)
  given <- function(pattern) c(pool, list(pattern = pattern))
  fit_cycles <- function(effect) {
    .Call(C_pool_cycles, given(effect), as.list(cycles[!short]), watched)
  }
  covariates <- NULL
  if (ncol(panel$future[[1]]$x) > 0) {
    design <- pool_design(panel$future)
    covariates <- pool_covariates(pool, design)
    # Once the cycles are out of the way, the effects stand out from less noise.
    if (any(!short)) {
      covariates <- pool_covariates(
        given(fit_cycles(covariates$effect)$pattern), design
      )
    }
  }
  found <- fit_cycles(covariates$effect)
  parts <- found$parts
  colnames(parts) <- names(cycles)[!short]
  if (!is.null(covariates)) {
    found$pattern <- found$pattern + covariates$effect
    cells <- split_rows(pool$cells)[watched]
    parts <- cbind(parts, covariates = covariates$effect[unlist(cells)])
  }
  list(
    pool = given(found$pattern), short = names(cycles)[short], parts = parts,
    strength = stats::setNames(found$strength, names(cycles)[!short]),
    slopes = covariates$slopes, steps = vapply(cycles, `[[`, 0, "steps"),
    slots = sum(vapply(cycles[!short], function(x) max(x$slot), 0))
  )
}

# The regression is fitted to a sample of past rows: for each count, the root of
# the horizon, up to so many `each`; and within these limits in all. More hardly
# change a forecast.
training_rows <- c(least = 2000, each = 4, most = 30000)

fit_pool <- function(panel) {
  progress <- new_progress("Forecasting")
  on.exit(progress$done())
  fit <- pool_pattern(panel)
  progress$tick("the regression")
  pool <- fit$pool
  steps <- pool$cells - pool$known
  # Counts that are missing at the end lengthen the horizon, but one series that
  # stopped long ago should not set it for all.
  silent <- vapply(panel$future, function(one) {
    length(one$past$y) - max(which(!is.na(one$past$y)))
  }, 0)
  fit$pool <- c(
    pool,
    list(
      horizon = min(
        max(steps + pmin(silent, steps + 4)), max(pool$known %/% 2, 1)
      ),
      shared = if (length(steps) > 1) .Call(C_pool_gaps, pool),
      calendar = month_terms(pool, panel$setup$design$calendar)
    )
  )
  rows <- min(sqrt(fit$pool$horizon), training_rows[["each"]]) *
    sum(pool$known)
  fit$regression <- .Call(
    C_pool_regression, fit$pool,
    min(max(rows, training_rows[["least"]]), training_rows[["most"]])
  )
  progress$tick("the laws ahead")
  fit
}

regression_laws <- function(fit, panel) {
  pool <- fit$pool
  ahead <- .Call(
    C_pool_predict, pool, fit$regression, 0L, pool$cells - pool$known
  )
  list(
    law = law_of_moments(
      ahead$mean, ahead$dispersion, fit$regression$calibration
    ),
    fitted = .Call(C_pool_fitted, pool, fit$regression),
    about = list(
      series = length(pool$cells), rows = fit$regression$rows,
      cycles = fit$strength, short = fit$short,
      slopes = if (!is.null(fit$slopes)) apply(fit$slopes, 1, stats::median)
    )
  )
}

# About this many of the regression's coefficients are for what series share.
shared_coefficients <- 26

regression_errors <- function(fit, back, steps) {
  errors <- .Call(
    C_pool_predict, fit$pool, fit$regression, as.integer(back),
    as.integer(steps)
  )
  # The kernel gives each series' origins in turn.
  origin <- sequence(rep(length(back), length(steps)))
  at <- order(rep(origin, rep(steps, each = length(back))))
  list(
    score = matrix(errors$score[at], ncol = length(back)),
    log_prob = matrix(errors$log_prob[at], ncol = length(back)),
    leverage = (shared_coefficients + fit$slots) / max(fit$pool$known)
  )
}
