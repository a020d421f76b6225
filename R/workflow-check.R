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
