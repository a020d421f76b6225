# The member "model": each series' own renewal model, as forecaster-model-fit.R
# has it.

model_member <- list(
  label = "a model for each series",
  # On nine real series out of a total, a weight of 4 lost at most 2% to the
  # model alone and gained up to 26%. An equal weight lost up to 3%.
  weight = function(panel) if (is.null(panel$size)) 1 else 4,
  parts = function(panel, request) {
    stats::setNames(nm = panel_codes(panel), Map(function(i, slopes) {
      list(series = i, slopes = slopes, call = request$call)
    }, seq_along(panel$cells), pooled_slopes(panel, request$pool)))
  },
  train = function(panel, part) {
    panel <- with_holiday_offset(panel, part$slopes)
    setup <- own_setup(panel, panel_series(panel, FALSE))
    fit <- forecaster_fit(setup, part$call)
    with_series(new_series_model(fit, part$slopes), fit, panel)
  }
)

# A trained model has what was `learnt` in its fit, and the `slopes` that its
# pool gives it.
new_series_model <- function(fit, slopes = NULL) {
  learnt <- c(
    "coefficients", "method", "spec", "design", "draws", "inflation", "call",
    "assumptions"
  )
  structure(class = "renewal_series_model", list(
    learnt = `oldClass<-`(fit[intersect(learnt, names(fit))], class(fit)),
    slopes = slopes
  ))
}

# Its `data` are a `fit` to a series, and the `series_ahead` in the terms of
# that fit.
with_series <- function(x, fit, panel) {
  x$data <- list(
    fit = fit, series_ahead = model_series_ahead(fit, panel, x$slopes)
  )
  x
}

# The setup of a fit to one `series` of a panel.
own_setup <- function(panel, series) {
  spec <- panel$spec
  spec[c("size", "marginal")] <- list(
    max(series$size, 1), total_kind(list(series$size))
  )
  new_setup(list(series), panel$design, spec, NULL, panel$arguments)
}

#' @export
carry_member.renewal_series_model <- function(x, panel) { # nolint
  panel <- with_holiday_offset(panel, x$slopes)
  fit <- x$learnt
  past <- panel_series(panel, FALSE)
  past$x <- recentred(past$x, fit$design, panel$design)
  setup <- own_setup(panel, with_columns(past, fit$design))
  spec <- replace(
    fit$spec, c("size", "marginal"), setup$spec[c("size", "marginal")]
  )
  carried <- with_coefficients_of(
    fit, setup_with(setup, design = fit$design, spec = spec)
  )
  carried$call <- fit$call
  carried$assumptions <- fit$assumptions
  with_series(x, carried, panel)
}

# Covariates that were centred for the design `from`, centred for `to`.
recentred <- function(x, to, from) {
  if (length(to$centre) == 0) {
    return(x)
  }
  x[, names(to$centre), drop = FALSE] -
    rep(to$centre - from$centre, each = nrow(x))
}

# Past this many steps, those paths would take minutes.
most_model_steps <- 2e4

#' @export
predict_member.renewal_series_model <- function(x) { # nolint
  fit <- x$data$fit
  series_ahead <- c(x$data$series_ahead, list(past = fit$series[[1]]))
  ahead <- length(series_ahead$y)
  check_limit(
    ahead, most_model_steps, "steps", "n.ahead", "A simulated model",
    "Use a smaller `n.ahead`."
  )
  held <- under_ceiling(fit, series_ahead)
  # With this many paths, a probability of 2.5% is right to 0.2%. A long
  # forecast has fewer, so that it takes seconds.
  paths <- max(min(6000, floor(1e7 / ahead)), 1000)
  # Only the first step's exact distributions are mixed, and only if they are
  # narrow enough to be as quick. Its quantiles at even probabilities stand for
  # draws.
  steps <- steps_ahead(fit, held, new_forecast_options(
    (seq_len(paths) - 0.5) / paths, paths = paths, exact_steps = 1, cells = 1e6
  ))
  notes <- c(
    fit$assumptions,
    if (!identical(held$offset, series_ahead$offset)) ceiling_note
  )
  list(
    curves = curves_of_draws(steps$quantiles, series_ahead$size),
    fitted = steps$fitted,
    notes = series_notes(rep(1L, length(notes)), notes),
    model = fit_words(fit), engine = steps$engine, paths = steps$paths
  )
}

# The series ahead in the terms of its own fit. What its own counts cannot
# show of the covariates' effect is taken from the pool's `slopes`.
model_series_ahead <- function(fit, panel, slopes) {
  series_ahead <- panel_series(panel, TRUE)
  if (length(fit$design$centre) > 0) {
    given <- recentred(series_ahead$x, fit$design, panel$design)
    slopes <- slopes[intersect(names(slopes), colnames(given))]
    series_ahead$x <- shown_covariates(given, fit$series[[1]])
    unshown <- (given - series_ahead$x)[, names(slopes), drop = FALSE]
    if (any(abs(unshown) > 0)) {
      series_ahead$offset <- (series_ahead$offset %||% 0) +
        drop(unshown %*% slopes)
    }
  }
  series_ahead$shut <- structural_zeros(fit$design, series_ahead)
  with_columns(series_ahead, fit$design)
}

# The nearest covariates to `x` whose effect this series has shown: within reach
# of its own range, and with aliased columns following the others as they did.
shown_covariates <- function(x, series) {
  seen <- series$x[!is.na(imputed_counts(series)), colnames(x), drop = FALSE]
  range <- apply(seen, 2, range)
  reach <- most_extrapolation * diff(range)[1, ]
  x[] <- pmin(
    pmax(x, rep(range[1, ] - reach, each = nrow(x))),
    rep(range[2, ] + reach, each = nrow(x))
  )
  aliased <- colnames(x) %in% aliased_columns(seen, NULL)
  if (any(aliased)) {
    kept <- function(x) cbind(1, x[, !aliased, drop = FALSE])
    x[, aliased] <- kept(x) %*%
      qr.coef(qr(kept(seen)), seen[, aliased, drop = FALSE])
  }
  x
}

# For each series, the slopes that its pool gives it. A series that is alone
# needs none, unless it has holidays.
pooled_slopes <- function(panel, pool) {
  slopes <- vector("list", length(panel$cells))
  pools <- split_pools(panel, pool)
  wanted <- has_covariates(panel) &
    (lengths(pools) > 1 | !is.null(panel$holidays))
  for (series in pools[wanted]) {
    own <- panel_part(panel, series)
    pool <- new_pool(own)
    slopes[series] <- asplit(pool$sign * pool_slopes(pool, own), 2)
  }
  lapply(slopes, c)
}

# A model takes the holidays' effects as given, in its offset.
with_holiday_offset <- function(panel, slopes) {
  if (!is.null(panel$holidays) && !is.null(slopes)) {
    panel$offset <- (panel$offset %||% 0) +
      (holiday_effect(panel, as.matrix(slopes)) %||% numeric(length(panel$y)))
  }
  panel
}

#' @export
member_chart.renewal_series_model <- function(x, y, from, settings) { # nolint
  stop_unsupported(
    "`renewal_monitor()` needs a forecast that has the regression. Leave out ",
    "`members`; or for counts in ranges, monitor a fit from `renewal_fit()`."
  )
}

# A slope that the series cannot show is its pool's.
#' @export
member_slopes.renewal_series_model <- function(x) { # nolint
  slopes <- x$learnt$coefficients[names(x$learnt$design$centre)]
  unshown <- setdiff(names(x$slopes), names(which(slopes != 0)))
  as.matrix(replace(c(slopes, numeric()), unshown, x$slopes[unshown]))
}

#' @export
member_effects.renewal_series_model <- function(x, panel) { # nolint
  NULL
}

# The log probability of `y` under the negative binomial with these moments, or
# out of a `size` under the beta-binomial.
matched_log_prob <- function(y, moments, size) {
  mean <- moments$mean
  excess <- pmax(moments$variance / (mean * (1 - mean / size)) - 1, 1e-6)
  if (all(size == Inf, na.rm = TRUE)) {
    return(stats::dnbinom(y, mean / excess, mu = mean, log = TRUE))
  }
  sum <- pmax((pmax(size, 2) - 1) / excess - 1, 1e-6)
  a <- sum * mean / size
  lchoose(size, y) + lbeta(y + a, size - y + sum - a) - lbeta(a, sum - a)
}

# Pearson's residuals stand for quantile residuals, and matched moments give the
# probabilities. Beyond one step, each origin needs a pass of the filter, so
# only the first so many are used.
most_model_origins <- 40

#' @export
member_errors.renewal_series_model <- function(x, back, steps) { # nolint
  model_data <- fit_model_data(x$data$fit)[[1]]
  targets <- outer(seq_len(steps), model_data$known - back, `+`)
  too_early <- rep(back >= model_data$known, each = steps)
  targets[targets > model_data$known | too_early] <- NA
  moments <- if (steps == 1) {
    lapply(
      predict_steps(model_data, "exact")[c("mean", "variance")], `[`, targets
    )
  } else {
    moments_from(x$data$fit, model_data, targets)
  }
  y <- model_data$y[targets]
  limit <- error_run[["clip"]]
  list(
    z = matrix(pmin(pmax(pearson_residuals(y, moments), -limit), limit), steps),
    log_prob = matrix(matched_log_prob(
      y, moments, rep_len(model_data$model$size, model_data$known)[targets]
    ), steps)
  )
}

# The means and variances at each column of `targets`, given the counts before
# its first. They are NA where the filter would be slow.
moments_from <- function(fit, model_data, targets) {
  mean <- variance <- targets + NA_real_
  for (k in utils::head(which(!is.na(targets[1, ])), most_model_origins)) {
    times <- stats::na.omit(targets[, k])
    seen <- model_data_at(model_data, seq_len(max(times)))
    seen$y[times] <- NA
    seen$eta <- with_damped_trend(seen$eta, fit, times)
    seen$ranges <- range_rows(seen$ranges, seq_len(times[1] - 1))
    steps <- tryCatch(
      predict_steps(seen, "exact", budget = filter_budgets[["forecast"]] / 100),
      renewalts_error_too_large = function(e) NULL
    )
    mean[seq_along(times), k] <- steps$mean[times] %||% NA
    variance[seq_along(times), k] <- steps$variance[times] %||% NA
  }
  list(mean = c(mean), variance = c(variance))
}

# The fitted trend runs straight through the data, but a forecast from the
# origin before these `times` would have damped it.
with_damped_trend <- function(eta, fit, times) {
  trend <- fit$design$trend
  phase <- fit$series[[1]]$phase
  origin <- phase[times[1] - 1]
  if (is.null(trend) || origin <= trend$first) {
    return(eta)
  }
  rise <- (trend_at(replace(trend, "last", origin), phase[times]) - 0.5) *
    (origin - trend$first)
  eta[times] <- eta[times] + fit$coefficients[["(trend)"]] *
    (rise - (phase[times] - origin)) / (trend$last - trend$first)
  eta
}
