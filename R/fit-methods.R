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
#'   `AIC()` and `BIC()` refuse to compare the two kinds.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$new_york, size = 7)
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
  sum(!is.na(check_fit(object, "object")$y))
}

#' @rdname coef.renewal_fit
#' @export
logLik.renewal_fit <- function(object, ...) {
  structure(check_fit(object, "object")$loglik,
    df = sum(object$status != "fixed"), nobs = sum(!is.na(object$y)),
    class = c(if (is_quasi(object)) "renewal_quasi_loglik", "logLik")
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

is_quasi <- function(fit) {
  fit$method != "exact"
}

check_same_kind <- function(objects) {
  fits <- Filter(function(x) inherits(x, "renewal_fit"), objects)
  quasi <- vapply(lapply(fits, check_fit), is_quasi, NA)
  if (length(unique(quasi)) > 1) {
    stop_unsupported(
      "An exact likelihood and a quasi-likelihood cannot be compared. ",
      "Fit every model with the same `method`."
    )
  }
}

#' @export
formula.renewal_fit <- function(x, ...) {
  check_fit(x, "x")$design$covariates$formula %||% stop_unsupported(
    "This fit was made from a series and has no formula. To add covariates, ",
    "fit `count ~ 1` with `data`."
  )
}

#' @export
terms.renewal_fit <- function(x, ...) {
  stats::terms(stats::formula(x))
}

#' Refit with some settings changed
#'
#' The fit's own copy of its data is used, so the original need not be in scope.
#' It is looked for only if a new formula needs variables that the old did not.
#'
#' @param object A fit from [renewal_fit()].
#' @param formula. Changes to the formula, as in [stats::update.formula()].
#' @param ... Named arguments of [renewal_fit()], `y` and `data` included.
#' @param evaluate If `FALSE`, return the new call.
#' @return A fit.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(seattle ~ 1, data = rain, size = 7)
#' update(fit, . ~ . + new_york, shock = TRUE)
#' @export
update.renewal_fit <- function(object, formula., ..., evaluate = TRUE) { # nolint
  check_fit(object, "object")
  call <- object$call
  written <- match.call(expand.dots = FALSE)$...
  if (length(written) > sum(nzchar(names(written)))) {
    abort("argument", "Every change must be named, as in `order = 2`.")
  }
  for (name in names(written)) call[name] <- written[name]
  formula <- if (!missing(formula.)) {
    if (!inherits(formula., "formula")) {
      stop_argument("formula.", formula., "a formula, such as `. ~ . + x`")
    }
    stats::update(stats::formula(object), formula.)
  }
  call$formula <- formula %||% call$formula
  if (!check_flag(evaluate, "evaluate")) {
    return(call)
  }
  changes <- list(...)
  input <- updated_input(object, formula, changes, parent.frame())
  arguments <- object$arguments
  changes[c("y", "data")] <- NULL
  arguments[names(changes)] <- changes
  setup <- do.call(set_up_fit, c(list(input), arguments), quote = TRUE)
  announce(run_fit(setup), call)
}

updated_input <- function(fit, formula, changes, caller) {
  old <- fit$design$covariates
  if (!is.null(changes[["y"]])) {
    if (needs_new_data(fit$design)) {
      stop_unsupported("This fit has covariates, so change `data`, not `y`.")
    }
    return(series_input(changes[["y"]]))
  }
  if (!is.null(changes[["data"]])) {
    return(formula_input(formula %||% stats::formula(fit), changes[["data"]]))
  }
  if (is.null(formula)) {
    return(list(series = fit$y, name = "y", covariates = old))
  }
  # What the fit has not kept comes from the original data or the caller.
  kept <- environment(formula)
  environment(formula) <- list2env(as.list(kept), parent = caller)
  data <- old$data
  lacking <- setdiff(all.vars(formula), c(names(data), names(kept)))
  if (length(lacking) > 0) {
    original <- as_columns(in_data("data", eval(fit$call$data, caller)), "data")
    lacking <- intersect(lacking, names(original))
    data[lacking] <- original[lacking]
  }
  input <- formula_input(formula, data)
  if (length(input$series) == length(fit$y)) {
    input$series <- series_like(as.vector(input$series), fit$y)
  }
  input
}
