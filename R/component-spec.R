# A specification names its components. These functions join what they say.

lifetime_of <- function(spec) {
  lifetime_components[[marginal_of(spec)$lifetime %||% spec$lifetime]]
}

marginal_of <- function(spec) {
  marginal_components[[spec$marginal]]
}

effects_of <- function(spec) {
  effect_components[spec_effects(spec)]
}

effect_fields <- function(spec, field) {
  unlist(lapply(unname(effects_of(spec)), `[[`, field))
}

# The effects that carry the past, and whose strength can leave a second
# coefficient without meaning.
memory_effects <- function(spec) {
  Filter(function(effect) !is.null(effect$scan), effects_of(spec))
}

# Whether the age chain is the model, so that covariates and effects apply.
has_chain <- function(spec) {
  lifetime_of(spec)$chain && marginal_of(spec)$chain
}

# Whether the filter gives the gradient of the likelihood.
has_score <- function(spec) {
  has_chain(spec) || lifetime_of(spec)$periodic
}

# The order of the chain of ages that the exact filter would follow. Under a
# periodic lifetime the oldest units are told apart by their season of birth.
spec_chain_order <- function(spec) {
  if (is.null(spec$period)) spec$order else max(spec$order, 2) + spec$period - 1
}

# The parts of a specification that have only the frozen start, in words.
frozen_parts <- function(spec) {
  effects <- Filter(function(x) "frozen" %in% x$needs, effects_of(spec))
  c(
    marginal_of(spec)$frozen, unlist(lapply(unname(effects), `[[`, "label")),
    if (isTRUE(spec$shut)) "shut times"
  )
}

lifetime_parameters <- function(spec) {
  lifetime_of(spec)$parameters(spec$order, spec$period)
}

# The kinds of a specification's coefficients, by the part that owns them.
spec_parameters <- function(spec, columns) {
  list(
    lifetime = lifetime_parameters(spec),
    design = stats::setNames(rep("slope", length(columns)), columns),
    effect = effect_fields(spec, "parameters"),
    marginal = marginal_of(spec)$parameters
  )
}

# What a specification asks of an estimator.
spec_needs <- function(spec, varies) {
  lifetime <- lifetime_of(spec)
  no_filter <- !identical(spec$size, 1) &&
    (if (lifetime$has_order) spec$order else 0) > lifetime$exact_order
  # Units with no total and no effects are in their stationary distribution when
  # frozen.
  open <- "open" %in% marginal_of(spec)$needs
  c(
    marginal_of(spec)$needs, effect_fields(spec, "needs"),
    if (varies) "covariates", if (is.null(lifetime$match_moments)) "unmatched",
    if (no_filter) "no_filter", if (open && varies) "open_covariates",
    if (is_frozen(spec) && !open) "frozen"
  )
}

# A function from named coefficients to the model, or to NULL if no lifetime has
# them. With `lifetime = FALSE` the model has all but its lifetime.
model_builder <- function(spec, lifetime = TRUE) {
  own <- names(lifetime_parameters(spec))
  build <- lifetime_of(spec)$fields
  fields <- names(marginal_of(spec)$parameters)
  effects <- effects_of(spec)
  blank <- new_model(
    NULL, spec$size, marginal_of(spec)$distribution %||% spec$marginal,
    init = spec$init
  )
  function(coefficients) {
    model <- blank
    for (name in fields) model[[name]] <- coefficients[[name]]
    for (effect in effects) {
      built <- effect$fields(coefficients)
      model[names(built)] <- built
    }
    if (!lifetime) {
      return(model)
    }
    built <- build(coefficients[own])
    model[names(built)] <- built
    if (!is.null(built)) model
  }
}

# A given `size` is not estimated. Independent unbounded counts cannot tell the
# number of units from their chance of renewal, so every unit renews.
implied_fixed <- function(spec) {
  if (!"size" %in% names(marginal_of(spec)$parameters)) {
    return(NULL)
  }
  if (!is.null(spec$size)) {
    return(c(size = spec$size))
  }
  if (spec$order == 0 && !"size" %in% names(spec$fixed)) {
    lifetime_of(spec)$certain
  }
}

# Whether every model of the `small` specification is one of the `large`, or a
# limit of them. Designs and fixed coefficients are not considered.
nests_spec <- function(small, large) {
  inner <- lifetime_of(small)
  outer <- lifetime_of(large)
  lifetimes <- if (small$lifetime == large$lifetime) {
    small$order <= large$order &&
      (large$period %||% 1) %% (small$period %||% 1) == 0
  } else {
    inner$has_order && !inner$periodic &&
      small$order <= min(inner$shared_order, outer$shared_order, large$order)
  }
  # A gamma shock of zero still adds the variance of feedback's level.
  all(
    lifetimes, !small$feedback || small$gamma == large$gamma,
    large$marginal %in% c(small$marginal, marginal_of(small)$within),
    names(effects_of(small)) %in% names(effects_of(large))
  )
}

# `start` with each combination of the effects' own starts.
with_effects <- function(spec, guesses, start) {
  Reduce(function(starts, effect) {
    unlist(lapply(effect$start(guesses), function(own) {
      lapply(starts, c, own)
    }), recursive = FALSE)
  }, effects_of(spec), list(start))
}

# Whether the specification asks for the frozen start where the stationary one
# is on offer and is another distribution.
starts_differ <- function(spec) {
  is_frozen(spec) && start_matters(spec) && length(frozen_parts(spec)) == 0
}

start_matters <- function(spec) {
  spec$shock && spec$order > 0
}

ratio_name <- function(spec) {
  marginal_of(spec)$ratios[1 + (spec$order > 0)]
}
