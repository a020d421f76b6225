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
