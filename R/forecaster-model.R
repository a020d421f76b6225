# The member "model": each series' own renewal model, as fit-forecaster.R has
# it.

model_member <- list(
  label = "a model for each series", takes = c("total", "ranges"),
  parts = function(panel) {
    slopes <- pooled_slopes(panel)
    lapply(seq_along(panel$future), function(i) {
      input <- own_input(panel$setup$input, panel$future[[i]]$past)
      list(series = i, panel = panel_part(panel, i, input, slopes[[i]]))
    })
  },
  fit = function(panel, request) {
    panel$fits[[1]] %||% series_model(panel, request$call)
  },
  laws = function(fit, panel) model_laws(fit, panel),
  errors = function(fit, panel, back, steps) model_errors(fit, back, steps)
)

# The fit of a panel's one series.
series_model <- function(panel, call) {
  setup <- panel$setup
  series <- own_series(with_constants_in_x(panel$future[[1]]$past), setup$input)
  spec <- setup$spec
  spec[c("size", "marginal")] <- list(
    max(series$size, 1), total_kind(list(series$size))
  )
  forecaster_fit(setup_with(setup, series = list(series), spec = spec), call)
}

# With this many paths, a probability of 2.5% is right to 0.2%. A long forecast
# has fewer, so that it takes seconds.
model_paths <- function(steps) {
  max(min(6000, floor(1e7 / steps)), 1000)
}

# Past this many steps, those paths would take minutes.
most_model_steps <- 2e4

model_laws <- function(fit, panel) {
  future <- model_future(fit, panel)
  ahead <- length(future$y)
  if (ahead > most_model_steps) {
    abort(
      "too_large", "`n.ahead` = ", big_number(ahead), " is over the limit of ",
      big_number(most_model_steps), " steps for a simulated model. Use fewer.",
      argument = "n.ahead"
    )
  }
  held <- under_ceiling(fit, future)
  paths <- model_paths(ahead)
  # Only the first step's exact laws are mixed, and only if they are narrow
  # enough to be as quick. Its quantiles at even probabilities stand for draws.
  steps <- steps_ahead(fit, held, new_ask(
    (seq_len(paths) - 0.5) / paths, paths = paths, exact_steps = 1, cells = 1e6
  ))
  notes <- c(
    fit$assumptions, if (!identical(held$offset, future$offset)) ceiling_note
  )
  list(
    law = law_of_draws(steps$quantiles, future$size), fitted = steps$fitted,
    notes = series_notes(rep(1L, length(notes)), notes), fits = list(fit),
    engine = steps$engine, paths = steps$paths
  )
}

# The series' future in the terms of its own fit. What its own counts cannot
# show of the covariates' effect is taken from the pool's `slopes`.
model_future <- function(fit, panel) {
  # A fit that a mable has carried to other data keeps its own bases and phase.
  if (!is.null(panel$futures)) {
    return(panel$futures[[1]])
  }
  future <- with_constants_in_x(panel$future[[1]])
  centre <- fit$design$centre
  future$past <- fit$series[[1]]
  if (length(centre) > 0) {
    given <- future$x[, names(centre), drop = FALSE] -
      rep(centre - panel$setup$design$centre, each = length(future$y))
    future$x <- shown_covariates(given, future$past)
    unshown <- (given - future$x)[, names(panel$slopes), drop = FALSE]
    if (any(abs(unshown) > 0)) {
      future$offset <- (future$offset %||% 0) + drop(unshown %*% panel$slopes)
    }
  }
  future$shut <- shut_steps(fit$design, future)
  with_columns(future, fit$design)
}

# The nearest covariates to `x` whose effect this series has shown: within reach
# of its own range, and with aliased columns following the others as they did.
shown_covariates <- function(x, series) {
  seen <- series$x[!is.na(rough_counts(series)), colnames(x), drop = FALSE]
  x <- within_reach(x, apply(seen, 2, range))
  aliased <- colnames(x) %in% aliased_columns(seen, NULL)
  if (any(aliased)) {
    kept <- function(x) cbind(1, x[, !aliased, drop = FALSE])
    x[, aliased] <- kept(x) %*%
      qr.coef(qr(kept(seen)), seen[, aliased, drop = FALSE])
  }
  x
}

# For each series, the slopes that its pool gives it; NULL if it is alone. Out
# of a total, a log odds ratio is a log rate ratio over the share not counted.
pooled_slopes <- function(panel) {
  slopes <- vector("list", length(panel$future))
  pools <- split(seq_along(slopes), panel$pool)
  if (ncol(panel$future[[1]]$x) == 0) {
    return(slopes)
  }
  for (series in pools[lengths(pools) > 1]) {
    future <- panel$future[series]
    own <- pool_covariates(new_pool(future), pool_design(future))$slopes
    slopes[series] <- Map(function(one, i) {
      own[, i] /
        max(
          1 - mean(rough_counts(one$past) / one$past$size, na.rm = TRUE), 0.1,
          na.rm = TRUE
        )
    }, future, seq_along(series))
  }
  slopes
}

# Pearson's errors stand for normal scores, and the negative binomial with the
# same moments gives the probabilities, as it does exactly one step ahead.
model_errors <- function(fit, back, steps) {
  path <- fit_paths(fit)[[1]]
  targets <- outer(seq_len(steps), path$known - back, `+`)
  targets[targets > path$known | rep(back >= path$known, each = steps)] <- NA
  moments <- if (steps == 1) {
    lapply(path_steps(path, "exact")[c("mean", "variance")], `[`, targets)
  } else {
    moments_from(path, targets)
  }
  y <- path$y[targets]
  excess <- pmax(moments$variance / moments$mean - 1, 1e-8)
  limit <- error_run[["clip"]]
  list(
    score = matrix(
      pmin(pmax(pearson_residuals(y, moments), -limit), limit), steps
    ),
    log_prob = matrix(
      stats::dnbinom(y, moments$mean / excess, mu = moments$mean, log = TRUE),
      steps
    ),
    leverage = free_count(fit) / path$known
  )
}

# The means and variances at each column of `targets`, given the counts before
# its first. They are NA where the filter would be slow.
moments_from <- function(path, targets) {
  mean <- variance <- targets + NA_real_
  for (k in which(!is.na(targets[1, ]))) {
    times <- stats::na.omit(targets[, k])
    seen <- path_times(path, seq_len(max(times)))
    seen$y[times] <- NA
    seen$ranges <- range_rows(seen$ranges, seq_len(times[1] - 1))
    steps <- tryCatch(
      path_steps(seen, "exact", budget = filter_budgets[["forecast"]] / 100),
      renewalts_error_too_large = function(e) NULL
    )
    mean[seq_along(times), k] <- steps$mean[times] %||% NA
    variance[seq_along(times), k] <- steps$variance[times] %||% NA
  }
  list(mean = c(mean), variance = c(variance))
}
