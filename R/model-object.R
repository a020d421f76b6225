#' A count series made of renewal processes
#'
#' In `renewal_model()`, each of `size` units renews after lifetimes drawn from
#' `lifetime`, and the series counts the units that renew at each time. With a
#' fixed total and no effects it is binomial, with probability 1 / (mean
#' lifetime). `renewal_open()` is the limit with no total, in which new units
#' arrive and each stays only while it keeps renewing.
#'
#' A shock, a latent process, excess zeros, a random level and a total that
#' varies need a binomial model whose lifetime is given by hazards, or
#' `renewal_open()`.
#'
#' @inheritSection renewalts-model The model
#' @inheritSection renewalts-model Gamma shocks and feedback
#' @inheritSection renewalts-model The first time
#'
#' @section A random number of units:
#' With `marginal = "poisson"` or `"negbin"` the units form an endless list,
#' and only the first \eqn{N_t} are counted at time t (Lund and Livsey's
#' construction). The \eqn{N_t} are independent with mean `size`. The counts
#' then have the same family and dispersion as \eqn{N_t}, with mean `size` /
#' (mean lifetime). Drawing \eqn{N_t} afresh caps the autocorrelation, so for
#' persistent counts use `renewal_open()`.
#'
#' @param lifetime A lifetime, as from [lifetime_hazard()].
#' @param size The number of units, or the mean number counted if the marginal
#'   is not binomial. A vector gives the total at each time, 0 included, and so
#'   fixes the length of a path.
#' @param marginal `"binomial"`, `"poisson"` or `"negbin"`.
#' @param dispersion For `"negbin"`, the `size` of [stats::rnbinom()]; 1 gives
#'   geometric counts.
#' @param shock The standard deviation of the common shock, from 0 to 20.
#' @param latent `NULL`, or the latent process's standard deviation and
#'   autoregressive coefficient, as in `c(sd = 0.5, ar = 0.8)`. The coefficient
#'   lies within 0.9999 of 0.
#' @param zeros The probability of an excess zero, from 0 to below 1.
#' @param init `"stationary"` or `"frozen"`. The default is stationary wherever
#'   that is available.
#' @param arrivals The mean number of new units a step.
#' @param hazard The chances \eqn{h_1, \dots, h_p}, each below 1, that a unit
#'   renews 1, ..., p steps after it last did.
#' @param shock_law `"normal"` or `"gamma"`.
#' @param feedback `NULL`, or the level's standard deviation and its decay from
#'   0 to 1, as in `c(sd = 0.5, decay = 0.8)`.
#' @param level_sd The standard deviation of a random level: a normal number
#'   that is drawn once for a series, and added to its whole linear predictor.
#'   Moments are then those across series.
#' @return An object of class `renewal_model`: a list of these arguments.
#' @seealso [renewal_sim()] and [drenewal()] for paths; [renewal_acf()] and
#'   [renewal_arma()] for theory; [summary.renewal_model()] for its methods.
#'   [renewalts-model] lists the references.
#' @examples
#' life <- lifetime_hazard(c(0.2, 0.75, 0.3))
#' renewal_model(life, size = 10)
#' renewal_model(life, size = c(12, 9, 0, 15), shock = 0.8)
#' renewal_open(arrivals = 3, hazard = 0.4, latent = c(sd = 0.3, ar = 0.9))
#' renewal_open(5,
#'   shock = 0.3, shock_law = "gamma", feedback = c(sd = 0.4, decay = 0.7)
#' )
#' renewal_model(life, size = 6, marginal = "negbin", dispersion = 1)
#' @export
renewal_model <- function(lifetime, size, marginal = "binomial",
                          dispersion = NULL, shock = 0, latent = NULL,
                          zeros = 0, init = NULL, level_sd = 0) {
  lifetime <- check_lifetime(lifetime)
  marginal <- check_choice(marginal, "marginal", marginals)
  distribution <- marginal_distributions[[marginal]]
  size <- distribution$check_size(size)
  if (distribution$dispersed) {
    dispersion <- check_number(dispersion, "dispersion", 1e-8, 1e15,
      remedy = "A negative binomial marginal needs one; 1 is geometric."
    )
  } else if (!is.null(dispersion)) {
    stop_argument(
      "dispersion", dispersion, paste("NULL for a", marginal, "marginal"),
      "Use `marginal = \"negbin\"`, or `shock` for bounded counts."
    )
  }
  model <- with_model_effects(
    new_model(lifetime, size, marginal, dispersion), shock, latent, zeros,
    level_sd, init
  )
  moved <- c(
    shock = model$shock > 0, latent = !is.null(model$latent),
    zeros = model$zeros > 0, level_sd = has_level(model),
    size = length(size) > 1, init = is_frozen(model)
  )
  if (any(moved) && !(has_hazards(lifetime) && distribution$bounded)) {
    name <- names(which(moved))[1]
    stop_unsupported(
      "`", name, "` = ", describe(model[[name]]), " is supported only with a ",
      "binomial marginal and a lifetime given by hazards, as from ",
      "`lifetime_hazard()`."
    )
  }
  model
}

#' @rdname renewal_model
#' @export
renewal_open <- function(arrivals, hazard = numeric(), shock = 0, latent = NULL,
                         zeros = 0, shock_law = "normal", feedback = NULL,
                         level_sd = 0) {
  model <- new_model(NULL, Inf, "open",
    arrivals = check_number(arrivals, "arrivals", 1e-150, 1e150),
    hazard = check_numbers(
      hazard %||% numeric(), "hazard", 0, 1,
      open = c(FALSE, TRUE), empty = TRUE
    )
  )
  model <- with_model_effects(model, shock, latent, zeros, level_sd, NULL)
  model$shock_law <- check_choice(shock_law, "shock_law", c("normal", "gamma"))
  model$feedback <- check_pair(feedback, "feedback", "decay", 0:1)
  latent <- !is.null(model$latent)
  reasons <- c(
    `A gamma shock` = if (is_gamma(model)) {
      gamma_conflict(length(model$hazard), latent)
    },
    Feedback = if (!is.null(model$feedback)) {
      feedback_conflict(
        model$shock > 0 && !is_gamma(model), latent, model$zeros > 0,
        has_level(model)
      )
    }
  )
  if (length(reasons) > 0) stop_unsupported(names(reasons)[1], " ", reasons[1])
  model
}

with_model_effects <- function(model, shock, latent, zeros, level_sd, init) {
  model$shock <- check_number(shock, "shock", 0, most_shock)
  model$latent <- check_pair(latent, "latent", "ar", c(-1, 1) * most_latent_ar)
  model$zeros <- check_number(zeros, "zeros", 0, 1, open = c(FALSE, TRUE))
  level_sd <- check_number(level_sd, "level_sd", 0, most_shock)
  if (level_sd > 0) model$level_sd <- level_sd
  model$init <- check_init(init, c(
    if (is_open(model)) "no total",
    if (length(model$size) > 1) "a total for each time",
    if (!is.null(model$latent)) "a latent process",
    if (model$zeros > 0) "excess zeros",
    if (level_sd > 0) "a random level"
  ))
  model
}

check_model <- function(model, name = "model") {
  model <- check_object(
    model, name, "renewal_model",
    "a model from `renewal_model()` or a fit from `renewal_fit()`"
  )
  check_parts(
    c(
      shock_law = is_one_of(
        model$shock_law, c("normal", if (is_open(model)) "gamma")
      )
    )
  )
  tryCatch(
    if (is_open(model)) {
      renewal_open(
        model$arrivals, model$hazard %||% NA, model$shock, model$latent,
        model$zeros, model$shock_law, model$feedback, model$level_sd %||% 0
      )
    } else {
      renewal_model(
        model$lifetime, model$size, model$marginal, model$dispersion,
        model$shock, model$latent, model$zeros, model$init %||% NA,
        model$level_sd %||% 0
      )
    },
    renewalts_error = function(e) stop_damaged(e$argument %||% "shock")
  )
}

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

# With no total, a normal shock and a latent process make the mean log-normal.
# This is the standard deviation of its logarithm, from those `effects`.
lognormal_sd <- function(model, effects = c("shock", "latent")) {
  sd <- c(shock = model$shock * !is_gamma(model), latent = model$latent[["sd"]])
  is_open(model) * sqrt(sum(sd[names(sd) %in% effects]^2))
}
