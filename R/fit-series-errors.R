# Whether the series of a keyed fit differ more than its standard errors allow.

# The columns of the design that belong to one of so many `clusters` of series:
# those of terms with a factor of the key that has a level for each cluster.
own_columns <- function(fit, clusters = length(fit$series)) {
  recipe <- fit$design$recipe
  if (is.null(recipe)) {
    return(character())
  }
  reads <- attr(recipe$terms, "factors")
  own <- vapply(rownames(reads), function(variable) {
    length(recipe$levels[[variable]]) >= clusters &&
      any(all.vars(str2lang(variable)) %in% names(fit$input$keys))
  }, NA)
  names(fit$design$centre)[(colSums(reads[own, , drop = FALSE]) > 0)[
    recipe$assign
  ]]
}

# The standard errors of the shared slopes, by the likelihood and by the
# sandwich estimator with each series as a cluster. NULL if there are none, or
# if there are too few series to compare.
series_errors <- function(fit) {
  count <- length(fit$series)
  estimated <- names(which(fit$status == "estimated"))
  shared <- setdiff(
    intersect(design_names(fit$series[[1]]), estimated), own_columns(fit)
  )
  if (count < 3 || length(shared) == 0 || fit$method != "exact") {
    return(NULL)
  }
  problem <- fit_problem(fit)
  scores <- filter_objective(problem, "search", each = TRUE)(
    to_theta(problem$space, fit$coefficients), TRUE
  )$by_coefficient
  moves <- scores[, estimated, drop = FALSE] %*%
    fit$vcov[estimated, shared, drop = FALSE]
  cbind(
    Likelihood = sqrt(diag(fit$vcov))[shared],
    `By series` = sqrt(colSums(moves^2) * count / (count - 1))
  )
}

# A standard error is much too small if the series imply one this many times as
# large, at which a 5% test rejects 12% of the time, and if a right one would
# fall so short with a chance under `p`.
small_errors <- c(ratio = 1.25, p = 0.02)

series_errors_note <- function(errors, count) {
  ratios <- errors[, 2] / errors[, 1]
  chance <- stats::pchisq((count - 1) * ratios^2, count - 1, lower.tail = FALSE)
  small <- which(
    ratios > small_errors[["ratio"]] &
      chance < small_errors[["p"]] / length(ratios)
  )
  if (length(small) > 0) {
    paste0(
      "The likelihood's standard errors are too small for ",
      few(rownames(errors)[small], 4, 4), ": the differences between the ",
      "series imply errors up to ", number(max(ratios), 2), " times as large. ",
      "The series are more dependent than the model allows. Use ",
      "`renewal_boot(method = \"jackknife\")`."
    )
  }
}
