# The effects that a fit can add. A specification has a switch of each one's
# name, and the coefficients come in the order of this table.
#   label        how a fit describes it;
#   argument     the argument that asks for it, by taking this `value`, or NULL
#                if the formula does;
#   parameters   the kind of each coefficient, named as the filter names its
#                score. At zero of the first, its `strength`, it is absent;
#   fields       the model's fields, from the coefficients;
#   least_start  the least strength from which a multistart begins;
#   start        starts for its coefficients, given first-order `guesses`;
#   needs        what it asks of an estimator; "frozen" asks for that start;
#   noisy        whether it overdisperses each count given the past;
#   log_normal   whether it moves the logits by a normal variable;
#   scan         if it has memory, values of its coefficients across the range
#                of that, at about the least strength that `n` counts with this
#                `information` each could show;
#   priors       the mean and sd of a normal prior on the log or logit of each
#                coefficient, given the `mean` of `n` counts, where the usual
#                prior of its kind will not do;
#   adds_nothing whether a search should pass it over at these sizes;
#   fault        why these counts and sizes cannot identify it, if they cannot;
#   conflict     why this specification cannot have it, if it cannot.
effect_component <- function(label, argument, parameters, fields, least_start,
                             start, value = TRUE, needs = "frozen",
                             noisy = FALSE, log_normal = FALSE, scan = NULL,
                             priors = function(mean, n) NULL,
                             adds_nothing = function(size) FALSE,
                             fault = function(y, size) NULL,
                             conflict = function(spec) NULL) {
  c(as.list(environment()), strength = names(parameters)[1])
}

total_conflict <- function(spec) {
  if (!identical(spec$size, Inf)) {
    paste(
      "is for counts with no total. Give `size = Inf`, or with a total use",
      "`shock = TRUE` or `latent = TRUE`."
    )
  }
}

effect_components <- list(
  shock = effect_component(
    "a common shock", "shock", c(shock = "sd"),
    fields = function(x) list(shock = x[["shock"]]), least_start = 0.1,
    start = function(guesses) list(c(shock = guesses$shock)), needs = "shock",
    noisy = TRUE, log_normal = TRUE,
    adds_nothing = function(size) all(size <= 1)
  ),
  gamma = effect_component(
    "a gamma shock", "shock", c(shock = "sd"),
    fields = function(x) list(shock = x[["shock"]], shock_law = "gamma"),
    least_start = 0.1,
    start = function(guesses) list(c(shock = guesses$gamma)),
    # About as much variance again as a Poisson count has.
    priors = function(mean, n) list(shock = c(-log1p(mean - 1 / n) / 2, 1.5)),
    value = "gamma", noisy = TRUE,
    adds_nothing = function(size) any(size < Inf),
    conflict = function(spec) {
      total_conflict(spec) %||% gamma_conflict(spec$order, spec$latent)
    }
  ),
  feedback = effect_component(
    "feedback", "feedback", c(feedback_sd = "sd", feedback_decay = "decay"),
    fields = function(x) {
      list(feedback = c(sd = x[["feedback_sd"]], decay = x[["feedback_decay"]]))
    },
    least_start = 0.02,
    start = function(guesses) {
      # The past then has as much weight in the level as the prior mean.
      lapply(guesses$decay, function(w) {
        c(feedback_sd = sqrt((1 - w) / guesses$mean), feedback_decay = w)
      })
    },
    scan = function(n, information) {
      lapply(c(0, 1 - 2.5^-(1:6), 1), function(w) {
        sd <- sqrt(max(sqrt((1 - w^2) / n), 1 / n) / (2 * information))
        c(feedback_sd = sd, feedback_decay = w)
      })
    },
    # The level's prior is worth about one count.
    priors = function(mean, n) {
      list(feedback_sd = c(-log(mean) / 2, 1), feedback_decay = c(1, 1.5))
    },
    adds_nothing = function(size) any(size < Inf),
    conflict = function(spec) {
      total_conflict(spec) %||%
        feedback_conflict(spec$shock, spec$latent, spec$zeros, spec$level)
    }
  ),
  latent = effect_component(
    "a latent process", "latent",
    c(latent_sd = "sd", latent_ar = "correlation"),
    fields = function(x) {
      list(latent = c(sd = x[["latent_sd"]], ar = x[["latent_ar"]]))
    },
    least_start = 0.02,
    start = function(guesses) {
      list(c(latent_sd = guesses$latent_sd, latent_ar = guesses$latent_ar))
    },
    noisy = TRUE, log_normal = TRUE,
    scan = function(n, information) {
      lapply(seq(-3.6, 3.6, by = 0.6), function(link) {
        variance <- max(sqrt(2 / (n * cosh(2 * link))), 1 / n)
        c(latent_sd = sqrt(variance / information), latent_ar = tanh(link))
      })
    }
  ),
  zeros = effect_component(
    "excess zeros", "zeros", c(zeros = "zeros"),
    fields = function(x) list(zeros = x[["zeros"]]), least_start = 0.01,
    start = function(guesses) list(c(zeros = guesses$zeros)),
    fault = function(y, size) {
      if (all(y > 0 | size == 0)) {
        "no count is 0"
      } else if (all(size <= 1)) {
        "out of a total of 1, an excess zero looks like any other"
      }
    }
  ),
  level = effect_component(
    "a random level", NULL, c(level_sd = "sd"),
    fields = function(x) list(level_sd = x[["level_sd"]]), least_start = 0.05,
    start = function(guesses) list(c(level_sd = guesses$level_sd))
  )
)

switched_effects <- Filter(function(x) !is.null(x$argument), effect_components)
effect_arguments <- unique(vapply(switched_effects, `[[`, "", "argument"))

# The specification with the switches that these checked arguments ask for.
with_switches <- function(spec, arguments) {
  for (name in names(switched_effects)) {
    effect <- effect_components[[name]]
    spec[[name]] <- identical(arguments[[effect$argument]], effect$value)
  }
  spec
}

# The value of an effect's argument: FALSE, TRUE or "gamma". A vector of
# candidates that holds a word has turned FALSE and TRUE into text.
check_switch <- function(x, name) {
  if (name == "shock" && is.character(x)) {
    distributions <- list(
      normal = TRUE, gamma = "gamma", none = FALSE, `TRUE` = TRUE,
      `FALSE` = FALSE
    )
    if (!is_one_of(x, names(distributions))) {
      stop_argument(name, x, "TRUE, FALSE, \"normal\" or \"gamma\"")
    }
    return(distributions[[x]])
  }
  check_flag(x, name, remedy = paste0(
    "To hold it at a value, add `fixed = c(",
    effect_components[[name]]$strength, " = value)`."
  ))
}

# How to ask for an effect.
effect_call <- function(effect) {
  paste0("`", effect$argument, " = ", deparse1(effect$value), "`")
}

# Why a specification's effects do not go together; NULL if they do.
spec_conflict <- function(spec) {
  for (effect in effect_components[spec_effects(spec)]) {
    reason <- effect$conflict(spec)
    if (!is.null(reason)) {
      return(paste(effect_call(effect), reason))
    }
  }
}

spec_effects <- function(spec) {
  vapply(spec[names(effect_components)], isTRUE, NA)
}
