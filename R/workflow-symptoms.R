# What a fit's residuals show, so that the stepwise search fits only the models
# that could help. Each symptom is a rough score test.

# A coefficient lowers the AIC from a z of 1.4, so a symptom counts from `some`
# way under that. A latent process has two, and needs a `clear` one. An effect
# is `needed` beyond doubt from the last.
symptom_limits <- c(some = 1.2, clear = 2, needed = 3.5)

# Whether the residuals are correlated at `short` lags that a higher order could
# follow; are `alike` at those or at longer ones; have any clear correlation
# `left` for a latent process; are too `wide`; and whether there are too many
# `zeros`.
residual_symptoms <- function(fit) {
  moments <- quick_moments(fit)
  data <- stack_series(fit$series)
  y <- imputed_counts(data)
  residuals <- later_residuals(pearson_residuals(y, moments), fit$series)
  seen <- is.finite(residuals)
  n <- max(sum(seen), 1)
  residuals[!seen] <- NA
  z <- sqrt(n) * sample_correlations(residuals, 12, fit$series)
  z[!is.finite(z)] <- 0
  slow <- sum(z * 0.85^seq_along(z)) / sqrt(sum(0.85^(2 * seq_along(z))))
  wide <- (sum(residuals^2, na.rm = TRUE) - n) / sqrt(2 * n)
  near <- z[seq_len(fit$spec$order + 2)]
  # With no total, units only make counts alike. They also narrow them, so
  # counts that vary too little would gain from an order that is not there.
  short <- if (is_open(fit$model)) max(near) else max(abs(near))
  narrow <- is_open(fit$model) && wide < -symptom_limits[["clear"]]
  list(
    short = short > symptom_limits[[if (narrow) "needed" else "some"]],
    alike = max(z[1], slow) > symptom_limits[["some"]],
    left = max(abs(z[1:2]), slow) > symptom_limits[["clear"]] ||
      mimics_latent(fit),
    wide = wide > symptom_limits[["some"]] / 2,
    zeros = any(y[seen] == 0) && has_spare_zeros(
      y[seen], lapply(moments[c("mean", "variance")], `[`, seen),
      data$size[seen] %||% Inf
    )
  )
}

# With a total above 1, persistent units and a shock or a second lag do what a
# latent process does, with as many coefficients.
mimics_latent <- function(fit) {
  hazards <- fit$coefficients[hazard_names(fit)]
  is_number(fit$spec$size, 2, most_size) &&
    fit$spec$order + fit$spec$shock >= 2 &&
    isTRUE(hazards[1] > hazards[length(hazards)])
}

has_spare_zeros <- function(y, moments, size) {
  chance <- exp(matched_log_prob(0 * y, moments, size))
  isTRUE(sum((y == 0) - chance) > sqrt(sum(chance * (1 - chance))) / 2)
}

# The arguments of the effects that a fit's information does not show it to
# need.
doubtful_effects <- function(fit) {
  effects <- Filter(function(x) !is.null(x$argument), effects_of(fit$spec))
  information <- fit$search$information
  if (length(effects) > 0 && !is.null(information)) {
    space <- fit_space(fit)
    inverse <- invert_information(information, rep(TRUE, nrow(information)))
    z <- to_theta(space, fit$coefficients) / sqrt(diag(inverse$inverse))
    needed <- space$box$names[inverse$known & z > symptom_limits[["needed"]]]
    effects <- Filter(function(x) !x$strength %in% needed, effects)
  }
  vapply(effects, `[[`, "", "argument", USE.NAMES = FALSE)
}
