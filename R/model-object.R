# What every model has.

# At this size a shock already turns every hazard to 0 or 1.
most_shock <- 20

# A latent grid's length grows as 1 / sqrt(1 - ar^2).
most_latent_ar <- 0.9999

# `...` holds the `arrivals` and `hazard` of a model with no total. A
# model has the fields `latent`, `feedback` and `level_sd` only if it has those
# effects.
new_model <- function(lifetime, size, marginal = "binomial", dispersion = NULL,
                      shock = 0, zeros = 0, init = "stationary", ...) {
  new_object(class = "renewal_model", list(
    lifetime = lifetime, size = size, marginal = marginal,
    dispersion = dispersion, shock = shock, shock_law = "normal", zeros = zeros,
    init = init, ...
  ))
}

# The hazards of the age chain. With no total, the oldest units never renew.
chain_hazards <- function(model) {
  if (is_open(model)) c(model$hazard, 0) else model$lifetime$hazard
}

model_order <- function(model) {
  length(chain_hazards(model)) - 1
}

# The number of seasons in the lifetime.
model_period <- function(model) {
  if (is_open(model)) 1 else length(seasons_of(model$lifetime))
}

# Models with the frozen start are followed only by the age chain's own kernels.
is_frozen <- function(model) {
  model$init == "frozen"
}

has_latent <- function(model) {
  isTRUE(model$latent[["sd"]] > 0)
}

has_feedback <- function(model) {
  isTRUE(model$feedback[["sd"]] > 0)
}

has_level <- function(model) {
  isTRUE(model$level_sd > 0)
}

is_gamma <- function(model) {
  identical(model$shock_law, "gamma")
}

has_effects <- function(model) {
  model$shock > 0 || model$zeros > 0 || has_latent(model) ||
    has_feedback(model) || has_level(model)
}

size_varies <- function(model) {
  any(model$size != model$size[1])
}

# NULL, or an effect's standard deviation and a coefficient of memory, by name.
# That is called `memory`, and lies in this `range`.
check_pair <- function(x, name, memory, range) {
  if (is.null(x)) {
    return(NULL)
  }
  if (is.list(x) && !is.object(x)) x <- unlist(x)
  labels <- c("sd", memory)
  if (!is_plain_number(x) || length(x) != 2 || !setequal(names(x), labels)) {
    stop_argument(
      name, x, paste("NULL or a vector with the names sd and", memory),
      remedy = paste0("For example, `c(sd = 0.5, ", memory, " = 0.8)`.")
    )
  }
  shown <- paste0(name, "[\"", labels, "\"]")
  stats::setNames(nm = labels, c(
    check_number(x[["sd"]], shown[1], 0, most_shock),
    check_number(x[[memory]], shown[2], range[1], range[2])
  ))
}

# Why a gamma shock or feedback cannot go with the rest, if it cannot.
gamma_conflict <- function(order, latent) {
  if (order > 0 && latent) {
    paste(
      "goes with a latent process only at order 0, since above that no step",
      "could be shared between latent values. Use order 0, or feedback."
    )
  }
}

feedback_conflict <- function(normal_shock, latent, zeros, level) {
  others <- c(
    "a normal shock", "a latent process", "excess zeros", "a random level"
  )[c(normal_shock, latent, zeros, level)]
  if (length(others) > 0) {
    paste0(
      "does not go with ", others[1], ", which would move the counts' mean ",
      "away from the one that the level compares them with. Use a gamma shock ",
      "with it, or none."
    )
  }
}

# `reasons` are the parts of a model that have no stationary start.
check_init <- function(init, reasons) {
  if (is.null(init)) {
    return(if (length(reasons) > 0) "frozen" else "stationary")
  }
  init <- check_choice(init, "init", c("stationary", "frozen"))
  if (init == "stationary" && length(reasons) > 0) {
    stop_argument(
      "init", init, paste("\"frozen\" for a model with", reasons[1]),
      "Leave it out."
    )
  }
  init
}

effect_features <- c("shock", "feedback", "latent", "zeros", "level")

# The parts of a model that a formula may not cover, by name.
model_features <- function(model) {
  features <- c(
    shock = paste0("a common shock (`shock` = ", number(model$shock), ")"),
    feedback = "feedback", latent = "a latent process", zeros = "excess zeros",
    level = "a random level", varying = "a total that varies",
    open = "no total",
    periodic = "a periodic lifetime",
    unbounded = paste0("an unbounded marginal (\"", model$marginal, "\")")
  )
  features[c(
    model$shock > 0, has_feedback(model), has_latent(model), model$zeros > 0,
    has_level(model), size_varies(model),
    is_open(model), !is_open(model) && is_periodic(model$lifetime),
    !is_open(model) && !is_bounded(model)
  )]
}

# Refuses a model with features other than those that `caller` covers.
require_model <- function(model, caller, covers = character()) {
  features <- model_features(model)
  faults <- features[!names(features) %in% covers]
  if (length(faults) > 0) {
    stop_unsupported(
      "`", caller, "()` does not cover a model with ", listing(faults, ""),
      ". ",
      if (size_varies(model)) {
        "Its distribution changes with the total, so give it a single `size`."
      } else {
        "`renewal_acf()` and `renewal_sim()` work for every model."
      }
    )
  }
  if (!size_varies(model)) model$size <- model$size[1]
  model
}
