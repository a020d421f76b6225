#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' @importFrom generics forecast
#' @export
generics::forecast

#' @importFrom generics accuracy
#' @export
generics::accuracy

#' A fit as data frames
#'
#' Methods for the generics that broom and other table makers use.
#'
#' @param x A fit from [renewal_fit()].
#' @param conf.int Whether to add intervals; see [confint.renewal_fit()].
#' @param conf.level Their coverage.
#' @param conf.method `"wald"`, which is quick, and is cut to each coefficient's
#'   range; or `"confint"` for those that `confint()` gives by default. The
#'   second is the default for a fit with `se = "information"`.
#' @param exponentiate Whether to give the covariates and harmonics as odds or
#'   rate ratios. As in broom, their standard errors stay on the log scale.
#' @param data The data frame to which the columns are added; by default the
#'   fit's own variables, at every step. Its rows are matched by the index and
#'   key if the fit has them, and must otherwise be in the order fitted.
#' @param ... Ignored, as these generics require.
#' @return `tidy()` gives a row for each coefficient: `term`, `estimate`,
#'   `std.error`, `statistic` and `p.value`. `glance()` gives one row:
#'   `logLik`, `AIC`, `BIC`, `nobs`, `df`, `method`, `likelihood` (`"exact"` or
#'   `"quasi"`) and `converged`. `augment()` gives a row for each time, with
#'   `.time`, the count `.observed`, `.fitted`, the response residual `.resid`
#'   and the Pearson residual `.std.resid`, and the data's own times as
#'   `.index`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(seattle ~ new_york, data = rain, size = 7, order = 1)
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' head(augment(fit))
#' @export
tidy.renewal_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...,
                             exponentiate = FALSE, conf.method = NULL) {
  fit <- check_fit(x, "x")
  method <- check_choice(
    conf.method %||% if (fit$arguments$se == "robust") "wald" else "confint",
    "conf.method", c("wald", "confint")
  )
  limits <- function(level) {
    if (method == "confint") {
      return(stats::confint(fit, level = level))
    }
    space <- fit_space(fit)
    pmin(pmax(wald_limits(fit, space$names, level), space$least), space$most)
  }
  values <- coefficient_table(fit)
  table <- data.frame(rownames(values), values, row.names = NULL)
  names(table) <- c("term", "estimate", "std.error", "statistic", "p.value")
  with_tidy_options(
    table, design_names(fit$series[[1]]), conf.int, conf.level, exponentiate,
    limits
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

#' @rdname tidy.renewal_fit
#' @export
glance.renewal_fit <- function(x, ...) {
  x <- check_fit(x, "x")
  data.frame(
    logLik = x$loglik, AIC = stats::AIC(x), BIC = stats::BIC(x),
    nobs = stats::nobs(x), df = free_count(x), method = x$method,
    likelihood = if (is_quasi(x)) "quasi" else "exact", converged = x$converged
  )
}
