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

# Wald tests between fits that differ in covariates, by their robust errors.

robust_test_words <- paste(
  "Where there is a Wald F statistic, the p-value is its own, from the robust",
  "standard errors."
)

# The `table`, whose last column has a p-value for each fit of `ones` against
# that of `others`. Robust tests take the place of those that they can.
with_robust_tests <- function(table, ones, others) {
  tests <- mapply(robust_test, ones, others)
  at <- !is.na(tests[1, ])
  if (!any(at)) {
    return(table)
  }
  last <- ncol(table)
  table[at, last] <- tests[2, at]
  kept <- attributes(table)[c("class", "heading")]
  table <- cbind(table[-last], Wald = tests[1, ], table[last])
  structure(table, class = kept[[1]], heading = c(
    kept[[2]], if (!is.null(kept[[2]])) strwrap(robust_test_words, 78)
  ))
}

# The F statistic and p-value of what the larger of two nested fits adds. NA
# unless that is only slopes, and some have robust errors.
robust_test <- function(one, other) {
  if (!inherits(one, "renewal_fit") || !inherits(other, "renewal_fit")) {
    return(c(NA, NA))
  }
  pair <- lapply(list(one, other), check_fit)
  pair <- pair[order(vapply(pair, free_count, 0))]
  large <- pair[[2]]
  count <- free_count(large) - free_count(pair[[1]])
  null <- if (count > 0 && !is.null(large$robust)) null_slopes(pair[[1]], large)
  labels <- colnames(null$contrasts)
  if (NROW(null$contrasts) != count || anyNA(large$vcov[labels, labels]) ||
    !any(labels %in% large$robust$terms)) {
    return(c(NA, NA))
  }
  away <- null$contrasts %*% (large$coefficients[labels] - null$values)
  covariance <- null$contrasts %*%
    tcrossprod(large$vcov[labels, labels], null$contrasts)
  statistic <- sum(away * solve(covariance, away))
  c(statistic / count, wald_p_value(large, labels, statistic, count))
}

# The `contrasts` of the large fit's slopes that the small one holds at those of
# some `values`.
null_slopes <- function(small, large) {
  free <- function(fit) {
    intersect(
      design_names(fit$series[[1]]), names(which(fit$status != "fixed"))
    )
  }
  offsets <- function(fit) lapply(fit$series, `[[`, "offset")
  if (all(free(small) %in% free(large)) &&
    identical(offsets(small), offsets(large))) {
    labels <- setdiff(free(large), free(small))
    values <- small$coefficients[labels]
    return(list(
      contrasts = `colnames<-`(diag(length(labels)), labels),
      values = replace(values, is.na(values), 0)
    ))
  }
  # The small design is some other part of the large one's span.
  columns <- function(fit) {
    data <- stack_series(lapply(fit$series, with_constants_in_x))
    held <- setdiff(colnames(data$x), free(fit))
    cbind(
      data$x[, held, drop = FALSE] %*% fit$coefficients[held] +
        (data$offset %||% 0),
      data$x[, free(fit), drop = FALSE]
    )
  }
  wide <- columns(large)
  narrow <- columns(small)
  narrow[, 1] <- narrow[, 1] - wide[, 1]
  within <- qr.coef(qr(cbind(1, wide[, -1])), narrow)[-1, , drop = FALSE]
  axes <- qr.Q(qr(within[, -1, drop = FALSE]), complete = TRUE)
  contrasts <- t(axes)[seq_len(nrow(axes)) >= ncol(narrow), , drop = FALSE]
  list(contrasts = `colnames<-`(contrasts, free(large)), values = within[, 1])
}
