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

#' The levels of the series in a fit
#'
#' For a fit with a random level, such as `count ~ x + (1 | site)`, this gives
#' the mean and standard deviation of each series' level given its counts, at
#' the fitted coefficients. A level is a log rate ratio, or with a total a log
#' odds ratio, against a series whose level is 0.
#'
#' lme4 and glmmTMB report the mode of that distribution, which differs a little
#' from its mean where a series has few counts.
#'
#' @param object A fit from [renewal_fit()]. Any other model is passed to the
#'   `ranef()` that nlme, lme4 and glmmTMB share, which takes these fits too.
#' @param ... Passed on with such a model.
#' @return A data frame with a row for each series: its key, its `level`, and
#'   the level's `std.error`.
#' @examplesIf requireNamespace("MASS", quietly = TRUE)
#' fit <- renewal_fit(y ~ lbase + trt + (1 | subject), MASS::epil,
#'   size = Inf, order = 0
#' )
#' head(ranef(fit))
#' @export
ranef <- function(object, ...) {
  if (missing(object) || !has_other_ranef(object)) {
    return(ranef.renewal_fit(object, ...))
  }
  nlme::ranef(object, ...)
}

# Whether another package has given nlme's generic a method for this object.
has_other_ranef <- function(object) {
  isNamespaceLoaded("nlme") && !inherits(object, "renewal_fit") &&
    any(paste0("ranef.", .class2(object)) %in%
      names(asNamespace("nlme")[[".__S3MethodsTable__."]]))
}

#' @rdname ranef
#' @exportS3Method nlme::ranef
ranef.renewal_fit <- function(object, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  fit <- check_fit(object, "object")
  if (!fit$spec$level) {
    stop_unsupported(
      "`ranef()` needs a fit with a random level. Add a term such as ",
      "`(1 | site)` to the formula."
    )
  }
  levels <- bind_rows(map_slowly(fit_model_data(fit), "Series", function(x) {
    rbind(smoothed_states(x)$level)
  }))
  keyed_table(
    key_table(fit$series, 1), list(level = levels[, 1], std.error = levels[, 2])
  )
}

# `limits` is a function of the level. Only the terms that are `slopes` are
# exponentiated.
with_tidy_options <- function(table, slopes, conf.int, conf.level, exponentiate,
                              limits) {
  if (check_flag(conf.int, "conf.int")) {
    check_number(conf.level, "conf.level", 0, 1, open = c(TRUE, TRUE))
    limits <- unname(limits(conf.level))
    table$conf.low <- limits[, 1]
    table$conf.high <- limits[, 2]
  }
  if (check_flag(exponentiate, "exponentiate")) {
    slopes <- table$term %in% slopes
    columns <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
    table[slopes, columns] <- exp(table[slopes, columns])
  }
  table
}
