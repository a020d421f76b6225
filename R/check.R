#' Check whether a fit is adequate
#'
#' Compares each count, from the second on, with its one-step distribution.
#'
#' * The *PIT* histogram (Czado, Gneiting and Held's non-randomised form) is
#'   flat if those distributions are right. A U shape means that they are too
#'   narrow, and a hump that they are too wide.
#' * The *dispersion test* asks whether the mean squared Pearson residual is 1.
#'   Its variance comes from the model's own fourth moments, less the part that
#'   estimating the coefficients absorbs. It is conservative at size 1, and when
#'   a shock, latent process or dispersion has been estimated. `summary()` of
#'   the fit has a note whenever this test finds overdispersion.
#' * The *Ljung-Box test* asks whether the Pearson residuals are uncorrelated.
#'   It loses a degree of freedom for each estimated lifetime coefficient after
#'   the first, and one for `latent_ar`.
#' * The *seasonal test* asks whether the lag-1 correlation of those residuals
#'   differs by season, as it does when a periodic lifetime is needed. It is an
#'   F test on the products of neighbouring residuals. A cycle of over 12 steps
#'   is cut into quarters. The test needs a `period`, and 10 pairs a season.
#' * The *scores* are means, and lower is better: minus the log probability; the
#'   ranked probability score; and the Brier score, the sum over counts of the
#'   squared difference between the probability and the outcome. The last two
#'   are `NA` if any count is in a [count_range()].
#'
#' @param gof.lag The last lag at which `tsdiag()` draws a Ljung-Box p-value.
#' @param fit,object A fit from [renewal_fit()].
#' @param bins The number of bins in the PIT histogram.
#' @param lag The number of lags in the Ljung-Box test; by default 10, or more
#'   at a high order, or up to the season's lag if that is at most 53.
#' @param x The result of `renewal_check()`.
#' @param which The panels to draw: 1, the PIT; 2, the residuals; 3, their
#'   autocorrelations; 4, the residuals against the fitted values.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @inheritParams predict.renewal_fit
#' @return A list of class `renewal_check`: `pit`, the bins' masses;
#'   `dispersion`, `ljung_box` and any `seasonal`, each an `htest`; `scores`, a
#'   vector of `log`, `rps` and `brier`; the Pearson `residuals`, the `fitted`
#'   values, and the `engine`. With a key the tests pool the series, and
#'   `by_key` has each one's mean residual, dispersion and scores. `tidy()`
#'   has a row for each test.
#' @references Czado, C., Gneiting, T. and Held, L. (2009). Predictive model
#'   assessment for count data. *Biometrics* 65, 1254-1261.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$seattle, size = 7, order = 1)
#' renewal_check(fit)
#' plot(renewal_check(update(fit, harmonics = 1, period = 52.18, shock = TRUE)))
#' @export
renewal_check <- function(fit, bins = 10, lag = NULL, engine = "auto") {
  fit <- check_fit(fit)
  bins <- check_count(bins, "bins", 1, 1000)
  rows <- checked_rows(fit)
  if (length(rows) < 3) {
    stop_data(
      "fit", "has too few observations to check: ", length(rows), " after the ",
      "first, and it needs 3. Fit a longer series."
    )
  }
  steps <- residual_steps(fit, TRUE, engine)
  residuals <- steps$pearson
  most <- most_test_lags(fit, residuals)
  # A longer cycle would drown the first lags, or has not been seen three times.
  cycles <- ceiling(c(fit$design$period, fit$spec$period))
  cycles <- cycles[cycles <= min(longest_tested_cycle, most / 3)]
  usual <- min(max(10, dependence_count(fit) + 5, cycles), most)
  lag <- check_count(lag %||% usual, "lag", 1, most)
  new_object(class = "renewal_check", list(
    pit = pit_masses(
      steps$summary[rows, "below"], exp(steps$log_prob[rows]), bins
    ),
    dispersion = dispersion_test(fit, steps),
    ljung_box = ljung_box_test(fit, residuals, lag),
    seasonal = seasonal_test(fit, residuals),
    scores = colMeans(score_table(steps, rows, rows)),
    residuals = along_series(fit, residuals, "residual"),
    fitted = along_series(fit, steps$mean, "fitted"), engine = steps$engine,
    remedy = dispersion_remedy(fit),
    other_remedies = c(
      narrow = narrowness_remedy(fit),
      correlated = correlation_remedy(fit, residuals, lag),
      seasonal = periodic_remedy(fit)
    ),
    by_key = if (is_keyed(fit)) key_checks(fit, steps, residuals, rows),
    series = lapply(fit$series, series_outline)
  ))
}

# Each count spreads a unit mass evenly over its jump in the distribution
# function.
pit_masses <- function(below, prob, bins) {
  cdf <- vapply(seq_len(bins - 1) / bins, function(u) {
    mean(pmin(pmax((u - below) / pmax(prob, 1e-300), 0), 1))
  }, 0)
  diff(c(0, cdf, 1))
}

# The last lag that these residuals can test.
most_test_lags <- function(fit, residuals) {
  seen <- sum(!is.na(later_residuals(residuals, fit$series)))
  max(min(seen, max(series_lengths(fit$series)) - 1) - 1, 1)
}

longest_tested_cycle <- 53

ljung_box_test <- function(fit, residuals, lag) {
  fitted <- dependence_count(fit)
  residuals <- later_residuals(residuals, fit$series)
  test <- stats::Box.test(
    keep_apart(residuals, fit$series, lag), lag, "Ljung-Box",
    min(fitted, lag - 1)
  )
  test$data.name <- "Pearson residuals"
  test
}

# With fewer pairs than this in a season, the mean of their products is too far
# from normal.
least_season_pairs <- 10

# NULL if the fit has no cycle, or too few counts in some season.
seasonal_test <- function(fit, residuals) {
  period <- fit$spec$period %||% min(fit$design$period)
  if (period < 2) {
    return(NULL)
  }
  count <- if (is_whole(period) && period <= 12) round(period) else 4
  steps <- unlist(lapply(fit$series, function(series) {
    series_season(series, period) - 1 + series$phase - series$phase[1]
  }))
  season <- floor(count * (steps %% period) / period + 1e-9) + 1
  residuals <- later_residuals(residuals, fit$series)
  residuals[-checked_rows(fit)] <- NA
  # Each season is scaled, so that only its correlation can differ.
  squares <- tapply(residuals^2, season, mean, na.rm = TRUE)
  residuals <- residuals / sqrt(as.vector(squares[as.character(season)]))
  products <- residuals * c(NA, residuals[-length(residuals)])
  pairs <- tabulate(season[!is.na(products)], count)
  if (any(pairs > 0 & pairs < least_season_pairs) || sum(pairs > 0) < 2) {
    return(NULL)
  }
  test <- stats::oneway.test(products ~ factor(season), var.equal = TRUE)
  test$estimate <- c(tapply(products, season, mean, na.rm = TRUE))
  test$method <- "Test of equal lag-1 correlation in every season"
  test$data.name <- "Pearson residuals"
  test
}

key_checks <- function(fit, steps, residuals, rows) {
  number <- series_of(fit$series)
  series <- factor(number[rows], seq_along(fit$series))
  by_series <- function(x) as.vector(tapply(x, series, mean))
  scores <- score_table(steps, rows, rows)
  keyed_table(key_table(fit$series, 1), list(
    n = tabulate(series, nlevels(series)), mean = by_series(residuals[rows]),
    dispersion = by_series(residuals[rows]^2), log = by_series(scores[, "log"]),
    rps = by_series(scores[, "rps"])
  ))
}

#' @rdname renewal_check
#' @export
print.renewal_check <- function(x, digits = 3, ...) {
  x <- check_check(x)
  p_words <- function(test) {
    sub(
      "= <", "< ", paste("p =", format.pval(test$p.value, digits, eps = 1e-4))
    )
  }
  say("Checks on the one-step distributions (", engine_words[[x$engine]], ")")
  cat("\n")
  say(
    "Dispersion: ", number(x$dispersion$estimate, digits), ", where 1 is ",
    "right (", p_words(x$dispersion), ")"
  )
  say(
    "Ljung-Box: ", number(x$ljung_box$statistic, digits), " on ",
    x$ljung_box$parameter, " df (", p_words(x$ljung_box), ")"
  )
  if (!is.null(x$seasonal)) {
    ends <- number(range(x$seasonal$estimate, na.rm = TRUE), 2)
    say(
      "Lag-1 correlation by season: from ", ends[1], " to ", ends[2], " (",
      p_words(x$seasonal), ")"
    )
  }
  say(
    "PIT: bin masses from ", number(min(x$pit), digits), " to ",
    number(max(x$pit), digits), ", where ", number(1 / length(x$pit), digits),
    " is flat"
  )
  scores <- number(x$scores, digits + 1)
  say(
    "Mean scores: log ", scores[1], ", ranked probability ", scores[2],
    ", Brier ", scores[3]
  )
  if (!is.null(x$by_key)) {
    worst <- utils::head(order(-abs(log(x$by_key$dispersion))), 10)
    cat("\n")
    say(
      "Residuals and scores by series",
      if (length(worst) < nrow(x$by_key)) {
        ", for the 10 furthest from a dispersion of 1"
      },
      ":"
    )
    print(x$by_key[sort(worst), ], digits = digits, row.names = FALSE)
  }
  cat("\n")
  say("Verdict: ", verdict(x), indent = 2)
  invisible(x)
}

#' @rdname renewal_check
#' @export
tidy.renewal_check <- function(x, ...) {
  check_no_dots(...)
  tests <- Filter(length, x[c("dispersion", "ljung_box", "seasonal")])
  each <- function(field) {
    vapply(tests, function(test) c(test[[field]], NA_real_)[[1]], 0)
  }
  data.frame(
    test = names(tests), statistic = each("statistic"),
    parameter = each("parameter"), p.value = each("p.value"), row.names = NULL
  )
}

# At 5%, a third test would fail one right model in seven.
seasonal_level <- 0.01

verdict <- function(check) {
  remedies <- check$other_remedies
  rejects <- function(test) isTRUE(test$p.value < 0.05)
  faults <- c(
    if (is_overdispersed(check$dispersion)) {
      paste0("The counts are overdispersed; try ", check$remedy, ".")
    } else if (rejects(check$dispersion)) {
      paste0("The counts are underdispersed; ", remedies[["narrow"]], ".")
    },
    if (rejects(check$ljung_box)) {
      paste0(
        "The residuals are autocorrelated; try ", remedies[["correlated"]], "."
      )
    },
    if (isTRUE(check$seasonal$p.value < seasonal_level)) {
      paste0(
        "The residuals' correlation differs by season; try ",
        remedies[["seasonal"]], "."
      )
    }
  )
  if (length(faults) > 0) {
    paste(c("not adequate.", faults), collapse = " ")
  } else if (is.na(check$ljung_box$p.value)) {
    "the residuals do not vary enough to test the model."
  } else {
    paste0(
      "adequate. Neither the dispersion test nor Ljung-Box rejects the model ",
      "at the 5% level",
      if (!is.null(check$seasonal)) ", nor the seasonal test at 1%", "."
    )
  }
}

#' @rdname renewal_check
#' @export
plot.renewal_check <- function(x, which = 1:4, ...) {
  which <- check_panels(which, 4)
  shown <- check_display(check_check(x))
  in_panels(length(which), for (i in which) {
    switch(i,
      draw_pit(x$pit, ...),
      draw_residuals(shown$time, shown$residual, "Time", "h", ...),
      draw_correlations(shown$acf, shown$n, "Residual autocorrelation", ...),
      draw_residuals(shown$fitted, shown$residual, "Fitted value", "p", ...)
    )
  })
  invisible(x)
}

# What the plots of a check show.
check_display <- function(x) {
  series <- x$series
  values <- function(part) {
    as.vector(if (is.data.frame(part)) part[[ncol(part)]] else part)
  }
  residual <- values(x$residuals)
  later <- later_residuals(residual, series)
  n <- max(series_lengths(series))
  lags <- max(min(floor(10 * log10(n)), n - 2), 1)
  list(
    time = bind_rows(lapply(series, axis_times)), fitted = values(x$fitted),
    residual = replace(residual, !is.finite(residual), NA),
    n = sum(!is.na(later)),
    acf = sample_correlations(later, lags, series)
  )
}

#' @rdname renewal_check
#' @export
tsdiag.renewal_fit <- function(object, gof.lag = 10, ...) {
  fit <- check_fit(object, "object")
  residuals <- residual_steps(fit)$pearson
  shown <- check_display(list(
    residuals = residuals, series = lapply(fit$series, series_outline)
  ))
  most <- most_test_lags(fit, residuals)
  lags <- seq_len(if (missing(gof.lag)) {
    min(10, most)
  } else {
    check_count(gof.lag, "gof.lag", 1, most)
  })
  p <- vapply(lags, function(lag) {
    ljung_box_test(fit, residuals, lag)$p.value
  }, 0)
  p[lags <= dependence_count(fit)] <- NA
  in_panels(3, columns = 1, {
    draw_residuals(shown$time, shown$residual, "Time", "h", ...)
    draw_correlations(shown$acf, shown$n, "Residual autocorrelation", ...)
    new_panel(list(
      xlim = range(lags), ylim = 0:1, xlab = "Lag", ylab = "p-value",
      main = "Ljung-Box tests"
    ), ..., whole_x = TRUE)
    graphics::abline(h = 0.05, lty = 3, col = ink$rule)
    draw_dots(lags, p)
  })
  invisible(p)
}

draw_pit <- function(pit, ...) {
  bins <- length(pit)
  new_panel(list(
    xlim = c(0, 1), ylim = c(0, max(bins * pit, 1.5)),
    xlab = "Probability integral transform", ylab = "Density",
    main = "PIT histogram"
  ), ...)
  draw_bars((seq_len(bins) - 0.5) / bins, bins * pit, 0.94 / bins)
  graphics::abline(h = 1, col = ink$model, lwd = 1.3)
}

draw_residuals <- function(at, residuals, label, kind, ...) {
  new_panel(list(
    xlim = range(at), ylim = range(residuals, -2.5, 2.5, na.rm = TRUE),
    xlab = label, ylab = "Pearson residual",
    main = paste("Residuals by", tolower(label))
  ), ...)
  graphics::abline(h = c(0, -2, 2), lty = c(1, 3, 3), col = ink$rule)
  graphics::points(as.numeric(at), residuals,
    type = kind, pch = 16, cex = 0.5, col = ink$data
  )
}

check_check <- function(x) {
  check_object(x, "x", "renewal_check", "a result of `renewal_check()`")
}
