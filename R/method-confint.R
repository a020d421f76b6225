#' Confidence intervals for the coefficients
#'
#' A profile interval holds the values that a likelihood ratio test would not
#' reject, with the other coefficients estimated again at each. It stays inside
#' the coefficient's range and is valid for an estimate on the boundary. A Wald
#' interval is the estimate plus or minus a multiple of its standard error; it
#' can pass the range, and is `NA` where there is no standard error.
#'
#' @param object A fit from [renewal_fit()].
#' @param parm Names or positions of coefficients; by default all.
#' @param level The coverage, between 0 and 1.
#' @param method `"wald"`; or for an exact fit `"profile"`, which assumes that
#'   the model is right. By default a coefficient with a robust standard error
#'   has the Wald interval from Student's t, and any other of an exact fit has
#'   the profile.
#' @param ... Unused.
#' @return A matrix of lower and upper limits, `NA` for a fixed coefficient.
#' @seealso [renewal_boot()] for bootstrap intervals.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$seattle, size = 7, shock = TRUE, order = 1)
#' confint(fit)
#' confint(fit, "shock", method = "wald")
#' @export
confint.renewal_fit <- function(object, parm, level = 0.95, method = NULL,
                                ...) {
  check_no_dots(...)
  object <- check_fit(object, "object")
  estimate <- object$coefficients
  parm <- check_parm(if (!missing(parm)) parm, names(estimate))
  tails <- interval_tails(level)
  robust <- if (is.null(method)) object$robust$terms
  method <- method %||%
    if (is_quasi(object) || !is.null(object$priors)) "wald" else "profile"
  method <- check_choice(
    if (identical(method, "Wald")) "wald" else method, "method",
    c("profile", "wald")
  )
  if (method == "profile" && is_quasi(object)) {
    stop_unsupported(
      "A quasi-likelihood has no valid profile interval. Use ",
      "`method = \"wald\"`, or `renewal_boot()`."
    )
  }
  if (method == "profile" && !is.null(object$priors)) {
    stop_unsupported(
      "A posterior mode has no profile. Use `renewal_posterior()`."
    )
  }
  limits <- wald_limits(object, parm, level)
  profiled <- method == "profile" & !parm %in% robust
  limits[profiled, ] <- do.call(rbind, map_slowly(
    parm[profiled], "Profiling",
    function(name) profile_limits(name, object, stats::qnorm(tails[2]))
  ))
  label_limits(limits, parm, tails)
}

check_parm <- function(parm, labels) {
  if (is.null(parm)) {
    return(labels)
  }
  at <- if (is.numeric(parm)) {
    match(parm, seq_along(labels))
  } else if (is.character(parm)) {
    match(parm, labels)
  }
  if (length(at) == 0 || anyNA(at)) {
    stop_argument(
      "parm", parm, paste("names or positions among", listing(labels))
    )
  }
  labels[at]
}

interval_tails <- function(level) {
  level <- check_number(level, "level", 0, 1, open = c(TRUE, TRUE))
  (1 + c(-1, 1) * level) / 2
}

# Central intervals from a matrix with a draw in each row.
quantile_limits <- function(draws, parm, level) {
  parm <- check_parm(parm, colnames(draws))
  tails <- interval_tails(level)
  limits <- apply(
    draws[, parm, drop = FALSE], 2, stats::quantile, tails, na.rm = TRUE
  )
  label_limits(t(limits), parm, tails)
}

label_limits <- function(limits, parm, tails) {
  percent <- format(100 * tails, trim = TRUE, scientific = FALSE, digits = 3)
  matrix(limits, ncol = 2, dimnames = list(parm, paste(percent, "%")))
}
