# The names that the literature has for some of the models.

# A sentence that names the model, or NULL. `effects` are those that it has, by
# their names in `effect_components`.
familiar_sentence <- function(model, effects, covariates = FALSE) {
  order <- model_order(model)
  name <- if (is_open(model)) {
    open_name(order, effects)
  } else if (is_bounded(model) && length(effects) == 0 && order %in% 0:1) {
    c("a logistic regression", "a binomial AR(1)")[order + 1]
  }
  if (!is.null(name)) {
    regression <- grepl("regression", name)
    paste0(
      "This is ", name, if (covariates && !regression) " with covariates",
      if (!covariates && regression) " with only an intercept", "."
    )
  }
}

open_name <- function(order, effects) {
  if (order > 0) {
    if (length(effects) == 0) {
      paste0(
        "a Poisson INAR(", order, ")", if (order > 1) " of Alzaid and Al-Osh"
      )
    }
  } else if (all(effects %in% c("gamma", "feedback"))) {
    paste(
      if ("gamma" %in% effects) "a negative binomial" else "a Poisson",
      if ("feedback" %in% effects) "INGARCH(1, 1)" else "regression"
    )
  }
}

model_sentence <- function(model) {
  effects <- c(
    shock = model$shock > 0 && !is_gamma(model), gamma = is_gamma(model),
    feedback = has_feedback(model), latent = has_latent(model),
    zeros = model$zeros > 0, level = has_level(model)
  )
  familiar_sentence(model, names(which(effects)))
}

fit_sentence <- function(fit) {
  if (lifetime_of(fit$spec)$has_order && is.null(fit$spec$period)) {
    effects <- names(effects_of(fit$spec))
    sentence <- familiar_sentence(
      fit$model, setdiff(effects, "level"),
      varies_in_time(fit$design) || fit$spec$level
    )
    if (!fit$spec$level) {
      sentence
    } else if (isTRUE(grepl("regression", sentence))) {
      sub(".$", " with a random intercept.", sentence)
    }
  }
}

# The recursion to which the mean settles under feedback at order 0.
ingarch_weights <- function(model) {
  past_mean <- model$feedback[["decay"]]
  past_obs <- if (has_feedback(model)) {
    model$arrivals * feedback_gain(model)
  } else {
    0
  }
  c(
    intercept = model$arrivals * (1 - past_obs - past_mean),
    past_obs = past_obs, past_mean = past_mean
  )
}
