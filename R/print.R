#' Print and summarise a fit
#'
#' Both show the coefficients with their standard errors, what the model means
#' for the series, and any notes: estimates on the boundary, coefficients that
#' the data cannot fix, a failure to converge, or clear overdispersion.
#'
#' The covariates' standard errors are robust unless the fit was made with
#' `se = "information"`, and a line says from what clusters; see
#' [renewal_fit()].
#'
#' @param x,object A fit from [renewal_fit()].
#' @param digits Significant digits to print.
#' @param ... Unused.
#' @return `summary()` gives a list with the `fit`; the table of `coefficients`;
#'   `loglik`, `aic` and `bic`; the `notes`; `dispersion`, the mean squared
#'   Pearson residual; and the covariates' `ratios` with 95% Wald intervals,
#'   which are rate ratios with no total and odds ratios with one. Above order 0
#'   they are ratios of the arrivals, or of the hazards' odds, and a last column
#'   has the ratio that they lead to in the long run: of the mean, or of the
#'   odds of the share. The table tests a coefficient against zero only where
#'   zero means no effect and is not a boundary. `derived` has the renewal
#'   probability and mean lifetime, or with no total the mean count, and the
#'   lag-1 autocorrelation, each with its standard error by the delta method.
#'   With a gamma shock there is also `theta`, as in [MASS::glm.nb()]. With
#'   feedback at order 0, `ingarch` has the `intercept`, and the weights of the
#'   `past_obs` and the `past_mean`, in the recursion to which the mean settles
#'   at the covariates' means. `print()` returns `x` invisibly.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$seattle, size = 7, harmonics = 1, period = 52.18)
#' fit
#' summary(fit)
#' @export
summary.renewal_fit <- function(object, ...) {
  check_no_dots(...)
  object <- check_fit(object, "object")
  steps <- residual_steps(object)
  derived <- derived_table(object)
  structure(
    list(
      fit = object, coefficients = coefficient_table(object),
      loglik = stats::logLik(object), aic = stats::AIC(object),
      bic = stats::BIC(object),
      dispersion = mean(steps$pearson[checked_rows(object)]^2),
      notes = c(
        printed_notes(object, overdispersion_note(object, steps)), derived$note,
        wald_note(object)
      ),
      ratios = ratio_table(object),
      theta = if (object$spec$gamma) 1 / object$model$shock^2,
      derived = derived$table,
      ingarch = if (object$spec$feedback && object$spec$order == 0) {
        ingarch_weights(baseline_model(object))
      }
    ),
    class = "summary.renewal_fit"
  )
}

# The covariates' effects as ratios, with 95% Wald intervals.
ratio_table <- function(fit) {
  labels <- names(fit$design$centre) %||% character()
  ratios <- exp(cbind(fit$coefficients[labels], wald_limits(fit, labels, 0.95)))
  dimnames(ratios) <- list(labels, c(ratio_name(fit$spec), "2.5 %", "97.5 %"))
  if (fit$spec$order == 0 || length(labels) == 0) {
    return(ratios)
  }
  cbind(ratios, `Long run` = long_run_ratios(fit, labels))
}

# With no total the mean is in proportion to the arrivals. With one, this is the
# odds ratio of the long-run share, for a unit's rise through the covariate's
# mean: from 0 to 1, if the mean lies between.
long_run_ratios <- function(fit, labels) {
  slopes <- fit$coefficients[labels]
  if (is_open(fit$model)) {
    return(exp(slopes))
  }
  centre <- fit$design$centre
  below <- ifelse(centre > 0 & centre < 1, centre, 0.5)
  model <- baseline_model(fit)
  log_odds <- function(eta) {
    stats::qlogis(model_meaning(model_at_level(model, eta))[[1]])
  }
  exp(
    vapply((1 - below) * slopes, log_odds, 0) -
      vapply(-below * slopes, log_odds, 0)
  )
}

familiar_words <- function(x, digits) {
  c(
    if (!is.null(x$theta)) {
      paste("Negative binomial theta", number(x$theta, digits))
    },
    if (!is.null(x$ingarch)) {
      terms <- paste0(number(x$ingarch, digits), c("", " count", " mean"))
      paste("As an INGARCH(1, 1): next mean =", paste(terms, collapse = " + "))
    }
  )
}

coefficient_table <- function(fit) {
  estimate <- fit$coefficients
  se <- sqrt(diag(fit$vcov))
  testable <- fit_space(fit)$testable
  z <- ifelse(testable, estimate / se, NA_real_)
  table <- cbind(estimate, se, z, 2 * stats::pt(-abs(z), test_df(fit)))
  letter <- if (is.null(fit$robust)) "z" else "t"
  `colnames<-`(table, c(
    "Estimate", "Std. Error", sprintf(c("%s value", "Pr(>|%s|)"), letter)
  ))
}

#' @rdname summary.renewal_fit
#' @export
print.renewal_fit <- function(x, digits = 4, ...) {
  x <- check_fit(x, "x")
  print_heading(x)
  table <- rbind(
    significant(x$coefficients, digits),
    s.e. = error_words(x, digits)
  )
  colnames(table) <- names(x$coefficients)
  print(table, quote = FALSE, right = TRUE, print.gap = 2)
  # A model with noise of its own is seldom short of it, and dear to test.
  dispersion <- if (!any(effect_fields(x$spec, "noisy"))) overdispersion_note(x)
  print_footing(x, digits, printed_notes(x, dispersion))
  invisible(x)
}

#' @export
print.summary.renewal_fit <- function(x, digits = 4, ...) {
  fit <- check_fit(x$fit)
  cat(
    "Call:\n", paste0(utils::head(deparse(fit$call), 4), "\n"), "\n",
    sep = ""
  )
  print_heading(fit)
  values <- x$coefficients
  tested <- !is.na(values[, 3])
  table <- cbind(
    significant(values[, 1], digits), error_words(fit, digits),
    ifelse(tested, formatC(values[, 3], 2, format = "f"), ""),
    ifelse(tested, format.pval(values[, 4], max(digits - 2, 1)), "")
  )
  dimnames(table) <- dimnames(values)
  table <- table[, c(TRUE, TRUE, any(tested), any(tested)), drop = FALSE]
  print(table, quote = FALSE, right = TRUE, print.gap = 2)
  if (NROW(x$ratios) > 0) {
    cat("\n")
    ratios <- x$ratios
    ratios[] <- significant(ratios, digits)
    print(ratios, quote = FALSE, right = TRUE, print.gap = 2)
  }
  print_footing(fit, digits, x$notes, c(
    familiar_words(x, digits),
    paste("Mean squared Pearson residual", number(x$dispersion, digits))
  ), x$derived[, "Std. Error"])
  invisible(x)
}

error_words <- function(fit, digits) {
  ifelse(fit$status == "estimated",
    significant(sqrt(diag(fit$vcov)), max(digits - 1, 1)),
    paste0("(", fit$status, ")")
  )
}

print_heading <- function(fit) {
  missing <- sum(!is_observed(fit$series))
  hidden <- c(missing = missing, `in a range` = sum(is.na(fit$y)) - missing)
  hidden <- hidden[hidden > 0]
  say(fit_words(fit))
  say(
    if (all(fit$status == "fixed")) "Evaluated on " else "Fitted to ",
    counted(length(fit$y) - missing, marginal_of(fit$spec)$noun),
    if (is_bounded(fit$model)) {
      c(" out of ", size_words(joined(fit$series, "size")))
    },
    if (is_open(fit$model)) " with no total",
    if (is_keyed(fit)) c(" in ", big_number(length(fit$series)), " series"),
    if (length(hidden) > 0) {
      c(
        " (", toString(paste(vapply(hidden, big_number, ""), names(hidden))),
        ")"
      )
    },
    " by ", if (all(fit$status == "fixed") && !is_quasi(fit)) {
      "exact likelihood"
    } else {
      estimators[[fit$method]]$label
    },
    if (starts_differ(fit$spec)) ", from the frozen start"
  )
  for (line in fit_sentence(fit)) say(line)
  cat("\nCoefficients:\n")
}

print_footing <- function(fit, digits, notes, more = NULL, errors = NULL) {
  quasi <- if (is_quasi(fit)) "quasi-"
  two <- function(x) formatC(x, 2, format = "f")
  cat("\n")
  say(
    if (is_quasi(fit)) "Quasi-log-likelihood " else "Log-likelihood ",
    two(fit$loglik), ", ", quasi, "AIC ", two(stats::AIC(fit)), ", ", quasi,
    "BIC ", two(stats::BIC(fit))
  )
  say(
    meaning_words(baseline_model(fit), digits, baseline_words(fit), errors),
    indent = 2
  )
  if (!is.null(fit$hurst)) {
    say(
      "Hurst exponent ", number(fit$hurst, digits),
      if (fit$hurst > 0.5) " (long memory)" else " (short memory)"
    )
  }
  for (line in robust_words(fit)) say(line, indent = 2)
  if (!is.null(fit$candidates)) say(selection_words(fit), indent = 2)
  for (line in more) say(line, indent = 2)
  for (note in notes) say("Note: ", note, indent = 6)
}

printed_notes <- function(fit, dispersion) {
  c(
    if (!fit$converged) "The optimiser did not converge; see `control`.",
    fit$notes, persistence_note(fit), dispersion
  )
}

selection_words <- function(fit) {
  status <- fit$candidates$status
  others <- table(status[status != "ok"])
  paste0(
    "Chosen by ", if (is_quasi(fit)) "quasi-",
    sub("CC", "Cc", toupper(fit$criterion)), " from ",
    counted(length(status), "candidate"),
    if (length(others) > 0) {
      paste0(" (", toString(paste(others, names(others))), ")")
    },
    "; see `$candidates`"
  )
}

robust_words <- function(fit) {
  robust <- fit$robust
  if (is.null(robust)) {
    return(if (length(fit$design$centre) > 0 && fit$method == "exact") {
      "Standard errors are the likelihood's, and assume the model's dependence"
    })
  }
  all <- length(robust$terms) == length(fit$design$centre)
  paste0(
    "Standard errors of ",
    if (all) "the covariates" else few(robust$terms, 4, 4),
    " are robust, from ", robust$df + 1, if (!robust$by_series) {
      " stretches of time"
    } else if (length(fit$series) > robust$df + 1) {
      " groups of series"
    } else {
      " series"
    }, " (t on ", robust$df, " df)"
  )
}
