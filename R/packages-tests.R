#' Tests from other packages
#'
#' Methods that make the tools of car, emmeans, lmtest, multcomp and sandwich
#' give the right answer for a fit, or an error. [renewalts-package] has a table
#' of what works.
#'
#' A test of covariates with robust standard errors is a Wald test on Student's
#' t or F, whichever of these tools makes it, and agrees with `summary()`.
#'
#' * `car::Anova()` tests each term of the formula, by likelihood ratio if the
#'   errors are the likelihood's, or as `test.statistic` says.
#' * `car::linearHypothesis()`, `car::deltaMethod()` and `multcomp::glht()`
#'   treat coefficients that are fixed, on the boundary or unidentified as
#'   known, and refuse a question about one of those. `deltaMethod()` gives
#'   normal intervals.
#' * `multcomp::glht()` reads a matrix by its column names, which may be those
#'   of `coef()` or of `model.matrix()`. The intercept is then as for emmeans,
#'   and may have no weight if there are several hazards and a total.
#' * `emmeans::emmeans()` works on the log or logit scale, with harmonics and
#'   effects at zero. With no total its means are long-run rates. With one they
#'   are hazards, and above order 0 the factor `hazard` tells them apart; for
#'   mean counts use [fitted(type = "marginal")][residuals.renewal_fit].
#' * `car::vif()` uses the covariance of the formula's slopes.
#' * `lmtest::waldtest()` compares fits that differ in covariates or harmonics.
#'   Other nulls are not a coefficient at zero inside its range; use
#'   [anova.renewal_fit()] for those.
#' * `lmtest::lrtest()` refuses to mix exact and quasi-likelihoods, or to test a
#'   latent process. On a boundary its p-value is conservative.
#' * `lmtest::coeftest()` tests every coefficient against zero, which for a
#'   hazard or a standard deviation is of no use.
#'
#' lmtest's `dwtest()`, `bgtest()` and its other tests of a linear model are
#' refused, and so are `forecast::checkresiduals(test = "BG")`,
#' `emmeans::qdrg(object = )` and `performance::check_collinearity()`.
#' sandwich's estimators stop, as a fit has no `estfun()`; use [renewal_boot()].
#'
#' `AIC()`, `BIC()` and `lrtest()` choose their method by the first model. If
#' that is from another package, as in `AIC(glm_fit, fit)`, nothing here can
#' notice a quasi-likelihood. Put the renewal fit first.
#'
#' @name renewalts-tests
#' @examplesIf requireNamespace("car", quietly = TRUE)
#' fit <- renewal_fit(VanKilled ~ law + log(PetrolPrice), Seatbelts,
#'   size = Inf, order = 1
#' )
#' car::Anova(fit)
#' car::deltaMethod(fit, "exp(law)")
NULL

asked_in <- function(fit, matrix) {
  labels <- names(fit$coefficients)
  matrix <- rbind(matrix)
  if (ncol(matrix) >= length(labels)) {
    labels[colSums(matrix != 0)[seq_along(labels)] > 0]
  }
}

# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method car::linearHypothesis
linearHypothesis.renewal_fit <- function(model, hypothesis.matrix, rhs = NULL,
                                         ..., vcov. = NULL) {
  if (!is.null(vcov.)) {
    return(NextMethod())
  }
  weights <- hypothesis.matrix
  if (is.character(weights)) {
    weights <- car::makeHypothesis(names(model$coefficients), weights, rhs)
  }
  known <- known_vcov(model, asked_in(model, weights))
  result <- NextMethod(vcov. = known)
  if (!is.null(result$Chisq)) {
    result[2, ncol(result)] <- wald_p_value(
      model, asked_in(model, weights), result$Chisq[2], result$Df[2]
    )
  }
  heading <- attr(result, "heading")
  attr(result, "heading") <- sub(
    "\nNote: Coefficient covariance[^\n]*\n", "", heading
  )
  result
}

#' @exportS3Method car::deltaMethod
deltaMethod.renewal_fit <- function(object, g., vcov. = NULL, ...,
                                    parameterNames = names(coef(object)),
                                    envir = parent.frame()) {
  estimate <- stats::coef(object)
  if (length(parameterNames) != length(estimate)) {
    stop_argument("parameterNames", parameterNames, paste(
      "a name for each of", listing(names(estimate))
    ))
  }
  asked <- names(estimate)[parameterNames %in% all.vars(parse(text = g.))]
  car::deltaMethod(
    stats::setNames(estimate, parameterNames), g.,
    given_vcov(object, vcov., asked), ...,
    envir = envir
  )
}

#' @exportS3Method car::Anova
Anova.renewal_fit <- function(mod, type = "II", test.statistic = NULL, ...) {
  check_no_dots(...)
  fit <- check_fit(mod, "mod")
  type <- check_choice(as.character(type), "type", c("II", "III", "2", "3"))
  marginal <- type %in% c("II", "2")
  wald <- check_choice(
    test.statistic %||%
      if (is_quasi(fit) || !is.null(fit$robust)) "Wald" else "LR",
    "test.statistic", c("LR", "Wald", "Chisq")
  ) != "LR"
  if (!wald) check_maximised(list(fit))
  labels <- term_labels(fit)
  tests <- vapply(labels, function(term) {
    above <- if (marginal) higher_terms(fit, term)
    if (wald) {
      wald_of_term(fit, term, above)
    } else {
      ratio_of_term(fit, term, above)
    }
  }, c(0, 0))
  p <- vapply(labels, function(term) {
    columns <- if (wald) term_columns(fit, term)
    wald_p_value(fit, columns, tests[1, term], tests[2, term])
  }, 0)
  table <- data.frame(tests[1, ], tests[2, ], p, row.names = labels)
  names(table) <- c(if (wald) "Chisq" else "LR Chisq", "Df", "Pr(>Chisq)")
  structure(table, class = c("anova", "data.frame"), heading = paste0(
    if (wald) "Wald" else "Likelihood ratio", " tests (Type ",
    if (marginal) "II" else "III", ")\n"
  ))
}

#' @exportS3Method lmtest::waldtest
waldtest.renewal_fit <- function(object, ..., vcov = NULL,
                                 test = c("Chisq", "F"), name = NULL) {
  fits <- compared_fits(object, ...)
  for (i in seq_along(fits)[-1]) check_wald_pair(fits[c(i - 1, i)])
  table <- do.call(lmtest::waldtest.default, c(fits, list(
    vcov = vcov, test = test, name = name %||% fit_name
  )))
  if (!is.null(vcov)) {
    return(table)
  }
  with_robust_tests(table, fits, c(NA, fits[-length(fits)]))
}

#' @exportS3Method lmtest::lrtest
lrtest.renewal_fit <- function(object, ..., name = NULL) {
  fits <- compared_fits(object, ...)
  check_same_kind(fits)
  memories <- lapply(fits, function(x) {
    if (inherits(x, "renewal_fit")) names(memory_effects(check_fit(x)$spec))
  })
  if (length(unique(lapply(memories, as.character))) > 1) {
    stop_unsupported(
      "The test of a latent process or feedback has no chi-squared ",
      "distribution. Use ",
      "`anova()`."
    )
  }
  table <- do.call(
    lmtest::lrtest.default, c(fits, list(name = name %||% fit_name))
  )
  if (is_quasi(object)) {
    attr(table, "heading")[1] <- "Quasi-likelihood ratio test (approximate)\n"
  }
  with_robust_tests(table, fits, c(NA, fits[-length(fits)]))
}

#' @exportS3Method lmtest::coeftest
coeftest.renewal_fit <- function(x, vcov. = NULL, df = NULL, ...) {
  table <- lmtest::coeftest.default(
    x, vcov., df %||% min(if (is.null(vcov.)) test_df(x), Inf), ...
  )
  if (is.null(df %||% vcov.)) {
    table[, 4] <- 2 * stats::pt(-abs(table[, 3]), test_df(x, rownames(table)))
  }
  table
}

#' @exportS3Method lmtest::coefci
coefci.renewal_fit <- function(x, parm = NULL, level = 0.95, vcov. = NULL,
                               df = NULL, ...) {
  if (is.null(df %||% vcov.)) {
    return(stats::confint(x, parm, level, "wald"))
  }
  lmtest::coefci.default(x, parm, level, vcov., df %||% Inf, ...)
}

# nolint end

# The terms that contain this one.
higher_terms <- function(fit, term) {
  has <- attr(stats::terms(fit), "factors") > 0
  own <- has[has[, term], , drop = FALSE]
  setdiff(colnames(has)[colSums(own) == nrow(own)], term)
}

ratio_of_term <- function(fit, term, above) {
  large <- without_terms(fit, above)
  small <- without_terms(fit, c(above, term))
  c(
    max(2 * (large$loglik - small$loglik), 0),
    free_count(large) - free_count(small)
  )
}

# What the term adds to the Wald statistic of those above it.
wald_of_term <- function(fit, term, above) {
  statistic <- function(terms) {
    columns <- term_columns(fit, terms)
    covariance <- known_vcov(fit, columns)[columns, columns, drop = FALSE]
    estimate <- fit$coefficients[columns]
    if (length(columns) > 0) sum(estimate * solve(covariance, estimate)) else 0
  }
  c(
    statistic(c(above, term)) - statistic(above),
    length(term_columns(fit, term))
  )
}

# lmtest takes a model, or the terms to drop from the one before, or a change to
# its formula. With none, the comparison is with no covariates.
compared_fits <- function(object, ...) {
  fits <- list(object, ...)
  if (length(fits) == 1) {
    random <- vapply(c(check_fit(object)$input$random), deparse1, "")
    model <- paste(c(". ~ 1", sprintf("(%s)", random)), collapse = " + ")
    fits[[2]] <- stats::as.formula(model)
  }
  for (i in seq_along(fits)[-1]) {
    change <- fits[[i]]
    if (is.numeric(change) || is.character(change)) {
      labels <- term_labels(fits[[i - 1]])
      terms <- if (is.numeric(change)) labels[change] else change
      if (!all(terms %in% labels)) {
        stop_argument("...", change, paste("terms among", listing(labels)))
      }
      change <- paste(c(". ~ .", terms), collapse = " - ")
    }
    if (is.character(change) || inherits(change, "formula")) {
      fits[[i]] <- update_on_same_rows(fits[[i - 1]], change)
    }
  }
  counts <- lapply(
    Filter(function(x) inherits(x, "renewal_fit"), fits), observations
  )
  if (length(unique(counts)) > 1) {
    abort(
      "data", "The fits are to different counts. Fit them to the same data."
    )
  }
  fits
}

fit_name <- function(x) {
  if (!inherits(x, "renewal_fit")) {
    return(deparse1(stats::formula(x)))
  }
  fit <- check_fit(x)
  paste0(
    if (!is.null(fit$input$formula)) paste0(deparse1(fit$input$formula), ": "),
    fit_words(fit)
  )
}

check_wald_pair <- function(pair) {
  pair <- lapply(pair, check_fit, "...")
  pair <- pair[order(vapply(pair, function(fit) length(fit$coefficients), 0))]
  dropped <- setdiff(
    names(pair[[2]]$coefficients), names(pair[[1]]$coefficients)
  )
  slopes <- design_names(pair[[2]]$series[[1]])
  if (!all(dropped %in% slopes) || !is_nested(pair[[1]], pair[[2]]) ||
    !identical(fixed_values(pair[[1]]), fixed_values(pair[[2]]))) {
    stop_unsupported(
      "`waldtest()` tests coefficients against zero, which is the right null ",
      "only between fits that differ in covariates or harmonics. Use `anova()`."
    )
  }
  known_vcov(pair[[2]], dropped)
}
