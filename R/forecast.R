#' Forecast any count series in one call
#'
#' Forecasts the whole distribution of each future count, for one series or for
#' thousands. Several series are forecast together, so that each benefits from
#' the patterns in the others. The function chooses its own model, and accepts a
#' series of any length. To describe a series rather than forecast it, use
#' [renewal_fit()].
#'
#' @section The method:
#' A forecast comes from one of two methods, or from their average. The argument
#' `members` names them.
#'
#' * `"regression"` is fitted to all the series of a *pool*, which by default is
#'   the whole table. The effects of covariates and seasons are estimated for
#'   the pool, and each series' own effects are shrunk toward those. One
#'   regression then predicts the mean and the dispersion at each horizon from a
#'   series' recent levels, trend and volatility. It is fitted to many past
#'   forecast origins. Counts are negative binomial with a log link or, with a
#'   total, beta-binomial with a logit link. Last, the quantiles are calibrated
#'   on the regression's past errors. `vignette("methods")` has the equations.
#' * `"model"` fits a renewal model to each series alone. With no total the
#'   model has order 0, a gamma shock and feedback. With a total it has a latent
#'   process, and either a shock or order 1, whichever has the higher marginal
#'   likelihood. The mean depends on the covariates, and on harmonics and a
#'   damped trend that are shrunk toward 0. The forecast is a mixture over 24
#'   draws from a normal approximation to the posterior. If the one-step errors
#'   are autocorrelated, later steps are widened to match. Feedback may raise
#'   the mean to about 1.25 times the largest count seen, after allowing for
#'   covariates and the trend.
#'
#' When both are used, the square roots of their quantiles are averaged. The
#' model's weight is a half, or four fifths with a total. That weight falls to 0
#' as the model's recent mean log score goes from 0.05 to 0.2 worse than the
#' regression's.
#'
#' A forecast repeats exactly, whatever the order of the rows, and does not
#' change the state of the random number generator. The method may improve in
#' later releases, and its numbers will then change.
#'
#' @section Demand:
#' * Spikes, such as bulk orders, move no series' level. The pool learns how
#'   often they come and how large they are, and they are part of each series'
#'   mean and upper quantiles.
#' * One promotion is not like the next, so a large effect of a covariate also
#'   widens the forecast.
#' * In a pool of steady series, one whose level has shifted starts afresh from
#'   the shift. That takes at least four counts.
#' * A young series is forecast by how the pool's others fared at its age.
#' * For stock-outs, give the demand as a [count_range()].
#'
#' @section What it assumes:
#' The forecast's `notes` say which of these assumptions were made, and for
#' which series.
#'
#' * Zeros at the start are left out if the series plainly began after them, or
#'   if many series of the table began late.
#' * A key that only `newdata` has is a new series. It gets the counts that its
#'   pool's late starters had at the same age, or with few of those, the latest
#'   counts of all. Some other key of `newdata` must be in the data.
#' * If a covariate never varied within a series, its effect there is the
#'   pool's. A level of a factor that no series has had is taken as the
#'   commonest level.
#' * A covariate's effect is measured within each series, so adding a constant
#'   to it changes nothing. A future value that lies more than half the
#'   covariate's past range outside that range is replaced by that limit.
#' * A count is left out if its covariate or exposure is an
#'   [outlier][renewalts-data], or if it is a freak: a spike five times as high
#'   as the rest of its pool's.
#' * A total that varies, and whose future is not given, stays at its last
#'   value.
#'
#' There is also a note on a last count that is far from its forecast. A note on
#' the whole table has no key. Each series is forecast from its own last row,
#' and missing counts at its end lengthen the horizon.
#'
#' @inheritParams renewal_fit
#' @inheritParams predict.renewal_fit
#' @inheritParams renewal_select
#' @param y The counts, as for [renewal_fit()]; or a matrix, `mts` or `sts` with
#'   a series in each column, whose names become the key `series`.
#' @param size The total that the counts are out of: one number, a value for
#'   each time, or a column of `data`; or `Inf` for no total. The future of a
#'   total that varies comes from `newdata`, or from further values of a vector.
#' @param key The column or columns that tell several series apart. A series
#'   with a fault in its times or covariates is reported in a warning, and left
#'   out.
#' @param period The number of observations in a cycle, or several, or with an
#'   index their names. By default they come from the series or its index, and
#'   include the week for daily data and times of day.
#' @param pool Whether the series are fitted together; or the names of key
#'   columns, to fit together only the series that agree in those. Each pool is
#'   one task for `cl`.
#' @param members `"regression"`, `"model"` or both. By default the regression
#'   is always used. The model is added for at most ten series, or one if there
#'   is a total, with under 45 counts each on average. On longer series it gains
#'   little, and takes several times as long.
#' @param reported,version For counts that are reported late, the column with
#'   the date on which each row became known; see [renewal_nowcast()].
#' @param as_of Reports after this date are ignored. By default all are used.
#'   The data run up to this date, even if the last reports are earlier.
#' @param max_delay The number of steps after which a count is taken as final.
#'   By default it is the delay by which 99.5% of a count is in on average, and
#'   95% in the slowest series. The delays that are learnt do not depend on it.
#' @param n.back How many of the last times to forecast as they will finally
#'   stand, before the steps ahead; `NULL` for all that are not yet final. Their
#'   horizons end at 0, and `n.ahead` may then be 0.
#' @param holidays A country's code such as `"US"`, dates, or a table of them;
#'   see [renewal_holidays()].
#' @param ... `absent`, `extend`, `weeks` and `running`, as for [renewal_fit()];
#'   and `pmf`. Unless `pmf` is `TRUE`, probabilities that would take over 80 MB
#'   are left out, and each row may leave up to `1e-4` `beyond`. [quantile()]
#'   never needs them.
#' @return A forecast, as from [predict.renewal_fit()]. It also has the `notes`,
#'   as a data frame, and with a key a data frame of the series that `failed`.
#'   It keeps what it learnt, so totals, paths and plots need no more training.
#' @seealso [quantile()][quantile.renewal_forecast] and
#'   [plot()][plot.renewal_forecast] to read it,
#'   [aggregate()][aggregate.renewal_forecast] for totals and paths,
#'   [tidy()][tidy.renewal_forecast] for the covariates' effects,
#'   [renewal_cv()] to test it, [update()][update.renewal_forecast] for the next
#'   day, and [renewal_hub()] to hand it in.
#' @examples
#' ahead <- renewal_forecast(ldeaths, size = Inf, n.ahead = 12)
#' summary(ahead)
#' plot(ahead)
#'
#' # Four series that learn from each other, and their quantiles in long form
#' hurt <- Seatbelts[, c("drivers", "front", "rear", "VanKilled")]
#' all <- renewal_forecast(hurt, size = Inf, n.ahead = 2)
#' as.data.frame(all, probs = c(0.1, 0.5, 0.9))
#' plot(all, type = "pattern", key = "rear")
#' @export
renewal_forecast <- function(y, ...) {
  UseMethod("renewal_forecast", dispatch_on(y, ...))
}

#' @rdname renewal_forecast
#' @export
renewal_forecast.default <- function(y, size, n.ahead = 1, ..., newdata = NULL,
                                     level = c(80, 95), cumulative = FALSE,
                                     index = NULL, key = NULL, period = NULL,
                                     cl = NULL, pool = TRUE, members = "auto",
                                     reported = NULL, version = NULL,
                                     as_of = NULL, max_delay = NULL,
                                     n.back = 0, holidays = NULL) {
  given <- given_columns(
    if (!missing(y) && !isS4(y)) y, roles = c(column_roles, report_roles)
  )
  run_forecaster(cl = cl, new_request(
    columns_input(y, given), match.call(),
    if (!missing(n.ahead)) list(n.ahead), newdata, level, cumulative, ...,
    period = period, members = members, as_of = as_of, max_delay = max_delay,
    n.back = n.back, holidays = holidays,
    pool = column_names(substitute(pool), pool, given$key$columns)
  ))
}

#' @rdname renewal_forecast
#' @export
renewal_forecast.formula <- function(formula, data = NULL, size, n.ahead = 1,
                                     ..., newdata = NULL, level = c(80, 95),
                                     cumulative = FALSE, index = NULL,
                                     key = NULL, period = NULL, cl = NULL,
                                     pool = TRUE, members = "auto",
                                     reported = NULL, version = NULL,
                                     as_of = NULL, max_delay = NULL,
                                     n.back = 0, holidays = NULL) {
  given <- given_columns(data, roles = c(column_roles, report_roles))
  run_forecaster(cl = cl, new_request(
    formula_input(formula, data, given), match.call(),
    if (!missing(n.ahead)) list(n.ahead), newdata, level, cumulative, ...,
    period = period, members = members, as_of = as_of, max_delay = max_delay,
    n.back = n.back, holidays = holidays,
    pool = column_names(substitute(pool), pool, given$key$columns)
  ))
}
