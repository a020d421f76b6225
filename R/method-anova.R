#' Compare nested fits
#'
#' Likelihood ratio tests between fits to the same series, each against the one
#' before it. One of each pair must be a special case of the other: a lower
#' order, fewer covariates or harmonics, no shock, or more coefficients fixed.
#'
#' A shock of zero lies on the boundary, so a test that adds one is referred to
#' an equal mixture of chi-squared laws with `Df` and `Df` - 1 degrees of
#' freedom (Self and Liang 1987). So is one that makes a Poisson marginal
#' negative binomial, or frees a hazard that was fixed at 0 or 1; if several
#' such are added at once, the mixture is conservative.
#'
#' Exact and quasi-likelihood fits are never compared. Between Gaussian
#' quasi-likelihoods the p-value is only as good as the normal approximation to
#' the counts, and the table says so.
#'
#' @param object,... Two or more fits from [renewal_fit()].
#' @return A table of class `anova`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' plain <- renewal_fit(rain$seattle, size = 7)
#' seasonal <- update(plain, harmonics = 1, period = 52.18)
#' anova(plain, seasonal, update(seasonal, shock = TRUE))
#' @export
anova.renewal_fit <- function(object, ...) {
  fits <- lapply(list(object, ...), check_fit, "...")
  if (length(fits) < 2) {
    abort(
      "argument", "`anova()` needs at least two fits. Add one, as in ",
      "`anova(update(fit, order = 0), fit)`."
    )
  }
  check_same_kind(fits)
  if (!all(vapply(fits, function(fit) estimators[[fit$method]]$maximises, NA))) {
    stop_unsupported(
      "Least squares and Yule-Walker fits do not maximise a likelihood. ",
      "Refit with `method = \"exact\"` or \"gaussian\"."
    )
  }
  tests <- vapply(seq_along(fits)[-1], ratio_test, numeric(4), fits)
  tests <- cbind(NA, tests)
  table <- data.frame(
    vapply(fits, free_count, 0), vapply(fits, `[[`, 0, "loglik"),
    vapply(fits, stats::AIC, 0), tests[1, ], tests[2, ], tests[3, ]
  )
  quasi <- if (is_quasi(object)) "quasi-"
  names(table) <- c(
    "npar", paste0(quasi, c("logLik", "AIC")), "Df", "Chisq", "Pr(>Chisq)"
  )
  structure(table, class = c("anova", "data.frame"), heading = c(
    if (is_quasi(object)) {
      "Quasi-likelihood ratio tests (approximate: they assume normal counts)\n"
    } else {
      "Likelihood ratio tests\n"
    },
    paste0(seq_along(fits), ": ", vapply(fits, candidate_words, "")),
    if (any(tests[4, -1] == 1)) {
      "\nA null value on the boundary is tested against a chi-squared mixture."
    },
    ""
  ))
}

candidate_words <- function(fit) {
  held <- names(fixed_values(fit))
  paste0(fit_words(fit), if (length(held) > 0) {
    paste0(" (", listing(held, ""), " fixed)")
  })
}

# The degrees of freedom, statistic, p-value, and whether the null is on the
# boundary, for fit i against the one before.
ratio_test <- function(i, fits) {
  pair <- fits[c(i - 1, i)]
  pair <- pair[order(vapply(pair, free_count, 0))]
  small <- pair[[1]]
  large <- pair[[2]]
  if (!identical(as.vector(small$y), as.vector(large$y)) ||
    !identical(small$spec$size, large$spec$size)) {
    abort(
      "data", "Fits ", i - 1, " and ", i, " have different series or sizes. ",
      "Fit both to the same data."
    )
  }
  df <- free_count(large) - free_count(small)
  if (df == 0 || !is_nested(small, large)) {
    stop_unsupported(
      "Fits ", i - 1, " and ", i, " are not nested: neither is a special case ",
      "of the other with fewer coefficients. Compare them with `AIC()`."
    )
  }
  statistic <- 2 * (large$loglik - small$loglik)
  if (statistic < -1e-4) {
    warn(
      "convergence", "The larger of fits ", i - 1, " and ", i,
      " has the lower ",
      "likelihood, so it is not at its maximum. Raise its `control$starts`."
    )
  }
  boundary <- null_on_boundary(small, large)
  # Below the optimiser's tolerance the statistic is zero, which has positive
  # probability under the mixture.
  tail <- stats::pchisq(statistic, df - c(0, boundary), lower.tail = FALSE)
  c(df, max(statistic, 0), if (statistic > 1e-7) mean(tail) else 1, boundary)
}

is_nested <- function(small, large) {
  held <- fixed_values(large)
  same_held <- fixed_values(small)[names(held)] == held
  # A coefficient that the smaller model lacks is zero there.
  absent <- !names(held) %in% names(small$coefficients) & held == 0 &
    !names(held) %in% hazard_names(large)
  all(same_held %in% TRUE | absent) && nests_spec(small$spec, large$spec) &&
    nests_design(stack_series(small$series), stack_series(large$series))
}

nests_design <- function(small, large) {
  wanted <- cbind(
    small$x, (small$offset %||% 0) - (large$offset %||% numeric(nrow(large$x)))
  )
  left <- qr.resid(qr(cbind(1, large$x)), wanted)
  all(colSums(left^2) <= 1e-14 * colSums(wanted^2))
}

null_on_boundary <- function(small, large) {
  freed <- names(which(large$status != "fixed"))
  held <- fixed_values(small)
  strengths <- intersect(effect_fields(large$spec, "strength"), freed)
  added <- !strengths %in% effect_fields(small$spec, "strength") |
    held[strengths] %in% 0
  hazards <- intersect(hazard_names(large), freed)
  any(added, held[hazards] %in% 0:1) ||
    small$spec$marginal != large$spec$marginal
}
