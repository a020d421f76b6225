#' Forecast whole distributions
#'
#' Computes the distribution of each future count given the series, or of their
#' running total, at the estimated coefficients. To allow for the uncertainty of
#' those coefficients, use [predict.renewal_posterior()] or
#' [renewal_forecast()].
#'
#' @section The future:
#' Harmonics, keys and terms in the index alone continue by themselves, and so
#' do lags for as far as the data reach. Other covariates come from `newdata`.
#' If it has the fit's index column its rows are matched by time, and those up
#' to the end of the data are ignored; otherwise they are the next steps in
#' order. If it has the key, each series takes its own rows, and one with none
#' is left out. A key that the fit has not seen is a new series that follows the
#' table's end, unless the formula has the key as a factor. With a random level,
#' a known series is forecast given what its counts say of its level, and a new
#' series over the whole distribution of levels.
#'
#' A total that varies needs its future, from `size` or from the columns of
#' `newdata` that gave it in the data.
#'
#' @section Warnings:
#' With no total, a normal shock or a latent process makes the counts' mean
#' log-normal. There is a warning if over a third of a forecast's mean then
#' comes from counts that are both above any seen and in its top 1%; a gamma
#' shock and feedback have no such tail. There is also a warning if
#' [renewal_auto()] had too few counts to try a shock, and they are
#' overdispersed at the 1% level.
#'
#' @section Engines:
#' * `"exact"` is the exact filter. An exact fit uses it, and so does any other
#'   for which it is affordable.
#' * `"simulated"` draws 2,000 to 100,000 paths from the filtered state. It
#'   gives running totals, and forecasts for which the exact filter would take
#'   more than a few seconds. With feedback it gives every step but the first,
#'   though the means are still exact; after missing counts at the end of the
#'   data it gives the first too.
#' * `"particle"` is a particle filter with 400 to 2,000 particles, for other
#'   lifetimes and for a random number of units, at moderate sizes.
#' * `"matched"` gives a distribution on the counts the mean and error variance
#'   of the best linear predictor: a beta-binomial or negative binomial, or a
#'   narrowed binomial or Poisson. If no count has those moments, it takes the
#'   nearest that one can. It is used for quasi-likelihood fits at huge sizes,
#'   and when their estimate makes the series impossible.
#'
#' Simulated paths and particles have their own seed, so a forecast repeats
#' exactly and does not change the state of the random number generator.
#'
#' @param object A fit from [renewal_fit()].
#' @param n.ahead The number of steps; by default as many as `newdata` or `size`
#'   covers, or 1.
#' @param newdata The covariates for each step ahead, matched by name.
#' @param level The least coverage of each interval, in percent. Values that are
#'   all below 1 are read as fractions.
#' @param pmf Whether to keep the probabilities, of which there may be up to
#'   100 million. If there would be more and you did not ask, they are left out
#'   with a message.
#' @param engine `"auto"`, `"exact"`, `"particle"` or `"matched"`, and for a
#'   forecast also `"simulated"`; see [predict.renewal_fit()].
#' @param ... Unused.
#' @param size The future totals: one, or one for each step.
#' @param cumulative If `TRUE`, forecast the total of the counts from the first
#'   step ahead to each.
#' @return A list of class `renewal_forecast`. `pred` (the mean), `se` and
#'   `median` are series that continue the data's time. `lower` and `upper` are
#'   whole-number quantiles, with a column for each `level`. `pmf` has a row for
#'   each step and a column for each count from 0. With no total it stops in the
#'   far tail, and `beyond` is each row's remaining probability, at most about
#'   `1e-6`. `index` holds the future times if the data had their own. `engine`
#'   says how it was computed, `x` is the data, and `fitted` its one-step means.
#'
#'   With a key, the steps of all the series are stacked as plain vectors and
#'   matrices, and `key` is a data frame that names each one's series.
#' @seealso [plot.renewal_forecast()] for the fan chart and the table;
#'   [simulate()][renewal_sim] for whole paths.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(seattle ~ 1, rain,
#'   size = 7, index = week, harmonics = 1, shock = TRUE, order = 1
#' )
#' ahead <- predict(fit, n.ahead = 4)
#' ahead
#'
#' # The chance of at least five rainy days in each week
#' rowSums(ahead$pmf[, c("5", "6", "7")])
#'
#' # Rainy days in all, by the end of each week
#' predict(fit, n.ahead = 4, cumulative = TRUE)
#' @export
predict.renewal_fit <- function(object, n.ahead = 1, newdata = NULL,
                                level = c(80, 95), pmf = TRUE, engine = "auto",
                                ..., size = NULL, cumulative = FALSE) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  series_ahead <- fit_series_ahead(
    fit, if (!missing(n.ahead)) list(n.ahead), newdata, size
  )
  forecast_series(
    fit, series_ahead, level, if (!missing(pmf)) check_flag(pmf, "pmf"), engine,
    cumulative
  )
}
