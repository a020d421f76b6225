#' Extract the parts of a fit
#'
#' @param object A fit from [renewal_fit()].
#' @param k The penalty for each coefficient.
#' @param ... For `AIC()` and `BIC()`, more fits; otherwise unused.
#' @return `coef()` gives every coefficient, fixed ones too. `vcov()` gives
#'   their covariance, with `NA` for those that are fixed, on the boundary or
#'   not identified. `nobs()` counts the observations that are not missing.
#'   `logLik()` gives the full log-likelihood of an exact fit, and for other
#'   methods the Gaussian quasi-likelihood at the estimate, labelled as such.
#'   `AIC()` and `BIC()` refuse to compare the two kinds, if the first argument
#'   is a fit from this package.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$new_york, size = 7, order = 1)
#' coef(fit)
#' vcov(fit)
#' logLik(fit)
#' AIC(fit, update(fit, order = 0))
#' @export
coef.renewal_fit <- function(object, ...) {
  check_fit(object, "object")$coefficients
}

#' @rdname coef.renewal_fit
#' @export
vcov.renewal_fit <- function(object, ...) {
  check_fit(object, "object")$vcov
}

#' @rdname coef.renewal_fit
#' @export
nobs.renewal_fit <- function(object, ...) {
  sum(is_observed(check_fit(object, "object")$series))
}

#' @rdname coef.renewal_fit
#' @export
logLik.renewal_fit <- function(object, ...) {
  fit <- check_fit(object, "object")
  structure(fit$loglik,
    df = free_count(fit), nobs = sum(is_observed(fit$series)),
    class = c(if (is_quasi(fit)) "renewal_quasi_loglik", "logLik")
  )
}

#' @export
print.renewal_quasi_loglik <- function(x, digits = getOption("digits"), ...) {
  cat(
    "'quasi-log Lik.' ", format(c(x), digits = digits), " (df=", attr(x, "df"),
    "; Gaussian quasi-likelihood)\n",
    sep = ""
  )
  invisible(x)
}

#' @rdname coef.renewal_fit
#' @export
AIC.renewal_fit <- function(object, ..., k = 2) {
  check_same_kind(list(object, ...))
  NextMethod()
}

#' @rdname coef.renewal_fit
#' @export
BIC.renewal_fit <- function(object, ...) {
  check_same_kind(list(object, ...))
  NextMethod()
}

# Least squares and ARIMA fits have normal likelihoods, as quasi-likelihood fits
# do. Any other model is taken to have a likelihood for counts.
check_same_kind <- function(objects) {
  normal <- vapply(objects, function(x) {
    if (inherits(x, "renewal_fit")) {
      is_quasi(check_fit(x))
    } else if (inherits(x, "glm")) {
      stats::family(x)$family == "gaussian"
    } else {
      inherits(x, c("lm", "Arima"))
    }
  }, NA)
  ours <- vapply(objects, inherits, NA, "renewal_fit")
  if (any(normal & ours) && !all(normal)) {
    stop_unsupported(
      "An exact likelihood and a quasi-likelihood cannot be compared. ",
      "Fit every model with `method = \"exact\"`, or every one without."
    )
  }
}

#' @export
formula.renewal_fit <- function(x, ...) {
  if (is_called_by("emmeans", c("qdrg", "qdrg.default"))) {
    stop_unsupported(
      "`qdrg()` would pair the formula's columns with the wrong coefficients. ",
      "Give the fit to `emmeans()` or `ref_grid()` itself."
    )
  }
  input <- check_fit(x, "x")$input
  formula <- fixed_formula(input)
  if (!is.null(input$random)) {
    formula[[3]] <- call("+", formula[[3]], call("(", input$random))
  }
  formula
}

fixed_formula <- function(input) {
  input$formula %||% stop_unsupported(
    "This fit was made from a series and has no formula. To add covariates, ",
    "fit `count ~ 1` with `data`."
  )
}

#' @export
terms.renewal_fit <- function(x, ...) {
  stats::terms(fixed_formula(check_fit(x, "x")$input))
}
