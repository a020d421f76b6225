#' The parametric bootstrap, and the jackknife over series
#'
#' Refits a model many times, to find the uncertainty of its estimates.
#'
#' The parametric bootstrap simulates series from the fit, with its covariates
#' and its pattern of missing counts, and fits the same model to each by the
#' same method. Counts that fall in a [count_range()] of the data are hidden in
#' the same way. Each search begins at the fit's own maxima, unless the fit was
#' given `control$starts`. After [set.seed()] the result is the same with or
#' without `cl`.
#'
#' @section The jackknife:
#' The bootstrap assumes that the model has the dependence within each series
#' right. The jackknife assumes only that clusters of series are independent of
#' each other. A fit's robust errors approximate it for the covariates; call it
#' for other clusters, for the model's own parameters, or for a `statistic`.
#' It refits with each of the G clusters left out. Its variance is (G - 1) / G
#' times the sum of squares of those estimates about their mean, and its tests
#' and intervals use Student's t with G - 1 degrees of freedom. Over 50 clusters
#' are dealt in turn into 50 groups, and each group is left out.
#'
#' A coefficient that cannot be estimated without some cluster, such as a level
#' of a factor for the series, has no standard error. There is a warning if
#' there are fewer than 10 clusters, or if a covariate's effect rests on one or
#' two of them, since the jackknife cannot then be trusted.
#'
#' Give the result to [renewal_effect()] for intervals on the scale of the
#' counts, or to `lmtest::coeftest()`.
#'
#' @param fit A fit from [renewal_fit()].
#' @param replicates For the bootstrap, the number of series to simulate.
#' @param statistic A function from a fit to named numbers. The refits that it
#'   is given have no standard errors.
#' @param method `"parametric"`, or `"jackknife"` for a fit with a key.
#' @param cluster For the jackknife, the columns whose series are left out
#'   together, bare or quoted. They may be any of the data's that are constant
#'   within each series. By default each series is a cluster.
#' @param x,object The result of `renewal_boot()`.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @inheritParams renewal_select
#' @inheritParams confint.renewal_fit
#' @return A list of class `renewal_boot`: `estimates`, a matrix with a row for
#'   each replicate; the statistic of the fit itself, as `coefficients`; and the
#'   number that `failed`, whose rows are `NA` and which give a warning.
#'   `confint()`
#'   gives percentile intervals and `vcov()` the covariance, both over the rest.
#'
#'   A jackknife also has the class `renewal_jackknife`, and can be saved. Its
#'   `estimates` have a row for each cluster left out. It has the degrees of
#'   freedom as `df.residual`, and its warnings as `notes`.
#'
#'   `tidy()` and `summary()` give a row for each coefficient, and `glance()`
#'   one row on the refits.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$seattle, size = 7, shock = TRUE, order = 1)
#' set.seed(1)
#' boot <- renewal_boot(fit, replicates = 50)
#' boot
#' plot(boot)
#'
#' renewal_boot(fit, 20, statistic = function(x) renewal_acf(x, 2)[-1])
#'
#' # Did a drug reduce seizures? Each of 59 patients is left out in turn.
#' if (requireNamespace("MASS", quietly = TRUE)) {
#'   trial <- renewal_fit(y ~ lbase + trt, MASS::epil,
#'     size = Inf, order = 0, key = subject
#'   )
#'   renewal_boot(trial, method = "jackknife")
#' }
#' @export
renewal_boot <- function(fit, replicates = 500, cl = NULL, statistic = coef,
                         method = "parametric", cluster = NULL) {
  fit <- check_fit(fit)
  estimate <- check_statistic(statistic, fit)
  method <- check_choice(method, "method", c("parametric", "jackknife"))
  cluster <- if (!missing(cluster)) {
    given_clusters(fit, substitute(cluster), cluster, parent.frame())
  }
  if (method == "jackknife") {
    if (!missing(replicates)) {
      stop_argument("replicates", replicates, "left out for the jackknife")
    }
    return(jackknife(fit, cluster, cl, statistic, estimate))
  }
  if (!is.null(cluster)) {
    stop_argument(
      "cluster", names(cluster), "left out for the parametric bootstrap",
      "Add `method = \"jackknife\"`."
    )
  }
  replicates <- check_count(replicates, "replicates", 2, 1e6)
  check_exogenous(fit, "The bootstrap")
  check_cluster(cl)
  rule <- hiding_rule(fit)
  seeds <- sample.int(.Machine$integer.max, replicates)
  results <- run_tasks(
    seeds, boot_replicate, cl, fit, RNGkind(), rule, statistic, names(estimate)
  )
  bad <- report_failures(results, "replicate")
  results[bad] <- list(rep(NA_real_, length(estimate)))
  structure(
    list(
      estimates = matrix(unlist(results), replicates,
        byrow = TRUE, dimnames = list(NULL, names(estimate))
      ),
      coefficients = estimate, failed = sum(bad), method = fit$method,
      slopes = design_names(fit$series[[1]])
    ),
    class = "renewal_boot"
  )
}

# Its value on the fit.
check_statistic <- function(statistic, fit) {
  wanted <- "a function from a fit to numbers, each with its own name"
  if (!is.function(statistic)) stop_argument("statistic", statistic, wanted)
  value <- tryCatch(statistic(fit), error = function(e) {
    stop_argument("statistic", statistic, wanted, conditionMessage(e))
  })
  if (length(value) == 0 || !is.numeric(value)) {
    stop_argument("statistic", value, wanted)
  }
  check_named(value, "statistic")
}

# The ranges in which the fit's data hide every count, in rising order.
hiding_rule <- function(fit) {
  rule <- unique(stats::na.omit(stack_ranges(fit$series) %||% matrix(0, 0, 2)))
  rule <- rule[order(rule[, 1]), , drop = FALSE]
  overlap <- any(rule[-1, 1] <= rule[-nrow(rule), 2])
  if (overlap || !all(is.na(rule_rows(rule, fit$y)))) {
    stop_unsupported(
      "The bootstrap must hide simulated counts as the data's were hidden, ",
      "and these ranges follow no fixed rule such as \"<5\". Use ",
      "`renewal_posterior()`."
    )
  }
  rule
}

# The row of the `rule` that hides each count, or NA.
rule_rows <- function(rule, y) {
  row <- findInterval(y, rule[, 1])
  ifelse(y <= c(-1, rule[, 2])[row + 1], row, NA_integer_)
}

boot_replicate <- function(seed, fit, kinds, rule, statistic, labels) {
  draw <- function(series, model_data) {
    y <- draw_like(model_data)
    y[is.na(imputed_counts(series))] <- NA
    rows <- rule_rows(rule, y)
    series$ranges <- range_rows(rule, rows)
    series$y[] <- replace(y, !is.na(rows), NA)
    series
  }
  series <- with_seed(seed, Map(draw, fit$series, fit_model_data(fit)), kinds)
  with_seed(seed, statistic_of(
    quick_refit(fit, series, fresh = TRUE), statistic, labels
  ), kinds)
}

#' @rdname renewal_boot
#' @export
confint.renewal_boot <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  quantile_limits(object$estimates, if (!missing(parm)) parm, level)
}

#' @rdname renewal_boot
#' @inheritParams tidy.renewal_fit
#' @export
tidy.renewal_boot <- function(x, conf.int = FALSE, conf.level = 0.95, ...,
                              exponentiate = FALSE) {
  table <- data.frame(
    term = names(x$coefficients), estimate = x$coefficients,
    std.error = sqrt(diag(stats::vcov(x))), row.names = NULL
  )
  if (!is.null(x$df.residual)) table <- with_jackknife_tests(table, x)
  with_tidy_options(
    table, x$slopes %||% design_names(x$fit$series[[1]]), conf.int, conf.level,
    exponentiate, function(level) stats::confint(x, level = level)
  )
}

#' @rdname renewal_boot
#' @export
summary.renewal_boot <- function(object, ...) {
  generics::tidy(object, conf.int = TRUE, ...)
}

#' @rdname renewal_boot
#' @export
glance.renewal_boot <- function(x, ...) {
  data.frame(
    method = if (is.null(x$df.residual)) "parametric" else "jackknife",
    refits = nrow(x$estimates), failed = x$failed,
    clusters = x$clusters %||% NA_integer_,
    df.residual = x$df.residual %||% NA_real_
  )
}

#' @rdname renewal_boot
#' @export
vcov.renewal_boot <- function(object, ...) {
  stats::cov(object$estimates, use = "complete.obs")
}

#' @rdname renewal_boot
#' @export
print.renewal_boot <- function(x, digits = 4, ...) {
  say(
    "Parametric bootstrap of ", estimators[[x$method]]$label, ": ",
    counted(nrow(x$estimates), "replicate"), ", ", x$failed, " failed"
  )
  cat("\n")
  print(cbind(
    Estimate = x$coefficients,
    Bias = colMeans(x$estimates, na.rm = TRUE) - x$coefficients,
    `Std. Error` = sqrt(diag(stats::vcov(x))), stats::confint(x)
  ), digits = digits)
  invisible(x)
}

#' @rdname renewal_boot
#' @export
plot.renewal_boot <- function(x, parm, ...) {
  parm <- check_parm(if (!missing(parm)) parm, colnames(x$estimates))
  if (length(parm) > 16) {
    stop_argument("parm", parm, "at most 16 coefficients, to fit on a page")
  }
  parm <- parm[colSums(!is.na(x$estimates[, parm, drop = FALSE])) > 0]
  limits <- stats::confint(x, parm)
  in_panels(length(parm),
    columns = ceiling(sqrt(length(parm))),
    for (name in parm) {
      bars <- graphics::hist(x$estimates[, name], breaks = 20, plot = FALSE)
      new_panel(list(
        xlim = range(bars$breaks, x$coefficients[name], limits[name, ]),
        ylim = c(0, max(bars$counts)),
        xlab = "Estimate", ylab = "Replicates", main = name
      ), ..., whole_y = TRUE)
      draw_bars(bars$mids, bars$counts, 0.94 * diff(bars$breaks))
      graphics::abline(
        v = c(x$coefficients[name], limits[name, ]), lty = c(1, 2, 2),
        col = ink$model
      )
    }
  )
  invisible(x)
}
