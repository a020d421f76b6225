# What a fit leaves unexplained, and what to try next. Advice names only what
# the fit's model can be given.

squared_residuals <- function(fit, steps = residual_steps(fit)) {
  pearson_residuals(steps$counts %||% as.vector(fit$y), steps)[checked_rows(
    fit
  )]^2
}

is_overdispersed <- function(squares) {
  squares <- squares[is.finite(squares)]
  excess <- mean(squares) - 1
  length(squares) >= 10 && excess > 0.2 &&
    excess > 2.5 * stats::sd(squares) / sqrt(length(squares))
}

# A quasi-likelihood fit is screened by its linear predictor first, which keeps
# printing quick.
overdispersion_note <- function(fit, squares = squared_residuals(fit)) {
  spec <- fit$spec
  if (any_effect(spec, "noisy") || identical(spec$size, 1)) {
    return(NULL)
  }
  if (is_quasi(fit)) {
    linear <- stack_moments(lapply(fit_paths(fit), function(path) {
      linear_moments(path$model, path$y, path$shift)
    }))
    if (!is_overdispersed(squared_residuals(fit, linear))) {
      return(NULL)
    }
  }
  if (is_overdispersed(squares)) {
    paste0(
      "The counts are overdispersed: the residuals vary ",
      number(mean(squares), 3), " times as much as the model allows. Try ",
      dispersion_remedy(fit), "."
    )
  }
}

# A random number of units caps the autocorrelation, however persistent each is.
persistence_note <- function(fit) {
  if (marginal_of(fit$spec)$chain) {
    return(NULL)
  }
  sample <- sample_correlations(keep_apart(fit$y, fit$series, 1), 1)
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

season_remedy <- function(fit) {
  if (all(fit$design$harmonics == 0)) {
    "`harmonics` if the series is seasonal"
  }
}

dispersion_remedy <- function(fit) {
  spec <- fit$spec
  if (!has_chain(spec)) {
    return(
      marginal_of(spec)$wider %||% "`shock = TRUE` with `lifetime = \"hazard\"`"
    )
  }
  zeros <- mean(fit$y == 0, na.rm = TRUE) > 0.05
  effects <- lacking_effects(
    fit, c("gamma", "shock", "latent", if (zeros) "zeros")
  )
  if (length(effects) == 0) {
    effects <- if (is_quasi(fit)) "`method = \"exact\"`" else "more covariates"
  }
  paste(c(listing(effects, "", "or"), season_remedy(fit)), collapse = ", and ")
}

# Feedback, a latent process and units with no total all make neighbouring
# counts alike. Only units that wait before they renew make them unlike.
alternation_remedy <- function(fit) {
  spec <- fit$spec
  listing(last = "or", quote = "", c(
    if (!is_bounded(fit$model)) {
      "a finite `size` at order 1 or more (only a total makes counts alternate)"
    } else if (has_chain(spec)) {
      "a higher order"
    } else {
      "`lifetime = \"hazard\"` (it can make counts alternate)"
    },
    if (has_chain(spec) && supports(fit$method, "covariates")) {
      season_remedy(fit) %||% "more harmonics"
    }
  ))
}

correlation_remedy <- function(fit, residuals) {
  spec <- fit$spec
  residuals <- later_residuals(residuals, fit$series)
  first <- sample_correlations(keep_apart(residuals, fit$series, 1), 1)
  if (isTRUE(first < -2 / sqrt(sum(!is.na(residuals))))) {
    return(alternation_remedy(fit))
  }
  if (!marginal_of(spec)$chain) {
    return(open_remedy)
  }
  if (!has_chain(spec)) {
    return(paste(
      if (lifetime_of(spec)$has_order) "a higher order, or",
      "`lifetime = \"hazard\"` with `latent = TRUE` or `harmonics`"
    ))
  }
  listing(last = "or", quote = "", c(
    lacking_effects(fit, c("feedback", "latent")), "a higher order",
    if (supports(fit$method, "covariates")) {
      season_remedy(fit) %||% "more harmonics"
    }
  ))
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
    unlist(lapply(unname(memory_effects(fit$spec)), `[[`, "label")),
    if (!is.null(fit$candidates)) "a selected model"
  )
  if (length(reasons) > 0 && !is_quasi(fit) && free_count(fit) > 0) {
    paste0(
      "With ", reasons[1], ", Wald intervals can be too narrow. Use ",
      "`renewal_posterior()`."
    )
  }
}
