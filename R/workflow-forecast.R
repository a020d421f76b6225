#' Forecast any count series in one call
#'
#' Forecasts whole distributions, for one series or for thousands that learn
#' from each other. It chooses its own model, and takes a series of any length.
#' To explain a series rather than forecast it, use [renewal_auto()].
#'
#' @section The method:
#' A forecast comes from one or both of two methods, its `members`.
#'
#' * `"regression"` learns from all the series of a pool. Covariates and each
#'   cycle of the calendar get their effects, first for the pool and then for
#'   each series. One regression, over all the series and many past origins,
#'   learns the mean and the spread at each horizon from the levels, trends and
#'   volatility up to the origin. It is negative binomial with a log link, or
#'   with a total beta-binomial with a logit link. Its quantiles are then moved
#'   to where its past errors put them. `vignette("methods")` has the equations.
#' * `"model"` fits each series alone. With no total it is order 0 with a gamma
#'   shock and feedback. With a total it has a latent process, and either a
#'   shock or order 1, whichever has the more evidence. Its mean has the
#'   covariates, harmonics and a damped trend, the last two shrunk by as much as
#'   the counts favour. It mixes over 24 draws from about the posterior mode. If
#'   its one-step errors run in one direction, the noise after the first step is
#'   widened by their long-run variance. The level lifts its mean to about 1.25
#'   times the largest count at most, allowing for covariates and the trend.
#'
#' With both, the square roots of their quantiles are averaged. The model's
#' share falls from a half (four fifths with a total) to nothing as its recent
#' log score falls behind the regression's by 0.05 to 0.2 a count.
#'
#' A forecast repeats exactly, whatever the order of the rows, and leaves your
#' random numbers alone. The method may improve in later releases, and its
#' numbers change.
#'
#' @section What it assumes:
#' The forecast's `notes` say which of these it did, and for which series.
#'
#' * Zeros at the start are left out if the series plainly began after them.
#' * An effect that one series cannot show is taken from its pool. A level of a
#'   factor that no series has had is taken as the commonest level.
#' * A covariate's effect is measured within each series, so adding a constant
#'   to it changes nothing. It is followed to half its range beyond the values
#'   in the data.
#' * The count at an [outlier][renewalts-data] is left out.
#' * A total that varies, and whose future is not given, stays at its last
#'   value.
#'
#' There are also notes on counts that look like running totals, and on a last
#' count that is far from its forecast. Each series is forecast from its own
#' last row, and missing counts at its end lengthen the horizon.
#'
#' @inheritParams renewal_fit
#' @inheritParams predict.renewal_fit
#' @inheritParams renewal_select
#' @param y The counts, as for [renewal_fit()]; or a matrix, `mts` or `sts` with
#'   a series in each column, whose names become the key `series`.
#' @param size The total that the counts are out of: one number, a value for
#'   each time, or a column of `data`; or `Inf` for no total. The future of a
#'   total that varies comes from `newdata`, or from further values of a vector.
#' @param key The column or columns that tell several series apart. One with a
#'   fault in its counts, times or covariates is reported in a warning, and left
#'   out.
#' @param period The number of observations in a cycle, or several, or with an
#'   index their names. By default they come from the series or its index, and
#'   include the week for daily data and times of day.
#' @param pool Whether the series learn from each other; or the names of key
#'   columns, within whose groups they do. Each pool is one task for `cl`.
#' @param members Any of `"regression"` and `"model"`. By default the
#'   regression; and with under 500 counts in all, the model too for up to ten
#'   series, or with a total for one. Counts in ranges get the model alone.
#' @param reported,version For counts that come in late, the column that says
#'   when each row did; see [renewal_nowcast()].
#' @param as_of With those, the date after which reports are not used; by
#'   default that of the last.
#' @param max_delay The steps after which a count is final. By default it is the
#'   delay by which 99.5% of a count is in.
#' @param n.back How many of the last times to forecast as they will finally
#'   stand, before the steps ahead; `NULL` for all that are not yet final. Their
#'   horizons end at 0, and `n.ahead` may then be 0.
#' @param holidays A country's code such as `"US"`, dates, or a table of them;
#'   see [renewal_holidays()].
#' @param ... `absent`, `extend` and `weeks`, as for [renewal_fit()]; and `pmf`.
#'   Unless `pmf` is `TRUE`, probabilities that would take over 80 MB are left
#'   out, and each row may leave up to `1e-4` `beyond`. [quantile()] never needs
#'   them.
#' @return A forecast, as from [predict.renewal_fit()]. It also has the `notes`,
#'   as a data frame; with a key, a data frame of the series that `failed`; and
#'   the `fits` of the member `"model"`, one for each series. A fit that the
#'   forecast did not need is made when you first use it. These fits have the
#'   class `renewal_shrunk_fit`: `predict()` on one gives that member's
#'   forecast, and `update()` fits it to other data. The forecast also keeps
#'   what it learnt, so totals, paths and plots need no more training.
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
    with_count_faults(columns_input(y, given)), match.call(),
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
    with_count_faults(formula_input(formula, data, given)), match.call(),
    if (!missing(n.ahead)) list(n.ahead), newdata, level, cumulative, ...,
    period = period, members = members, as_of = as_of, max_delay = max_delay,
    n.back = n.back, holidays = holidays,
    pool = column_names(substitute(pool), pool, given$key$columns)
  ))
}
