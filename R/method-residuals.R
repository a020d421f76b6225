#' One-step fitted values and residuals
#'
#' Each count is compared with its distribution given the counts before it; the
#' first, with the stationary distribution. A missing count has a fitted value
#' but no residual.
#'
#' @param object A fit from [renewal_fit()].
#' @param type `"pearson"`, the error over its standard deviation;
#'   `"response"`, the count less its fitted value; or `"quantile"`, Dunn and
#'   Smyth's randomised quantile residuals, which are independent standard
#'   normals under the true model and follow [set.seed()].
#' @inheritParams predict.renewal_fit
#' @return A `ts` as long as the data. If the distributions are approximate, its
#'   attribute `engine` says how.
#' @seealso [renewal_check()] for tests on the residuals.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$seattle, size = 7, shock = TRUE)
#' head(fitted(fit))
#' acf(residuals(fit))
#' qqnorm(residuals(fit, type = "quantile"))
#' @export
residuals.renewal_fit <- function(object, type = "pearson", engine = "auto",
                                  ...) {
  check_no_dots(...)
  object <- check_fit(object, "object")
  y <- as.vector(object$y)
  type <- check_choice(type, "type", c("pearson", "response", "quantile"))
  steps <- one_step(object, type == "quantile", engine = engine)
  along_fit(object, steps, switch(type,
    pearson = pearson_residuals(y, steps),
    response = y - steps$mean,
    quantile = quantile_residuals(steps)
  ))
}

#' @rdname residuals.renewal_fit
#' @export
fitted.renewal_fit <- function(object, engine = "auto", ...) {
  check_no_dots(...)
  object <- check_fit(object, "object")
  steps <- one_step(object, engine = engine)
  along_fit(object, steps, steps$mean)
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
