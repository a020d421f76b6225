# What every model has.

# At this size a shock already turns every hazard to 0 or 1.
most_shock <- 20

# A latent grid's length grows as 1 / sqrt(1 - ar^2).
most_latent_ar <- 0.9999

# `...` holds the `arrivals` and `hazard` of a model with no total. A
# model has a field `latent` only if it has that process.
new_model <- function(lifetime, size, marginal = "binomial", dispersion = NULL,
                      shock = 0, zeros = 0, init = "stationary", ...) {
  model <- list(
    lifetime = lifetime, size = size, marginal = marginal,
    dispersion = dispersion, shock = shock, zeros = zeros, init = init, ...,
    format = current_format(model_migrations)
  )
  class(model) <- "renewal_model"
  model
}

model_migrations <- list(
  # Format 1 had no effect but the shock, and only the stationary start.
  function(model) {
    model[c("zeros", "init")] <- list(0, "stationary")
    model
  }
)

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

# A model whose size is a vector has paths of that length only.
check_path_length <- function(model, n, name) {
  if (length(model$size) > 1 && length(model$size) != n) {
    abort(
      "argument", "`", name, "` covers ", counted(n, "time"),
      ", but the model ",
      "has a `size` for each of ", length(model$size), ". Make them agree.",
      argument = name
    )
  }
}

# Models with the frozen start are followed only by the age chain's own kernels.
is_frozen <- function(model) {
  model$init == "frozen"
}

has_latent <- function(model) {
  isTRUE(model$latent[["sd"]] > 0)
}

model_effects <- function(model) {
  c(
    shock = model$shock > 0, latent = has_latent(model), zeros = model$zeros > 0
  )
}

has_effects <- function(model) {
  any(model_effects(model))
}

size_varies <- function(model) {
  any(model$size != model$size[1])
}

# NULL, or the standard deviation and coefficient by name.
check_latent <- function(latent) {
  if (is.null(latent)) {
    return(NULL)
  }
  if (is.list(latent) && !is.object(latent)) latent <- unlist(latent)
  if (!is_plain_number(latent) || length(latent) != 2 ||
    !setequal(names(latent), c("sd", "ar"))) {
    stop_argument("latent", latent, "NULL or a vector with the names sd and ar",
      remedy = "For example, `c(sd = 0.5, ar = 0.8)`."
    )
  }
  c(
    sd = check_number(latent[["sd"]], "latent[\"sd\"]", 0, most_shock),
    ar = check_number(
      latent[["ar"]], "latent[\"ar\"]", -most_latent_ar, most_latent_ar
    )
  )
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

# The parts of a model that a formula may not cover, by name.
model_features <- function(model) {
  features <- c(
    shock = paste0("a common shock (`shock` = ", number(model$shock), ")"),
    latent = "a latent process", zeros = "excess zeros",
    varying = "a total that varies", open = "no total",
    periodic = "a periodic lifetime",
    unbounded = paste0("an unbounded marginal (\"", model$marginal, "\")")
  )
  features[c(
    model$shock > 0, has_latent(model), model$zeros > 0, size_varies(model),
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
        "Its law changes with the total, so give it a single `size`."
      } else {
        "`renewal_acf()` and `renewal_sim()` work for every model."
      }
    )
  }
  if (!size_varies(model)) model$size <- model$size[1]
  model
}
