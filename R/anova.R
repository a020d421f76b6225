#' Compare nested fits
#'
#' Likelihood ratio tests between fits to the same series, each against the one
#' before it. One of each pair must be a special case of the other: a lower
#' order, fewer covariates or harmonics, an effect left out, one set of hazards
#' in place of a periodic lifetime, or more coefficients fixed. One fit alone
#' has its terms added in turn. If any fit has the frozen start, those for which
#' the start matters are refitted with it.
#'
#' If two fits differ only in covariates that have robust standard errors, the
#' p-value is that of the larger fit's Wald test, as in `summary()`. The column
#' `Wald` has its F statistic. Fit with `se = "information"` for the likelihood
#' ratio's own p-value.
#'
#' A shock, a random level or a share of excess zeros of 0 lies on the boundary,
#' so a test that adds one is referred to an equal mixture of chi-squared
#' distributions with `Df` and `Df` - 1 degrees of freedom (Self and Liang
#' 1987). The same mixture is used for a test of a Poisson marginal against a
#' negative binomial one, and of a hazard fixed at 0 or 1. If one test has
#' several such coefficients, the mixture is conservative.
#'
#' Without a latent process its coefficient `latent_ar` means nothing, so a test
#' that adds one has no chi-squared distribution. Its p-value is Davies's (1987)
#' upper bound over the range of `latent_ar`, and is conservative. A test that
#' adds feedback is bounded in the same way, over the range of its decay. Under
#' feedback a gamma shock of 0 still adds variance, so a fit without one is not
#' nested in a fit with one.
#'
#' Exact and quasi-likelihood fits are never compared. Between Gaussian
#' quasi-likelihoods the p-value is only as good as the normal approximation to
#' the counts, and the table says so.
#'
#' @param object,... Fits from [renewal_fit()].
#' @param test `"Chisq"` or `"LRT"`, which are the same, or `"none"` to leave
#'   out the p-values.
#' @references Self, S. G. and Liang, K.-Y. (1987). Asymptotic properties of
#'   maximum likelihood estimators and likelihood ratio tests under nonstandard
#'   conditions. *Journal of the American Statistical Association* 82, 605-610.
#'
#'   Davies, R. B. (1987). Hypothesis testing when a nuisance parameter is
#'   present only under the alternative. *Biometrika* 74, 33-43.
#' @return A table of class `anova`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' plain <- renewal_fit(rain$seattle, size = 7, order = 1)
#' seasonal <- update(plain, harmonics = 1, period = 52.18)
#' anova(plain, seasonal, update(seasonal, shock = TRUE))
#' @export
anova.renewal_fit <- function(object, ..., test = "Chisq") {
  fits <- lapply(list(object, ...), check_fit, "...")
  if (length(fits) == 1 && length(fits[[1]]$design$centre) > 0) {
    fits <- term_sequence(fits[[1]])
  }
  if (length(fits) < 2) {
    abort(
      "argument", "`anova()` needs at least two fits. Add one, as in ",
      "`anova(update(fit, order = 0), fit)`."
    )
  }
  check_same_kind(fits)
  check_maximised(fits)
  tested <- check_test(if (isFALSE(test)) "none" else test %||% "none")
  frozen <- any(vapply(fits, function(fit) is_frozen(fit$spec), NA))
  refitted <- frozen & vapply(fits, function(fit) {
    !is_frozen(fit$spec) && start_matters(fit$spec)
  }, NA)
  fits[refitted] <- lapply(fits[refitted], function(fit) {
    with_robust_errors(refit(fit, init = "frozen"))
  })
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
  table <- table[seq_len(5 + tested)]
  if (tested) {
    table <- with_robust_tests(table, fits, c(NA, fits[-length(fits)]))
  }
  structure(table,
    class = c("anova", "data.frame"),
    heading = c(
      if (is_quasi(object)) {
        paste(
          "Quasi-likelihood ratio tests (approximate: they assume normal",
          "counts)\n"
        )
      } else {
        "Likelihood ratio tests\n"
      },
      paste0(seq_along(fits), ": ", vapply(fits, candidate_words, "")),
      strwrap(c(
        if (any(refitted)) {
          paste(
            "Refitted with the frozen start, to match the others:",
            toString(which(refitted))
          )
        },
        if (tested) unique(null_words[tests[4, -1]]),
        if (!is.null(table$Wald)) robust_test_words
      ), 78, prefix = "", initial = "\n"),
      ""
    )
  )
}

candidate_words <- function(fit) {
  held <- names(fixed_values(fit))
  paste0(fit_words(fit), if (length(held) > 0) {
    paste0(" (", listing(held, ""), " fixed)")
  })
}

# The degrees of freedom, statistic, p-value, and which of `null_words`
# applies, for fit i against the one before.
ratio_test <- function(i, fits) {
  pair <- fits[c(i - 1, i)]
  pair <- pair[order(vapply(pair, free_count, 0))]
  small <- pair[[1]]
  large <- pair[[2]]
  if (!identical(observations(small), observations(large)) ||
    !identical(
      lapply(small$series, `[[`, "size"), lapply(large$series, `[[`, "size")
    ) ||
    (!marginal_of(small$spec)$chain &&
      !identical(small$spec$size, large$spec$size))) {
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
  null <- null_kind(small, large)
  # Below the optimiser's tolerance the statistic is zero, which has positive
  # probability under the mixture.
  tail <- function(df) stats::pchisq(statistic, df, lower.tail = FALSE)
  p <- if (statistic <= 1e-7) {
    1
  } else {
    switch(null,
      regular = tail(df),
      boundary = mean(tail(df - 0:1)),
      unidentified = davies_bound(statistic, df - 1)
    )
  }
  c(df, max(statistic, 0), p, match(null, names(null_words), 0))
}

is_nested <- function(small, large) {
  held <- fixed_values(large)
  same_held <- fixed_values(small)[names(held)] == held
  # A coefficient that the smaller model lacks is zero there.
  absent <- !names(held) %in% names(small$coefficients) & held == 0 &
    !names(held) %in% hazard_names(large)
  all(same_held %in% TRUE | absent) && nests_spec(small$spec, large$spec) &&
    nests_design(small, large)
}

nests_design <- function(small, large) {
  small <- stack_series(lapply(small$series, with_constants_in_x))
  large <- stack_series(lapply(large$series, with_constants_in_x))
  held <- function(data) {
    (data$offset %||% numeric(nrow(data$x))) + structural_zero_eta *
      (data$shut %||% 0)
  }
  wanted <- cbind(small$x, held(small) - held(large))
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

null_words <- c(
  boundary =
    "A null value on the boundary is tested against a chi-squared mixture.",
  unidentified = paste(
    "Without its effect, latent_ar or feedback_decay means nothing, so that",
    "test is no chi-squared one. Its p-value is Davies's upper bound."
  )
)

null_kind <- function(small, large) {
  freed <- names(which(large$status != "fixed"))
  for (effect in effects_of(large$spec)) {
    own <- names(effect$parameters)
    absent <- !effect$strength %in% effect_fields(small$spec, "strength") ||
      isTRUE(fixed_values(small)[effect$strength] == 0)
    if (length(own) > 1 && all(own %in% freed) && absent) {
      return("unidentified")
    }
  }
  if (null_on_boundary(small, large)) "boundary" else "regular"
}

# Davies (1987): the statistic is the largest over latent_ar of one with `df`
# degrees of freedom, and exceeds a value at most as often as it starts above it
# or crosses it. The scores at two values of latent_ar are as far apart as their
# atanh, and a little more near zero. A decay has half that range, so the bound
# holds for it too. A variance counts one side only.
davies_bound <- function(statistic, df) {
  length <- 2 * parameter_kinds["correlation", "upper"] + 0.5
  crossings <- length * sqrt(2 * statistic / pi) * stats::dchisq(statistic, df)
  min(
    stats::pchisq(statistic, df, lower.tail = FALSE) +
      crossings / (1 + (df == 1)), 1
  )
}

# A fit with none of its terms, and then with each added in turn.
term_sequence <- function(fit) {
  labels <- term_labels(fit)
  lapply(0:length(labels), function(k) {
    with_robust_errors(without_terms(fit, labels[seq_along(labels) > k]))
  })
}
