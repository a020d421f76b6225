#' One-step fitted values and residuals
#'
#' Each count is compared with its distribution given the counts before it. The
#' first count is compared with the distribution of the first time. A missing
#' count has a fitted value but no residual. A count in a [count_range()] is
#' drawn from its distribution within the range, following [set.seed()].
#'
#' `fitted(type = "marginal")` instead gives the exact mean at each time given
#' the covariates alone, averaged over the shock, the latent process, excess
#' zeros and any random level. With `newdata` it is a counterfactual: what the
#' series would have averaged with other covariates.
#'
#' @param object A fit from [renewal_fit()].
#' @param type For `fitted()`, `"one-step"` or `"marginal"`. For
#'   `residuals()`, `"pearson"`, the error over its standard deviation;
#'   `"response"`, the count less its fitted value; or `"quantile"`, Dunn and
#'   Smyth's randomised quantile residuals, which are independent standard
#'   normals under the true model and follow [set.seed()].
#' @param newdata Columns that replace the fit's covariates. Its rows are
#'   matched by the index and key if it has them, and otherwise are those of the
#'   data. One row serves for all.
#' @inheritParams predict.renewal_fit
#' @return A `ts` as long as the data; with a `key`, a data frame of the key,
#'   the `index` or `time`, and `fitted` or `residual`. If the distributions are
#'   approximate, its attribute `engine` says how.
#' @seealso [renewal_check()] for tests on the residuals.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$seattle, size = 7, shock = TRUE, order = 1)
#' head(fitted(fit))
#' acf(residuals(fit))
#' qqnorm(residuals(fit, type = "quantile"))
#'
#' # Deaths averted by the seat belt law
#' belts <- renewal_fit(DriversKilled ~ law, Seatbelts, Inf, order = 1)
#' without <- fitted(belts, type = "marginal", newdata = data.frame(law = 0))
#' sum(without - fitted(belts, type = "marginal"))
#' @export
residuals.renewal_fit <- function(object, type = "pearson", engine = "auto",
                                  ...) {
  check_no_dots(...)
  object <- check_fit(object, "object")
  type <- check_choice(type, "type", c("pearson", "response", "quantile"))
  steps <- residual_steps(object, type == "quantile", engine, identity)
  with_engine(steps, along_series(object, name = "residual", switch(type,
    pearson = steps$pearson,
    response = steps$counts - steps$mean,
    quantile = quantile_residuals(steps)
  )))
}

#' @rdname residuals.renewal_fit
#' @export
fitted.renewal_fit <- function(object, engine = "auto", ..., type = "one-step",
                               newdata = NULL) {
  check_no_dots(...)
  object <- check_fit(object, "object")
  if (check_choice(type, "type", c("one-step", "marginal")) == "marginal") {
    check_engine(engine)
    return(along_series(object, marginal_fitted(object, newdata), "fitted"))
  }
  if (!is.null(newdata)) {
    stop_argument(
      "newdata", newdata, "NULL for one-step fitted values",
      "For a counterfactual, add `type = \"marginal\"`."
    )
  }
  steps <- one_step(object, engine = engine)
  with_engine(steps, along_series(object, steps$mean, "fitted"))
}

marginal_fitted <- function(fit, newdata) {
  check_exogenous(fit, "The mean given the covariates alone")
  series_means(
    fit, if (is.null(newdata)) fit$series else replaced_series(fit, newdata)
  )
}

series_means <- function(fit, series) {
  unlist(lapply(fit_model_data(fit, series), function(model_data) {
    check_eta(model_data$eta, "newdata")
    marginal_means(model_data)
  }))
}

with_engine <- function(steps, values) {
  if (steps$engine != "exact") attr(values, "engine") <- steps$engine
  values
}

# From the nearer tail, and on logarithms, so that an outlier stays finite.
quantile_residuals <- function(steps) {
  u <- stats::runif(length(steps$mean))
  tail <- function(beyond, share) {
    own <- log(share) + steps$log_prob
    ifelse(beyond > 0, log(beyond + exp(own)), own)
  }
  lower <- tail(steps$summary[, "below"], u)
  upper <- tail(steps$summary[, "above"], 1 - u)
  stats::qnorm(pmin(lower, upper), log.p = TRUE) * ifelse(lower < upper, 1, -1)
}
