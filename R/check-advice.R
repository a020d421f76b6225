# What a fit leaves unexplained, and what to try next. Advice names only what
# the fit's model can be given.

# The test is made only if the residuals vary too much at all. A
# quasi-likelihood fit is screened by its linear predictor, which is quicker.
overdispersion_note <- function(fit, steps = NULL) {
  rows <- checked_rows(fit)
  residuals <- if (is.null(steps) && is_quasi(fit)) {
    pearson_residuals(as.vector(fit$y), quick_moments(fit))
  } else {
    (steps %||% residual_steps(fit))$pearson
  }
  # No test rejects at under a third of a normal sample's standard error.
  least <- 1 + sqrt(2 / length(rows)) / 3
  if (identical(fit$spec$size, 1) || length(rows) < 3 ||
    !isTRUE(mean(residuals[rows]^2) > least)) {
    return(NULL)
  }
  test <- dispersion_test(fit, residual_steps(fit, TRUE))
  if (is_overdispersed(test)) {
    paste0(
      "The counts are overdispersed: the residuals vary ",
      number(test$estimate, 3), " times as much as the model allows. Try ",
      dispersion_remedy(fit), "."
    )
  }
}

# A random number of units caps the autocorrelation, however persistent each is.
persistence_note <- function(fit) {
  if (marginal_of(fit$spec)$chain) {
    return(NULL)
  }
  sample <- sample_correlations(fit$y, 1, fit$series)
  fitted <- correlations_of(model_moments(fit$model, 1)$covariance)[2]
  if (isTRUE(sample - fitted > max(0.15, 2.5 / sqrt(stats::nobs(fit))))) {
    paste0(
      "The fit's lag-1 autocorrelation is ", formatC(fitted, 3, format = "f"),
      ", far short of the sample's ", formatC(sample, 3, format = "f"),
      ". This `marginal` cannot be so persistent. Use ", open_remedy, "."
    )
  }
}

# The effects that the fit lacks and could be given, as arguments.
lacking_effects <- function(fit, names) {
  spec <- fit$spec
  taken <- effect_fields(spec, "argument")
  names <- Filter(function(name) {
    effect <- effect_components[[name]]
    !effect$argument %in% taken && !was_tried(fit, name) &&
      is.null(spec_conflict(replace(spec, name, TRUE))) &&
      (spec$method == "auto" || supports(spec$method, effect$needs))
  }, names)
  vapply(effect_components[names], effect_call, "", USE.NAMES = FALSE)
}

# Whether the search that chose the fit passed over it with this effect added.
was_tried <- function(fit, effect) {
  table <- fit$candidates
  name <- effect_components[[effect]]$argument
  if (is.null(table[[name]])) {
    return(FALSE)
  }
  values <- lapply(table[[name]], check_switch, name)
  had <- vapply(values, identical, NA, effect_components[[effect]]$value)
  others <- intersect(setdiff(choice_names(), name), names(table))
  choices <- do.call(paste, table[others])
  any(had & choices == choices[match(0, table$delta)], na.rm = TRUE)
}

# Whether the fit's method could fit it with these changes to its specification.
can_take <- function(fit, ..., design = fit$design) {
  changes <- list(...)
  spec <- replace(fit$spec, names(changes), changes)
  tryCatch(
    is.null(check_combination(spec, design, fit$series)),
    renewalts_error = function(e) FALSE
  )
}

season_remedy <- function(fit, more = NULL) {
  design <- fit$design
  seasonal <- replace(design, "harmonics", list(design$harmonics + 1))
  if (!can_take(fit, design = seasonal)) {
    NULL
  } else if (all(design$harmonics == 0)) {
    "`harmonics` if the series is seasonal"
  } else if (any(design$harmonics < floor(design$period / 2))) {
    more
  }
}

order_remedy <- function(fit) {
  if (
    lifetime_of(fit$spec)$has_order && can_take(fit, order = fit$spec$order + 1)
  ) {
    "a higher order"
  }
}

# Some remedies, or if there are none, one that any fit can try.
either <- function(remedies) {
  listing(if (length(remedies) > 0) remedies else "more covariates", "", "or")
}

dispersion_remedy <- function(fit) {
  spec <- fit$spec
  if (!has_chain(spec)) {
    return(
      marginal_of(spec)$wider %||% "`shock = TRUE` with `lifetime = \"hazard\"`"
    )
  }
  zeros <- mean(imputed_counts(stack_series(fit$series)) == 0, na.rm = TRUE) >
    0.05
  effects <- lacking_effects(
    fit, c("gamma", "shock", "latent", if (zeros) "zeros")
  )
  if (length(effects) == 0 && is_quasi(fit)) {
    effects <- "`method = \"exact\"` with a `shock`"
  }
  paste(c(either(effects), season_remedy(fit)), collapse = ", and ")
}

# Feedback and units with no total only make counts alike. Units that wait to
# renew make them unlike, though at lag 1 no more once `h1` is 0. So does a
# latent process with a negative coefficient.
alternation_remedy <- function(fit, lag) {
  spec <- fit$spec
  spent <- lag == 1 && spec$order > 0 && isTRUE(fit$coefficients["h1"] == 0)
  either(c(
    if (!is_bounded(fit$model)) {
      "a finite `size` at order 1 or more (a total lets counts alternate)"
    } else if (!has_score(spec)) {
      "`lifetime = \"hazard\"` (it can make counts alternate)"
    } else if (!spent) {
      order_remedy(fit)
    },
    if (has_chain(spec)) lacking_effects(fit, "latent"),
    season_remedy(fit, "more harmonics")
  ))
}

# The advice follows the sign at lag 1 if that is clear, and otherwise at the
# lag of the largest correlation.
correlation_remedy <- function(fit, residuals, lags) {
  spec <- fit$spec
  residuals <- later_residuals(residuals, fit$series)
  rho <- sample_correlations(residuals, lags, fit$series)
  clear <- isTRUE(abs(rho[1]) > 2 / sqrt(sum(!is.na(residuals))))
  lag <- if (clear) 1 else which.max(abs(rho))
  if (isTRUE(rho[lag] < 0)) {
    return(alternation_remedy(fit, lag))
  }
  if (!marginal_of(spec)$chain) {
    return(open_remedy)
  }
  either(c(
    if (has_chain(spec)) lacking_effects(fit, c("feedback", "latent")),
    order_remedy(fit), season_remedy(fit, "more harmonics"),
    if (!has_chain(spec)) {
      "`lifetime = \"hazard\"` with `latent = TRUE` or `harmonics`"
    }
  ))
}

periodic_remedy <- function(fit) {
  if (!is.null(fit$spec$period)) {
    "a higher order"
  } else if (fit$spec$marginal == "binomial") {
    "`lifetime = \"periodic\"`, with no harmonics or other effects"
  } else {
    "a lagged count in the formula, crossed with a factor for the season"
  }
}

narrowness_remedy <- function(fit) {
  spec <- fit$spec
  if (!is_bounded(fit$model)) {
    "try a finite `size`, since counts out of a total vary less"
  } else if (lifetime_of(spec)$has_order) {
    "check `size`, or try a higher order"
  } else {
    "check `size`"
  }
}

# Below this many counts, or this many for each coefficient, Wald intervals
# covered too seldom in the estimators' study.
few_counts <- c(all = 100, each = 15)

wald_note <- function(fit) {
  n <- sum(is_observed(fit$series))
  reasons <- c(
    if (n < max(few_counts * c(1, free_count(fit)))) "few counts",
    unlist(lapply(unname(memory_effects(fit$spec)), `[[`, "label"))
  )
  if (length(reasons) > 0 && !is_quasi(fit) && free_count(fit) > 0) {
    paste0(
      "With ", reasons[1], ", Wald intervals",
      if (!is.null(fit$robust)) " for the model's own parameters",
      " can be too narrow. Use `renewal_posterior()`."
    )
  }
}

# The test of dispersion that a summary, a check and a monitor share.

dispersion_test <- function(fit, steps) {
  rows <- checked_rows(fit)
  r <- steps$pearson[rows]
  shape <- steps$summary[rows, , drop = FALSE]
  excess <- sum(r^2 - 1)
  variance <- sum(shape[, "kurtosis"] - 1)
  absorbed <- if (!identical(fit$spec$size, 1) && all(is.finite(r))) {
    absorbed_by_estimates(fit, steps, r, shape, rows)
  }
  if (isTRUE(absorbed$variance < 0.95 * variance)) {
    excess <- excess - absorbed$excess
    variance <- variance - absorbed$variance
  }
  z <- if (variance > 0) excess / sqrt(variance) else 0
  structure(
    list(
      statistic = c(z = z), p.value = 2 * stats::pnorm(-abs(z)),
      estimate = c(dispersion = mean(r^2)), null.value = c(dispersion = 1),
      alternative = "two.sided", method = "Dispersion test",
      data.name = "Pearson residuals"
    ),
    class = "htest"
  )
}

# Neyman's adjustment: the regression of the statistic on the best estimating
# equations in r and r^2. What is left does not depend, to first order, on how
# the coefficients were estimated.
absorbed_by_estimates <- function(fit, steps, r, shape, rows) {
  problem <- new_problem(fit)
  space <- problem$space
  use <- fit$status[space$free] == "estimated" & !space$box$spread
  if (!any(use)) {
    return(NULL)
  }
  moments_at <- if (steps$engine != "exact" || !has_chain(fit$spec)) {
    moment_function(problem)
  } else {
    function(theta) {
      moved <- which(space$free)[use]
      fit$coefficients[moved] <- to_coefficients(space, theta)[moved]
      fit$model <- problem$model_at(fit$coefficients)
      one_step(fit, engine = "exact")
    }
  }
  theta <- to_theta(space, fit$coefficients)
  centre <- moments_at(theta)
  slopes <- moment_slopes(
    moments_at, theta, centre, rows, space$box, FALSE,
    use = use
  )
  variance <- pmax(centre$variance[rows], least_variance)
  skew <- shape[, "skew"]
  rest <- shape[, "kurtosis"] - 1 - skew^2
  rest[rest < 1e-8 * shape[, "kurtosis"]] <- Inf
  location <- slopes$mean / sqrt(variance)
  spread <- slopes$variance / variance - skew * location
  score <- colSums(location * r + spread * (r^2 - 1 - skew * r) / rest)
  link <- colSums(skew * location + spread * is.finite(rest))
  information <- crossprod(location) + crossprod(spread / sqrt(rest))
  weights <- drop(invert_information(information, use)$inverse %*% link)
  list(excess = sum(weights * score), variance = sum(weights * link))
}

is_overdispersed <- function(test, level = 0.05) {
  isTRUE(test$p.value < level && test$statistic > 0)
}
