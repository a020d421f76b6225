#' The autocorrelation of a model
#'
#' Exact autocorrelations, autocovariances or partial autocorrelations, for
#' every model whose total does not vary.
#' With M units that renew with probability \eqn{\pi}, the
#' autocovariance is \eqn{M \pi (u_h - \pi)}; see [renewal_prob()] for
#' \eqn{u_h} and the time taken. The other marginals, no total and all
#' the effects are allowed for, the shock up to order 60.
#'
#' @param model A model, or a fit with no covariates or harmonics.
#' @param lag.max The last lag: at most 10 million, or 100,000 for partial
#'   autocorrelations.
#' @param type `"correlation"`, `"covariance"` or `"partial"`.
#' @return A vector named by lag, from 0 (from 1 if partial), as from
#'   [stats::ARMAacf()]. For a periodic lifetime, a matrix whose entry for
#'   season s and lag h relates a count in season s to the count h steps
#'   *later*.
#' @examples
#' model <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), size = 10)
#' renewal_acf(model, 5)
#' renewal_acf(model, 5, type = "partial")
#'
#' # Long memory
#' slow <- renewal_model(lifetime_pareto(1.5), size = 10)
#' renewal_acf(slow, 10000)[c("1", "100", "10000")]
#' @export
renewal_acf <- function(model, lag.max, type = "correlation") {
  model <- require_model(
    as_model(model, "renewal_acf"), "renewal_acf",
    c(effect_features, "open", "periodic", "unbounded")
  )
  lags <- check_lags(lag.max)
  type <- check_choice(type, "type", c("correlation", "covariance", "partial"))
  periodic <- "periodic" %in% names(model_features(model))
  if (type == "partial") {
    if (periodic) {
      stop_unsupported(
        "`type` = \"partial\" is not supported for a periodic lifetime. ",
        "Use \"correlation\" or \"covariance\"."
      )
    }
    check_count(lags, "lag.max", 1, 1e5)
  }
  covariance <- model_moments(model, lags)$covariance
  if (type == "partial") {
    return(by_lag(.Call(C_partial, as.vector(covariance)), 1L))
  }
  value <- if (type == "covariance") covariance else correlations_of(covariance)
  if (periodic) value else by_lag(as.vector(value))
}
