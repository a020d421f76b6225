#' Forecast and simulate from a posterior
#'
#' As for a fit, but mixed over the draws, so that the coefficients' uncertainty
#' is included. The exact distributions of all the draws are averaged where that
#' takes seconds, and otherwise paths are simulated from each.
#'
#' @param object A posterior from [renewal_posterior()].
#' @param engine `"auto"`, `"exact"` or `"simulated"`.
#' @inheritParams predict.renewal_fit
#' @inheritParams renewal_sim
#' @param n The length of each series; by default that of the data.
#' @return What [predict.renewal_fit()] and [simulate()][renewal_sim] give for a
#'   fit. Each simulated series has a draw of its own, which all its keys share.
#'   A forecast's `fitted` means are those of the fit.
#' @examples
#' fit <- renewal_fit(discoveries[1:15], size = Inf, order = 0, shock = "gamma")
#' post <- renewal_posterior(fit, draws = 200)
#' predict(post, n.ahead = 2)
#' simulate(post, nsim = 3, n.ahead = 2)
#' @export
predict.renewal_posterior <- function(object, n.ahead = 1, newdata = NULL,
                                      level = c(80, 95), pmf = TRUE,
                                      engine = "auto", ..., size = NULL,
                                      cumulative = FALSE) {
  check_no_dots(...)
  x <- check_posterior(object)
  series_ahead <- fit_series_ahead(
    x$fit, if (!missing(n.ahead)) list(n.ahead), newdata, size
  )
  forecast <- forecast_series(
    x$fit, series_ahead, level, if (!missing(pmf)) check_flag(pmf, "pmf"),
    engine, cumulative, x$draws
  )
  forecast$method <- paste0(forecast$method, ", mixed over its posterior")
  forecast
}

#' @rdname predict.renewal_posterior
#' @export
simulate.renewal_posterior <- function(object, nsim = 1, seed = NULL,
                                       n = length(object$fit$y), ...,
                                       n.ahead = NULL, newdata = NULL,
                                       size = NULL) {
  check_no_dots(...)
  x <- check_posterior(object)
  simulate_fit(
    x$fit, nsim, seed, if (!missing(n)) n, n.ahead, newdata, size, x$draws
  )
}
