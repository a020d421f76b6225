#' Forecast whole distributions
#'
#' The distribution of each future count given the series, at the estimated
#' coefficients. Their uncertainty is not included.
#'
#' @section Engines:
#' * `"exact"` is the exact filter. An exact fit uses it, and so does any other
#'   for which it is affordable.
#' * `"particle"` is a particle filter with 400 to 2,000 particles, for other
#'   lifetimes and unbounded marginals at moderate sizes. It has its own seed,
#'   so it repeats and leaves your random numbers alone.
#' * `"matched"` gives a distribution on the counts the mean and error variance
#'   of the best linear predictor: a beta-binomial or negative binomial, or a
#'   narrowed binomial or Poisson. If no count has those moments, it takes the
#'   nearest that one can. It is used at huge sizes, and when the estimate makes
#'   the series impossible.
#'
#' @param object A fit from [renewal_fit()].
#' @param n.ahead The number of steps; by default the rows of `newdata`, or 1.
#' @param newdata The covariates for each step ahead, matched by name. Harmonics
#'   continue by themselves.
#' @param level The least coverage of each interval, in percent. Values that are
#'   all below 1 are read as fractions.
#' @param pmf Whether to keep the probabilities, of which there may be up to
#'   100 million.
#' @param engine `"auto"`, `"exact"`, `"particle"` or `"matched"`; see
#'   [predict.renewal_fit()].
#' @param ... Unused.
#' @return A list of class `renewal_forecast`. `pred` (the mean), `se` and
#'   `median` are series that continue the data's time. `lower` and `upper` are
#'   whole-number quantiles, with a column for each `level`. `pmf` has a row for
#'   each step and a column for each count from 0. `engine` says how it was
#'   computed, `x` is the data, and `fitted` its one-step means.
#' @seealso [plot.renewal_forecast()] for the fan chart.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' seattle <- ts(rain$seattle, start = 2012, frequency = 365.25 / 7)
#' fit <- renewal_fit(seattle, size = 7, harmonics = 1, shock = TRUE)
#' ahead <- predict(fit, n.ahead = 4)
#' ahead
#'
#' # The chance of at least five rainy days in each week
#' rowSums(ahead$pmf[, c("5", "6", "7")])
#' @export
predict.renewal_fit <- function(object, n.ahead = 1, newdata = NULL,
                                level = c(80, 95), pmf = TRUE, engine = "auto",
                                ...) {
  check_no_dots(...)
  object <- check_fit(object, "object")
  newdata <- as_columns(newdata, "newdata")
  if (missing(n.ahead) && length(newdata) > 0) n.ahead <- NROW(newdata[[1]])
  n.ahead <- check_count(n.ahead, "n.ahead", 1, 1e6)
  if (length(newdata) > 0 && is.null(object$design$covariates)) {
    stop_argument(
      "newdata", newdata, "NULL for a fit with no covariates",
      "Give the number of steps as `n.ahead`."
    )
  }
  level <- check_levels(level)
  path <- future_path(object, 1, n.ahead, newdata)
  steps <- fit_steps(object, path, engine,
    first = path$known + 1,
    probs = c(0.5, (1 - level / 100) / 2, (1 + level / 100) / 2),
    pmf = check_flag(pmf, "pmf")
  )
  new_forecast(object, steps, level, pmf)
}

check_levels <- function(level) {
  level <- check_numbers(level, "level", 0, 100, open = c(TRUE, TRUE))
  if (all(level < 1)) 100 * level else level
}

new_forecast <- function(fit, steps, level, pmf) {
  times <- stats::tsp(fit$y)
  past <- seq_along(fit$y)
  ahead <- function(x) series_from(x, times[2] + 1 / times[3], times[3])
  limits <- function(skip) {
    ahead(matrix(steps$quantiles[, skip + seq_along(level)],
      ncol = length(level), dimnames = list(NULL, paste0(level, "%"))
    ))
  }
  if (pmf) {
    prob <- steps$pmf
    dimnames(prob) <- list(NULL, seq_len(ncol(prob)) - 1L)
  }
  structure(
    list(
      pred = ahead(steps$mean[-past]), se = ahead(sqrt(steps$variance[-past])),
      median = ahead(steps$quantiles[, 1]), lower = limits(1),
      upper = limits(1 + length(level)), level = level, pmf = if (pmf) prob,
      engine = steps$engine, x = fit$y,
      fitted = series_like(steps$mean[past], fit$y), method = fit_words(fit)
    ),
    class = "renewal_forecast"
  )
}
