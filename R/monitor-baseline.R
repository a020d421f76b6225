# A monitor's baseline: rid of past outbreaks, and tested on its own past.

# A count with less chance than this of being so high is taken to have been part
# of an outbreak.
outbreak_chance <- 0.005

# The fit is made again until the high counts stay the same, up to this often.
most_cleanings <- 5

# A long outbreak raises the fit's dispersion until none of its counts seems
# high. So the first round finds high counts by robust residuals, and only the
# later rounds by the fit's own thresholds.
without_outbreaks <- function(fit) {
  cleaned <- fit
  limits <- robust_limits(fit)
  high <- NULL
  for (round in 0:most_cleanings) {
    now <- which(fit$y > limits)
    if (round > 1 && identical(now, high)) break
    if (!identical(now, high %||% integer())) {
      cleaned <- refit(fit, censored_series(fit$series, limits))
    }
    high <- now
    limits <- past_chart(cleaned, fit$series, outbreak_chance)$threshold
  }
  replace(cleaned, "call", list(fit$call))
}

# The counts whose residual on the scale of square roots is 2.5 robust standard
# deviations above its median. That of a Poisson count is a half.
robust_limits <- function(fit) {
  roots <- sqrt(series_means(fit, fit$series))
  residuals <- sqrt(as.vector(fit$y)) - roots
  spread <- max(stats::mad(residuals, na.rm = TRUE), 0.5, na.rm = TRUE)
  centre <- max(stats::median(residuals, na.rm = TRUE), -Inf, na.rm = TRUE)
  floor(pmax(roots + centre + 2.5 * spread, 1)^2)
}

# A lone count a little above its limit may be chance, so it is known only to
# lie above that. A run of high counts, or one over twice its limit, is an
# outbreak and says nothing of ordinary times, so it is missing.
censored_series <- function(all, limits) {
  Map(function(one, rows) {
    limit <- limits[rows]
    high <- !is.na(one$y) & one$y > limit
    lone <- which(
      high & !c(FALSE, high[-length(high)]) & !c(high[-1], FALSE) &
        one$y <= 2 * (limit + 1)
    )
    ranges <- one$ranges %||% matrix(NA_real_, length(rows), 2)
    ranges[lone, ] <- c(limit[lone] + 1, rep(Inf, length(lone)))
    one$y[high] <- NA
    one$ranges <- range_rows(ranges, seq_along(rows))
    one
  }, all, split_rows(series_lengths(all)))
}

# The `threshold` and `risk` of a Shewhart chart at each time of these series.
past_chart <- function(fit, series, alpha) {
  runs <- lapply(fit_model_data(fit, series), function(model_data) {
    .Call(C_chart, chain_over(model_data), model_data$y, list(
      known = 0L, alpha = alpha, lag = 1, limit = 0, log_shift = 0
    )) %||% stop_impossible_path()
  })
  sapply(c("threshold", "risk"), simplify = FALSE, function(field) {
    joined(runs, field)
  })
}

# A baseline fails a test of its own past if the chance is under `p`, and the
# misfit is large enough to matter: over `rate` times as many counts above their
# 99% quantile as there should be, too high a `dispersion`, or for a CUSUM an
# autocorrelation over `acf`.
misfit_limits <- c(p = 1e-3, rate = 2, dispersion = 1.2, acf = 0.2)

# The reasons why a chart on this fit would not keep its rate of false alarms.
baseline_faults <- function(fit, chart) {
  steps <- residual_steps(fit, TRUE)
  rows <- checked_rows(fit)
  high <- steps$summary[rows, "above"] + exp(steps$log_prob[rows]) <= 0.01
  high <- high[!is.na(fit$y[rows])]
  chance <- stats::pbinom(sum(high) - 1, length(high), 0.01, lower.tail = FALSE)
  wide <- c(
    if (chance < misfit_limits[["p"]] &&
      mean(high) > misfit_limits[["rate"]] * 0.01) {
      paste(
        sum(high), "of its own", big_number(length(high)),
        "counts are above their 99% quantile"
      )
    },
    if (length(rows) >= 10 &&
      mean(steps$pearson[rows]^2) > misfit_limits[["dispersion"]] &&
      is_overdispersed(dispersion_test(fit, steps), misfit_limits[["p"]])) {
      paste(
        "its own counts vary", number(mean(steps$pearson[rows]^2), 3),
        "times as much as it allows"
      )
    }
  )
  c(
    if (length(wide) > 0) {
      paste0(
        "The baseline does not fit: ", wide[1], ". So false alarms will be ",
        "more than is stated. Try ", dispersion_remedy(fit),
        "; or if those counts were outbreaks, `clean = TRUE`."
      )
    },
    if (chart == "cusum") correlation_fault(fit, steps$pearson),
    levels_note(fit)
  )
}

correlation_fault <- function(fit, residuals) {
  later <- later_residuals(residuals, fit$series)
  rho <- sample_correlations(later, 1, fit$series)
  chance <- stats::pnorm(-rho * sqrt(sum(!is.na(later))))
  if (isTRUE(rho > misfit_limits[["acf"]] && chance < misfit_limits[["p"]])) {
    paste0(
      "The baseline does not fit: its residuals have an autocorrelation of ",
      number(rho, 2), ". So false alarms will be more than is stated. Try ",
      correlation_remedy(fit, residuals, 1), "."
    )
  }
}
