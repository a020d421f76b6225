#' Plot a fit
#'
#' Four panels: 1, the series with its one-step means and band; 2, the sample
#' and model autocorrelations; 3, the observed and fitted distribution of the
#' counts; 4, the hazard, with 95% Wald intervals if it is fitted directly.
#' At order 0 with no total there is no hazard, and no such panel.
#'
#' With a key, the default is panel 1 for each series; the others pool them.
#'
#' Where covariates, harmonics or effects leave no formula, the model's curves
#' in panels 2 and 3 are averages over simulated series, and are labelled so.
#' Those panels draw any count in a [count_range()] from within its range. These
#' draws do not change the state of the random number generator.
#'
#' @param x A fit from [renewal_fit()].
#' @param which The panels to draw.
#' @param level The coverage of the band, in percent.
#' @param lag.max The last lag in panel 2.
#' @inheritParams plot.renewal_forecast
#' @param ... Graphical parameters.
#' @return `x`, invisibly.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' seattle <- ts(rain$seattle, start = 2012, frequency = 365.25 / 7)
#' fit <- renewal_fit(seattle, size = 7, harmonics = 1, shock = TRUE, order = 1)
#' plot(fit)
#' plot(fit, which = 1, main = "Rainy days a week in Seattle")
#' @export
plot.renewal_fit <- function(x, which = 1:4, level = 80, lag.max = NULL, ...,
                             key = NULL) {
  fit <- check_fit(x, "x")
  several <- is_keyed(fit) && missing(which)
  which <- check_panels(which, 4)
  level <- check_coverage(check_number(level, "level"))
  shown <- if (1 %in% which) chosen_series(fit$series, key)
  n <- max(series_lengths(fit$series))
  lags <- check_count(
    lag.max %||% max(min(floor(10 * log10(n)), n - 1), 1), "lag.max", 1,
    max(n - 1, 1)
  )
  if (several) which <- 1
  # Such units never renew, so they have no hazard.
  if (all(is_open(fit$model), fit$spec$order == 0, length(which) > 1)) {
    which <- setdiff(which, 4)
  }
  draws <- if (any(2:3 %in% which)) reference_draws(fit)
  fit <- with_drawn_counts(fit, any(2:3 %in% which))
  panels <- length(which) + max(length(shown) - 1, 0)
  lead <- panels == length(which) && panels > 2 && which[1] == 1
  in_panels(panels, lead = lead, for (i in which) {
    switch(i,
      for (series in fit$series[shown]) draw_fitted(fit, series, level, ...),
      draw_fit_acf(fit, lags, if (!is_stationary_fit(fit)) draws, ...),
      draw_fit_marginal(fit, draws, ...),
      draw_fit_hazard(fit, ...)
    )
  })
  invisible(x)
}

# If they are `wanted`, the fit's `y` gets a count drawn within each range.
with_drawn_counts <- function(fit, wanted) {
  if (wanted && has_ranges(fit$series)) {
    fit$y[] <- as.integer(residual_steps(fit)$counts)
  }
  fit
}

is_stationary_fit <- function(fit) {
  !varies_in_time(fit$design) && is.null(fit$spec$period) &&
    length(unique(joined(fit$series, "size"))) < 2
}

# Simulated copies of the data, a column each, where no formula gives the
# marginal distribution.
reference_draws <- function(fit) {
  if (!is_stationary_fit(fit) || has_effects(fit$model)) {
    copies <- ceiling(min(200, 2e5 / length(fit$y)))
    with_private_stream(bind_rows(lapply(fit$series, draw_again, fit, copies)))
  }
}

# One series' counts, with their one-step means and band.
fitted_band <- function(fit, series, level) {
  probs <- (1 + c(-1, 1) * level / 100) / 2
  steps <- one_step(fit, TRUE, probs, series = list(series))
  list(
    time = axis_times(series), count = as.vector(series$y), mean = steps$mean,
    lower = steps$quantiles[, 1], upper = steps$quantiles[, 2],
    label = paste0(
      level, "% band", if (steps$engine != "exact") " (approximate)"
    )
  )
}

draw_fitted <- function(fit, series, level, ...) {
  band <- fitted_band(fit, series, level)
  time <- as.numeric(band$time)
  # The start's own band can dwarf the rest.
  later <- if (length(time) > 1) -1 else 1
  span <- range(
    imputed_counts(series), band$lower, band$upper[later], band$mean[later],
    na.rm = TRUE
  )
  new_panel(list(
    xlim = range(band$time), ylim = with_headroom(span), xlab = "Time",
    ylab = "Count", main = series_title(series, "One-step predictions")
  ), ..., whole_y = TRUE, most = span[2])
  draw_band(time, band$lower, band$upper, axis_step(time), ink$band)
  graphics::lines(time, band$mean, col = ink$model)
  draw_ranges(time, series$ranges)
  draw_dots(time, band$count)
  top_legend(c("Count", "Mean", band$label),
    col = c(ink$data, ink$model, ink$band), pch = c(16, NA, 15),
    lty = c(NA, 1, NA), pt.cex = c(0.7, 1, 2), seg.len = 1.2
  )
}

compare_legend <- function(data, simulated) {
  top_legend(c(data, if (simulated) "Simulated" else "Model"),
    col = c(ink$bar, ink$model), pch = c(15, 16), pt.cex = c(1.6, 0.9)
  )
}

draw_fit_acf <- function(fit, lags, draws, ...) {
  correlations <- function(y) {
    sample_correlations(y, lags, fit$series)
  }
  rho <- if (is.null(draws)) {
    renewal_acf(fit$model, lags)[-1]
  } else {
    rowMeans(matrix(apply(draws, 2, correlations), lags))
  }
  draw_correlations(
    correlations(fit$y), stats::nobs(fit), "Autocorrelation", ...,
    also = rho
  )
  draw_model(seq_len(lags), rho)
  compare_legend("Sample", !is.null(draws))
}

draw_fit_marginal <- function(fit, draws, ...) {
  usual <- if (is.null(draws)) {
    counted_distribution(
      fit$model, "q", c(0.001, 0.999), model_rates(fit$model)
    )
  } else {
    pmin(usual_counts(draws), 2 * max(fit$y, 5, na.rm = TRUE))
  }
  bins <- count_bins(c(fit$y, usual))
  observed <- bin_shares(fit$y, bins)
  fitted <- bin_probabilities(fit$model, bins, draws)
  new_panel(list(
    xlim = range(bins$edges), ylim = with_headroom(c(0, observed, fitted)),
    xlab = "Count", ylab = "Share of times", main = "Distribution"
  ), ..., whole_x = TRUE)
  draw_bars(bins$middles, observed, 0.8 * bins$width)
  draw_model(bins$middles, fitted)
  compare_legend("Observed", !is.null(draws))
}

draw_fit_hazard <- function(fit, ...) {
  moved <- varies_in_time(fit$design) || any(spec_effects(fit$spec))
  heading <- if (moved) "Hazard at baseline" else "Hazard"
  if (!lifetime_of(fit$spec)$chain) {
    life <- fit$model$lifetime
    return(draw_hazard(life, usual_ages(life), ..., heading = heading))
  }
  se <- sqrt(diag(fit$vcov))[hazard_names(fit)]
  draw_chain_hazards(fit$model, heading, ..., se = se)
}
