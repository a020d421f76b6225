# The jackknife over the series of a fit, or over clusters of them.

# With fewer clusters than this, a standard error is itself uncertain by a
# quarter or more, and t intervals hold only if the clusters are alike.
least_clusters <- 10

# A cluster with this share of the information on a coefficient is one of at
# most two that decide it.
most_cluster_share <- 0.4

jackknife <- function(fit, cluster, cl, statistic, estimate) {
  # The number of each series' cluster.
  codes <- if (is_keyed(fit)) key_codes(cluster %||% key_table(fit$series, 1))
  if (length(unique(codes)) < 2) {
    stop_unsupported(
      "The jackknife leaves out whole series, so it needs at least two ",
      "clusters of them. Fit several series with `key`, or for one use ",
      "`method = \"parametric\"`."
    )
  }
  clusters <- match(codes, unique(codes))
  groups <- (clusters - 1) %% cluster_counts[["most"]] + 1
  results <- run_tasks(
    seq_len(max(groups)), leave_out, cl, fit, groups, statistic, names(estimate)
  )
  bad <- which(failed(results))
  if (length(bad) > 0) {
    abort(
      "numerical", "The jackknife needs every refit, and the one without ",
      key_words(fit$series[[match(bad[1], groups)]]$key), " failed: ",
      conditionMessage(results[[bad[1]]])
    )
  }
  join <- function(field) do.call(rbind, lapply(results, `[[`, field))
  lost <- unique(joined(results, "lost"))
  estimates <- join("value")
  estimates[, colnames(estimates) %in% lost] <- NA
  notes <- jackknife_notes(fit, groups, own_columns(fit, max(clusters)))
  for (note in notes) warn("jackknife", note)
  new_object(class = c("renewal_jackknife", "renewal_boot"), list(
    estimates = estimates, coefficients = estimate, failed = 0L,
    method = fit$method, df.residual = max(groups) - 1,
    clusters = max(clusters), refits = join("coefficients"), fit = fit,
    notes = notes
  ))
}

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

# Each series' values of the columns that the user's `expression` names. The
# fit's original data are looked for only if it has not kept them.
given_clusters <- function(fit, expression, value, caller) {
  named <- if (is_bare(expression, "key")) all.vars(expression)
  columns <- c(as.list(fit$input$keys), kept_columns(fit, list(named), caller))
  if (length(named) == 0 || !all(named %in% names(columns))) {
    named <- tryCatch(value, error = function(e) named)
    columns <- c(
      columns, kept_columns(fit, list(if (is.character(named)) named), caller)
    )
  }
  if (is.null(named)) {
    return(NULL)
  }
  if (!is.character(named) || !all(named %in% names(columns))) {
    stop_argument("cluster", named, "columns of the fit's data")
  }
  lapply(stats::setNames(nm = named), function(name) {
    values <- lapply(fit$series, function(series) {
      unique(columns[[name]][stats::na.omit(series$rows)])
    })
    if (any(lengths(values) != 1)) {
      stop_argument("cluster", name, "constant within each series")
    }
    bind_keys(values)
  })
}

statistic_of <- function(fit, statistic, labels) {
  # A worker has the package loaded, but a user's function looks for it
  # attached.
  if (!"package:renewalts" %in% search()) withr::local_package("renewalts")
  value <- statistic(fit)
  if (!is.numeric(value) || !identical(names(value), labels) || anyNA(value)) {
    stop_argument(
      "statistic", value, paste("a function that always gives", listing(labels))
    )
  }
  value
}

# The refit without one group. Slopes that only this group determined are held
# at their estimates. They and whatever is confounded with them are `lost`.
leave_out <- function(group, fit, groups, statistic, labels) {
  series <- fit$series[groups != group]
  aliases <- design_aliases(free_design(fit, series))
  fit$spec$fixed[aliases$held] <- fit$coefficients[aliases$held]
  refit <- quick_refit(fit, series)
  baseline <- names(lifetime_parameters(fit$spec))
  list(
    value = with_private_stream(statistic_of(refit, statistic, labels)),
    coefficients = refit$coefficients,
    lost = c(aliases$lost, if ("" %in% aliases$lost) {
      if (is_open(fit$model)) "arrivals" else baseline
    })
  )
}

# A matrix with the cross-products of the intercept, named "", and the columns
# whose slopes were estimated. The series' own columns come last.
free_design <- function(fit, series = fit$series) {
  data <- stack_series(series)
  x <- weighted_rows(data, is_observed(series), 1)
  labels <- design_names(data)
  colnames(x) <- c("", labels)
  free <- which(fit$status[labels] != "fixed")
  x[, c(1, 1 + free[order(labels[free] %in% own_columns(fit))]), drop = FALSE]
}

# The columns that are combinations of those before them, as `held`; and those
# with every column that enters such a combination, as `lost`.
design_aliases <- function(x) {
  x <- x / rep(pmax(sqrt(colSums(x^2)), 1e-150), each = nrow(x))
  parts <- qr(x)
  held <- parts$pivot[-seq_len(parts$rank)]
  weights <- abs(qr.coef(parts, x[, held, drop = FALSE]))
  list(
    held = colnames(x)[held],
    lost = colnames(x)[c(held, which(rowSums(weights, na.rm = TRUE) > 1e-7))]
  )
}

# The clusters' `own` columns are not expected to have a standard error.
jackknife_notes <- function(fit, groups, own) {
  shares <- largest_shares(fit, groups, own)
  resting <- names(which(shares > max(most_cluster_share, 1.5 / max(groups))))
  c(
    if (max(groups) < least_clusters) {
      paste0(
        "With only ", max(groups), " clusters the jackknife cannot be ",
        "trusted. It needs about ", least_clusters, " or more."
      )
    },
    if (length(resting) > 0) {
      paste0(
        "The effect of ", listing(resting), " rests on one or two clusters, ",
        "so no standard error for it can be trusted. It needs more clusters ",
        "in which that covariate differs from the rest."
      )
    }
  )
}

# For each shared slope, the largest share that one group has of the column's
# sum of squares after the other columns are regressed out. That is the group's
# partial leverage.
largest_shares <- function(fit, groups, own) {
  x <- free_design(fit)
  scale <- sqrt(colSums(x^2))
  inverse <- chol2inv(qr.R(qr(x / rep(scale, each = nrow(x)), tol = 0))) / scale
  data <- stack_series(fit$series)
  seen <- is_observed(fit$series)
  vapply(setdiff(colnames(x), c("", own)), function(name) {
    weights <- inverse[, match(name, colnames(x))]
    slopes <- 0 * fit$coefficients[design_names(data)]
    slopes[colnames(x)[-1]] <- weights[-1]
    left <- seen * (weights[1] + design_product(data, slopes))
    max(proportions(rowsum(left^2, rep(groups, data$counts))))
  }, 0)
}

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
