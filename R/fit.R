#' Fit a renewal model to a count series
#'
#' Fits counts out of a total that is fixed or varies, or with no total, by
#' exact maximum likelihood where that is affordable. With no `order`, it
#' chooses the model as [renewal_auto()] does, holding whatever else is given.
#' With `order`, it fits exactly the model named; [renewalts-guide] helps you to
#' name one. [renewalts-data] describes the forms of input: dates, gaps, lags
#' and several series.
#'
#' @section The model:
#' Of the \eqn{N_{t-1,j}} units that last renewed j steps before, a binomial
#' number renew at time t, each with probability \eqn{h_{t,j+1}}, and the count
#' is the sum:
#' \deqn{Y_t = \sum_j \mathrm{Binomial}(N_{t-1,j}, h_{t,j+1}), \qquad
#'   \mathrm{logit}\, h_{t,j} = \mathrm{logit}\, h_j + x_t'\beta +
#'   \sigma Z_t + W_t.}{Y[t] = sum_j Binomial(N[t-1,j], h[t,j+1]),
#'   logit h[t,j] = logit h[j] + x[t]'beta + sigma Z[t] + W[t].}
#' \eqn{\sigma Z_t} is the shock and \eqn{W_t} the latent AR(1) process. With no
#' total, Poisson arrivals are added and the covariates move those. At the first
#' time the ages are in equilibrium under that time's hazards. [renewalts-model]
#' has the whole definition.
#'
#' @section Coefficients:
#' In order:
#'
#' * `h1`, `h2`, ...: the hazards, as probabilities, when the covariates are at
#'   their means and the harmonics, offset and effects are zero. With no total
#'   the last is replaced by `arrivals`, the mean number of new units a step.
#'   Other lifetimes use their constructors' arguments: `shape` with `mean` or
#'   `scale`, or `prob`, `ar1`, `ar2`, .... The other marginals add `size` and
#'   `dispersion`.
#' * `cos1`, `sin1`, ... and the covariates: log odds ratios, or with no total
#'   log rate ratios. Harmonic k is \eqn{\cos(2 \pi k t / period)} and its sine,
#'   with t = 1 at the first observation; a sine that is always zero is left
#'   out.
#' * `shock`, `feedback_sd`, `feedback_decay`, `latent_sd`, `latent_ar`, `zeros`
#'   and `level_sd`, if the model has them.
#'
#' Estimates of exactly 0 or 1 are common. They are flagged and have no standard
#' error, and the other standard errors treat them as known;
#' [confint.renewal_fit()] gives intervals that hold there too. So it does for a
#' slope that runs off without end, as when a policy ends all counts.
#'
#' @section Standard errors:
#' Real series are often more dependent than a model allows, and the likelihood
#' then finds effects that are not there. So by default the covariates of an
#' exact fit have robust standard errors. They come from a jackknife that leaves
#' out each cluster by one Newton step, and are never below the likelihood's.
#' Their tests and intervals use Student's t, with one degree of freedom fewer
#' than the clusters.
#'
#' The clusters are the series, if there are four or more and no effect rests on
#' one of them. Over 50 are dealt into 50 groups. Otherwise the clusters are 10
#' stretches of time, which cannot allow for swings that last much longer than
#' one of them. An effect that rests on one stretch has the likelihood's error,
#' widened by as much as the mean's is too small. The model's own parameters,
#' the harmonics and a factor for the series keep the likelihood's errors.
#'
#' This costs power when the model is right, which `vignette("methods")`
#' measures. `se = "information"` gives the likelihood's errors for all.
#'
#' @section A random level:
#' The term `(1 | site)` gives each series a normal intercept, with standard
#' deviation `level_sd`. It names the `key`, which may then be left out; for a
#' key of two columns write `(1 | region:site)`. Unlike a factor for the site,
#' it allows a covariate that is constant within each series, such as a
#' treatment. The likelihood integrates over the level exactly, at any order and
#' beside any effect but feedback. At order 0 with no latent process or normal
#' shock that takes little extra time. Otherwise a fit takes about twenty times
#' as long as without it. [ranef()] gives the levels. No other random term is
#' supported.
#'
#' @section Periodic lifetimes:
#' With `lifetime = "periodic"`, a unit's hazards depend on the season in which
#' it last renewed, so both the mean and the autocorrelation vary by season.
#' `h1_3` is the first hazard after a renewal in season 3. The seasons are those
#' of the series if its frequency is `period`, and are otherwise counted from
#' its first step. The model needs a fixed total and five counts for each
#' hazard, and takes no covariates or other effects. The exact filter follows
#' the units by season too, so with many seasons or a large total the fit is by
#' quasi-likelihood. Twelve seasons take seconds, and 52 are refused as too
#' slow.
#'
#' @section Methods:
#' * `"exact"` maximises the full likelihood, first observation included. It
#'   takes hazard and periodic lifetimes within the limits in [drenewal()],
#'   `"ar"` up to order 1, and every lifetime at size 1.
#' * `"gaussian"` maximises the normal likelihood that has the model's exact
#'   means and covariances, a quasi-likelihood. Its cost does not depend on
#'   `size`. Unless the model is binomial with hazards, each count is predicted
#'   from the 512 before it.
#' * `"cls"` minimises the squared errors of the same predictor, leaving out the
#'   first `order` counts. At order 1 it is the regression on the last count.
#' * `"yule-walker"` matches the mean and the first `order` autocorrelations. If
#'   no lifetime has them, it keeps the mean, takes the nearest
#'   autocorrelations, and says so. It takes no covariates.
#' * `"auto"` is `"exact"` if that should take seconds at most, and otherwise
#'   `"gaussian"`, with a message. The choice depends on the problem, not on the
#'   machine.
#'
#' Covariates, harmonics and the shock need a binomial model with hazards;
#' the shock also needs `"exact"` or `"gaussian"`. The other marginals need
#' `"gaussian"`. A varying total, a [count_range()] and the other effects need
#' hazards and `"exact"`. So does `size = Inf`, except that a plain INAR also
#' takes `"cls"` and `"yule-walker"`. Above order 1 it is Alzaid and Al-Osh's,
#' an ARMA(p, p - 1), so its estimates are not those of Du and Li's AR(p).
#'
#' The last three methods have sandwich standard errors, which allow for counts
#' that are not normal and for correlated scores.
#'
#' Wald intervals for the model's own parameters need a long series, above all
#' with a latent process or another marginal; `vignette("methods")` has their
#' coverage. For a short one use [confint()][confint.renewal_fit],
#' [renewal_posterior()] or, for a quasi-likelihood, [renewal_boot()].
#'
#' Only some autoregressions correspond to a lifetime. If the estimate does not,
#' a local search finds the best one that does, and the fit has a note.
#'
#' @section The search:
#' The optimiser starts from moment estimates. Unless the maximum has small
#' standard errors and is close to those estimates, it also searches from a
#' fixed spread of other starts, until several in a row find nothing new.
#' `control$starts` searches from that many in full, here and in every later
#' refit. No random numbers are used. `latent_ar` is searched from -0.999 to
#' 0.999.
#'
#' @param y The counts, or a formula.
#' @param size The total that the counts are out of: one number, a value for
#'   each time, or a column of `data`; or `Inf` for no total. With
#'   `marginal = "poisson"` or `"negbin"` leave it out, and it is estimated.
#' @param order The order of a `"hazard"`, `"periodic"` or `"ar"` lifetime, from
#'   0. Order p has p + 1 hazards, or p with no total. `NULL` chooses it, and
#'   any of the effects and harmonics that are `NULL` too. Otherwise those are
#'   absent. With `fixed`, `start`, or another `lifetime`, `marginal` or
#'   `method`, nothing is chosen and `NULL` is order 1.
#' @param lifetime `"hazard"`; `"ar"`, for a pure autoregression as from
#'   [lifetime_arma()]; `"periodic"`, for hazards that differ by season; or
#'   `"nbinom"`, `"weibull"` or `"pareto"`.
#' @param marginal `"binomial"`, `"poisson"` or `"negbin"`; see
#'   [renewal_model()].
#' @param shock Whether to estimate a common shock, for overdispersed counts.
#'   `TRUE` is `"normal"`. With no total, `"gamma"` makes the arrivals negative
#'   binomial.
#' @param feedback With no total, whether the mean follows a level learnt from
#'   the past counts. It goes with a gamma shock or none, and no other effect.
#' @param latent Whether to estimate a latent AR(1) process, for slow swings
#'   that all units share.
#' @param zeros Whether to estimate a share of excess zeros.
#' @param init The distribution of the first time, `"stationary"` or
#'   `"frozen"`; see [renewalts-model]. The default is stationary wherever that
#'   is available.
#' @param index The column of times, bare or quoted, or a vector of them; or the
#'   columns that make up a time, as in `c(year, month)`. By default, the
#'   table's column of dates.
#' @param key The column or columns that tell several series apart. They are
#'   independent, and share the coefficients.
#' @param absent What a time with no row means: its count is `"missing"` or
#'   `"zero"`, or it is `"closed"` and no step at all. By default it is missing,
#'   but gaps that look like zeros or closures are an error.
#' @param extend With `key`, whether the times absent before or after a series'
#'   rows are filled too, out to the table's `"start"`, `"end"` or `"both"`. The
#'   default is `"none"`, or `"end"` with `absent = "zero"`.
#' @param running Whether the counts are running totals, whose increments are
#'   then fitted. By default the counts decide; see [renewalts-data].
#' @param skip The number of steps at the start of each series that are not
#'   fitted, and serve only lags. It puts fits with different lags on the same
#'   counts.
#' @param shut Whether an hour, weekday, month or step of a `period` at which
#'   every count is 0 is taken as a structural zero, and given a mean of 0. That
#'   time must have occurred too often for its zeros to be chance. By default it
#'   is done only where the harmonics are chosen.
#' @param weeks For an index such as `"2025-W07"`, whether its weeks are `"iso"`
#'   or `"us"`, the epidemiological weeks that begin on Sunday. By default the
#'   years that have a week 53 decide.
#' @param harmonics The number of sine and cosine pairs, for each `period`.
#' @param period The number of observations in a cycle, which need not be whole,
#'   or several. With an index it may name cycles of the calendar: `"day"`,
#'   `"week"` or `"year"`. By default it comes from the series or its index.
#' @param method `"auto"`, `"exact"`, `"gaussian"`, `"cls"` or `"yule-walker"`.
#' @param fixed Coefficients to hold, as a named vector. Fixing them all only
#'   evaluates the model.
#' @param start Starting values for some coefficients, as a named vector. They
#'   are tried as well as the usual starts, unless `control$starts` is 0.
#' @param control A list with any of `maxit` (200), the most iterations from one
#'   start; `tol` (`1e-8`), the gain in log-likelihood at which to stop; and
#'   `starts`, the number of further starts, 0 for a local search.
#' @param se `"robust"` or `"information"`; see "Standard errors".
#' @param formula,data A formula such as `count ~ x`, and a data frame, list or
#'   multivariate series that holds its variables.
#' @param ... For a formula, any of the other arguments, by name.
#' @return An object of class `renewal_fit`, which holds all that it needs and
#'   can be saved with [saveRDS()]. Its fields include the fitted `model`, the
#'   `method` used, `converged`, the series `y`, the `call`, each coefficient's
#'   `status` (`"estimated"`, `"boundary"`, `"unidentified"` or `"fixed"`),
#'   `notes` on the fit, the `candidates` if it was chosen, the `terms` and `df`
#'   of any `robust` errors, the package `version`, and for a Pareto lifetime
#'   the Hurst exponent `hurst`.
#' @seealso [summary.renewal_fit()] and [plot.renewal_fit()] to read a fit,
#'   [predict.renewal_fit()] to forecast, [renewal_check()] to test it, and
#'   [renewal_auto()] to choose the model.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(seattle ~ 1, rain, size = 7, index = week)
#' fit
#' predict(fit, n.ahead = 4)
#'
#' # The model of order 1, and nothing else
#' renewal_fit(rain$seattle, size = 7, order = 1)
#'
#' # No total, with negative binomial noise and a level that follows the counts
#' renewal_fit(ldeaths,
#'   size = Inf, order = 0, harmonics = 2, shock = "gamma", feedback = TRUE
#' )
#'
#' # A latent process, and a total that varies
#' renewal_fit(VanKilled ~ law, Seatbelts, size = Inf, order = 0, latent = TRUE)
#' renewal_fit(DriversKilled ~ law, Seatbelts, size = drivers, order = 1)
#' @export
renewal_fit <- function(y, ...) {
  UseMethod("renewal_fit", dispatch_on(y, ...))
}

#' @rdname renewal_fit
#' @export
renewal_fit.default <- function(y, size, order = NULL, lifetime = "hazard",
                                marginal = "binomial", shock = NULL,
                                harmonics = NULL, period = frequency(y),
                                method = "auto", fixed = NULL, start = NULL,
                                control = list(), ..., latent = NULL,
                                zeros = NULL, init = NULL, index = NULL,
                                key = NULL, absent = NULL, extend = NULL,
                                skip = 0, feedback = NULL, shut = NULL,
                                weeks = NULL, running = NULL, se = "robust") {
  check_no_dots(...)
  input <- series_input(y, given_columns(if (!missing(y)) y))
  if (missing(period)) period <- NULL
  settings <- setdiff(names(formals(set_up_fit)), c("input", "..."))
  fit_from(input, mget(settings), match.call())
}

#' @rdname renewal_fit
#' @export
renewal_fit.formula <- function(formula, data = NULL, size, ..., index = NULL,
                                key = NULL) {
  input <- formula_input(formula, data, given_columns(data), TRUE)
  named <- match.call(set_up_fit, as.call(c(quote(fit), list(NULL, ...))))
  fit_from(input, as.list(named)[-(1:2)], match.call())
}

# With no order, the model is chosen if it is one of those that the search
# knows.
fit_from <- function(input, arguments, call) {
  arguments <- Filter(Negate(is.null), arguments)
  usual <- function(name, ...) {
    value <- arguments[[name]] %||% ..1
    is.character(value) && isTRUE(pmatch(value, c(...)) > 0)
  }
  if (all(
    lengths(arguments[c("order", "fixed", "start")]) == 0,
    usual("lifetime", "hazard"), usual("marginal", "binomial"),
    usual("method", "auto", "exact")
  )) {
    return(do.call(auto_from, c(list(input, call), arguments), quote = TRUE))
  }
  setup <- do.call(set_up_fit, c(list(input), arguments), quote = TRUE)
  announce(run_fit(setup), call)
}
