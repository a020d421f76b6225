#' Plot a fit
#'
#' Four panels: 1, the series with its one-step means and band; 2, the sample
#' and model autocorrelations; 3, the observed and fitted distribution of the
#' counts; 4, the hazard, with 95% Wald intervals if it is fitted directly.
#'
#' Where covariates, harmonics or a shock leave no formula, the model's curves
#' in panels 2 and 3 are averages over simulated series, and are labelled so.
#' That does not touch your random numbers.
#'
#' @param x A fit from [renewal_fit()].
#' @param which The panels to draw.
#' @param level The coverage of the band, in percent.
#' @param lag.max The last lag in panel 2.
#' @param ... Graphical parameters.
#' @return `x`, invisibly.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' seattle <- ts(rain$seattle, start = 2012, frequency = 365.25 / 7)
#' fit <- renewal_fit(seattle, size = 7, harmonics = 1, shock = TRUE)
#' plot(fit)
#' plot(fit, which = 1, main = "Rainy days a week in Seattle")
#' @export
plot.renewal_fit <- function(x, which = 1:4, level = 80, lag.max = NULL, ...) {
  x <- check_fit(x, "x")
  which <- check_panels(which, 4)
  level <- check_levels(check_number(level, "level"))
  n <- length(x$y)
  lags <- check_count(
    lag.max %||% max(min(floor(10 * log10(n)), n - 1), 1), "lag.max", 1,
    max(n - 1, 1)
  )
  varies <- varies_in_time(x$design)
  draws <- if (any(2:3 %in% which) && (varies || x$model$shock > 0)) {
    with_private_stream(stats::simulate(x, nsim = ceiling(min(200, 2e5 / n))))
  }
  lead <- length(which) > 2 && which[1] == 1
  in_panels(length(which), lead = lead, for (i in which) {
    switch(i,
      draw_fitted(x, level, ...),
      draw_fit_acf(x, lags, if (varies) draws, ...),
      draw_fit_marginal(x, unlist(draws, use.names = FALSE), ...),
      draw_fit_hazard(x, ...)
    )
  })
  invisible(x)
}

draw_fitted <- function(fit, level, ...) {
  steps <- one_step(fit, TRUE, probs = (1 + c(-1, 1) * level / 100) / 2)
  time <- as.vector(stats::time(fit$y))
  band <- steps$quantiles
  span <- range(fit$y, band, steps$mean, na.rm = TRUE)
  new_panel(list(
    xlim = range(time), ylim = with_headroom(span), xlab = "Time",
    ylab = "Count", main = "One-step predictions"
  ), ..., whole_y = TRUE, most = span[2])
  draw_band(time, band[, 1], band[, 2], stats::deltat(fit$y), ink$band)
  graphics::lines(time, steps$mean, col = ink$model)
  draw_dots(time, as.vector(fit$y))
  rough <- if (steps$engine != "exact") " (approximate)"
  top_legend(c("Count", "Mean", paste0(level, "% band", rough)),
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
  rho <- if (is.null(draws)) {
    renewal_acf(fit$model, lags)[-1]
  } else {
    rowMeans(
      matrix(vapply(draws, sample_correlations, numeric(lags), lags), lags)
    )
  }
  draw_correlations(
    sample_correlations(fit$y, lags), stats::nobs(fit), "Autocorrelation", ...,
    also = rho
  )
  draw_model(seq_len(lags), rho)
  compare_legend("Sample", !is.null(draws))
}

draw_fit_marginal <- function(fit, draws, ...) {
  rate <- renewal_rates(fit$model$lifetime)
  usual <- if (is.null(draws)) {
    counted_law(fit$model, "q", c(0.001, 0.999), rate)
  } else {
    stats::quantile(draws, c(0.001, 0.999), type = 1)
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
