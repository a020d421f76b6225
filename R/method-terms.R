#' A fit's terms, and choosing among them
#'
#' The methods that [stats::step()] and other tools for regression models need.
#' They concern the formula: the hazards play the part of its intercept, and
#' harmonics and effects are not among its terms.
#'
#' `drop1()` holds a term's coefficients at zero, so every row of its table is
#' for the same counts, even if the term is a lag. When `step()` drops a lag it
#' keeps the rows too, by giving the new fit a `skip`.
#'
#' `model.matrix()` is the formula's, with an intercept. Its columns match
#' `coef()` by name and not by position; see [renewalts-tests].
#'
#' @param formula,object,fit A fit from [renewal_fit()].
#' @param scope The terms to drop or add, as in [stats::drop1()].
#' @param test `"none"`, or `"Chisq"` or `"LRT"` for likelihood ratio tests.
#'   A term with robust standard errors gets the p-value of its Wald test.
#' @param k The penalty for each coefficient.
#' @param scale,... Unused.
#' @return As for a [stats::glm()], with a row of the frame or matrix for each
#'   step of the fit, absent times included. The covariates are not centred.
#' @examples
#' fit <- renewal_fit(VanKilled ~ law + log(PetrolPrice), Seatbelts,
#'   size = Inf, order = 1
#' )
#' head(model.matrix(fit))
#' drop1(fit, test = "Chisq")
#' coef(step(fit, trace = 0))
#' @export
model.frame.renewal_fit <- function(formula, ...) {
  fit <- check_fit(formula, "formula")
  if (is_called_by("lmtest")) {
    stop_unsupported(
      "This test from lmtest fits a linear model to the formula, and would ",
      "report on that and not on this fit. Use `renewal_check()`, `anova()`, ",
      "or `Box.test()` on `residuals()`."
    )
  }
  data <- stack_series(fit$series)
  data$y <- with_ranges(data)
  if (is.null(fit$input$formula)) {
    return(data.frame(y = data$y))
  }
  terms <- stats::terms(fit)
  paired <- !is.null(fit$input$implied_size)
  frame <- data.frame(row.names = seq_along(data$y))
  frame[[deparse1(terms[[2]])]] <- if (paired) {
    cbind(data$y, data$size - data$y)
  } else {
    data$y
  }
  covariates <- if (!is.null(fit$design$recipe)) own_covariates(fit)$frame
  for (name in names(covariates)) frame[[name]] <- covariates[[name]]
  structure(frame, terms = terms)
}

#' @rdname model.frame.renewal_fit
#' @export
model.matrix.renewal_fit <- function(object, ...) {
  fit <- check_fit(object, "object")
  recipe <- fit$design$recipe
  x <- cbind(
    `(Intercept)` = rep(1, length(fit$y)),
    if (!is.null(recipe)) own_covariates(fit)$x
  )
  rownames(x) <- seq_len(nrow(x))
  structure(x, assign = c(0L, recipe$assign), contrasts = recipe$contrasts)
}

#' @rdname model.frame.renewal_fit
#' @export
df.residual.renewal_fit <- function(object, ...) {
  stats::nobs(object) - free_count(object)
}

#' @rdname model.frame.renewal_fit
#' @export
extractAIC.renewal_fit <- function(fit, scale = 0, k = 2, ...) {
  fit <- check_fit(fit)
  c(free_count(fit), check_number(k, "k", 0) * free_count(fit) - 2 * fit$loglik)
}

#' @rdname model.frame.renewal_fit
#' @export
drop1.renewal_fit <- function(object, scope, test = "none", k = 2, ...) {
  fit <- check_fit(object, "object")
  labels <- term_labels(fit)
  if (missing(scope)) {
    scope <- stats::drop.scope(stats::terms(fit))
  } else if (!is.character(scope)) {
    scope <- term_labels(updated_formula(fit, scope))
  }
  if (!all(scope %in% labels)) {
    stop_argument("scope", scope, paste("some of the terms", listing(labels)))
  }
  others <- map_slowly(
    scope, "Refitting", function(term) without_terms(fit, term)
  )
  single_term_table(fit, others, scope, test, k, "Single term deletions")
}

#' @rdname model.frame.renewal_fit
#' @export
add1.renewal_fit <- function(object, scope, test = "none", k = 2, ...) {
  fit <- check_fit(object, "object")
  if (missing(scope)) stop_missing("scope", "the terms to try, as a formula")
  if (!is.character(scope)) {
    scope <- stats::add.scope(stats::terms(fit), updated_formula(fit, scope))
  }
  others <- map_slowly(scope, "Refitting", function(term) {
    larger <- update_on_same_rows(fit, paste("~ . +", term))
    if (length(larger$y) != length(fit$y)) {
      stop_data(
        "scope", "has the term `", term,
        "`, whose lag costs rows. Leave those out of the fit with `skip`."
      )
    }
    larger
  })
  single_term_table(fit, others, scope, test, k, "Single term additions")
}

term_labels <- function(x) {
  attr(stats::terms(x), "term.labels")
}

term_columns <- function(fit, terms) {
  owners <- term_labels(fit)[fit$design$recipe$assign]
  names(fit$design$centre)[owners %in% terms]
}

without_terms <- function(fit, terms) {
  columns <- term_columns(fit, terms)
  if (length(columns) == 0) {
    return(fit)
  }
  fixed <- fit$spec$fixed
  fixed[columns] <- 0
  refit(fit, fixed = fixed)
}

check_test <- function(test, choices = c("none", "Chisq", "LRT")) {
  check_choice(test, "test", choices) != "none"
}

check_maximised <- function(fits) {
  maximised <- vapply(fits, function(x) estimators[[x$method]]$maximises, NA)
  if (!all(maximised)) {
    stop_unsupported(
      "Least squares, Yule-Walker and posterior modes do not maximise a ",
      "likelihood. Refit with `method = \"exact\"` or \"gaussian\"."
    )
  }
}

single_term_table <- function(fit, others, labels, test, k, heading) {
  check_maximised(list(fit))
  criteria <- vapply(c(list(fit), others), stats::extractAIC, c(0, 0), k = k)
  df <- c(NA, abs(criteria[1, -1] - criteria[1, 1]))
  table <- data.frame(
    Df = df, AIC = criteria[2, ], row.names = c("<none>", labels)
  )
  if (check_test(test)) {
    table$LRT <- c(NA, 2 * abs(vapply(others, `[[`, 0, "loglik") - fit$loglik))
    table$`Pr(>Chi)` <- stats::pchisq(
      table$LRT, ifelse(df > 0, df, NA),
      lower.tail = FALSE
    )
  }
  table <- structure(table, class = c("anova", "data.frame"), heading = c(
    paste0(heading, if (is_quasi(fit)) ", by quasi-likelihood"), "\nModel:",
    deparse1(stats::formula(fit))
  ))
  if (!check_test(test)) {
    return(table)
  }
  with_robust_tests(table, c(NA, others), list(fit))
}
