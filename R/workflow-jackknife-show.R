# The standard errors, intervals and tests of a jackknife.

check_jackknife <- function(x, name = "x") {
  x <- check_object(
    x, name, "renewal_jackknife", "a jackknife from `renewal_boot()`"
  )
  x$fit <- check_fit(x$fit %||% stop_damaged("fit"))
  x
}

# A row for the lower limits and one for the upper.
jackknife_limits <- function(centre, estimates, level) {
  errors <- sqrt(rowSums(jackknife_deviations(estimates)^2))
  t(centre + outer(
    errors, stats::qt(interval_tails(level), ncol(estimates) - 1)
  ))
}

#' @export
vcov.renewal_jackknife <- function(object, ...) {
  object <- check_jackknife(object, "object")
  tcrossprod(jackknife_deviations(t(object$estimates)))
}

#' @export
confint.renewal_jackknife <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  x <- check_jackknife(object, "object")
  parm <- check_parm(if (!missing(parm)) parm, names(x$coefficients))
  limits <- jackknife_limits(x$coefficients, t(x$estimates), level)
  label_limits(t(limits)[parm, ], parm, interval_tails(level))
}

with_jackknife_tests <- function(table, x) {
  space <- fit_space(check_jackknife(x)$fit)
  statistic <- table$estimate / table$std.error
  statistic[table$term %in% space$names[!space$testable]] <- NA
  cbind(
    table, statistic, p.value = 2 * stats::pt(-abs(statistic), x$df.residual)
  )
}

#' @export
print.renewal_jackknife <- function(x, digits = 4, ...) {
  table <- generics::tidy(x, conf.int = TRUE)
  say(
    "Jackknife over ", counted(x$clusters, "cluster"),
    if (x$clusters > nrow(x$estimates)) c(" in ", nrow(x$estimates), " groups"),
    ", with t intervals on ", x$df.residual, " degrees of freedom"
  )
  cat("\n")
  values <- as.matrix(table[c(2, 3, 6, 7, 5)])
  dimnames(values) <- list(
    table$term, c("Estimate", "Std. Error", "2.5 %", "97.5 %", "Pr(>|t|)")
  )
  known <- !is.na(table$std.error)
  print(values[known, , drop = FALSE], digits = digits, na.print = "")
  if (!all(known)) {
    say(
      "No standard error for ", few(table$term[!known], 4, 4), ", which ",
      "cannot be estimated with some cluster left out."
    )
  }
  for (note in x$notes) say("Note: ", note, indent = 6)
  invisible(x)
}
