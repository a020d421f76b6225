# What a fit leaves unexplained, and what to try next.

dispersion_remedy <- function(fit) {
  spec <- fit$spec
  marginal_of(spec)$wider %||% if (spec$shock) {
    "another order or lifetime"
  } else {
    paste0(
      "`shock = TRUE`", if (!has_chain(spec)) " with `lifetime = \"hazard\"`",
      if (all(fit$design$harmonics == 0)) {
        ", and `harmonics` if the series is seasonal"
      }
    )
  }
}

squared_residuals <- function(fit, steps = one_step(fit)) {
  pearson_residuals(as.vector(fit$y), steps)[checked_rows(fit)]^2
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
  if (fit$spec$shock || identical(fit$spec$size, 1)) {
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
