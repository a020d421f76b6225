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
