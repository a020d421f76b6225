#' A count series made of renewal processes
#'
#' Each of `size` independent units renews after lifetimes drawn from
#' `lifetime`, starting in equilibrium. The series counts the units that renew
#' at each time, so it is binomial with probability 1 / (mean lifetime).
#'
#' @section Overdispersion:
#' `shock` adds `shock` times a standard normal to the logit of every hazard.
#' The normal is drawn afresh at each time and is shared by all units, so they
#' tend to renew together and the counts vary more than a binomial's. It needs
#' a binomial model whose lifetime is given by hazards.
#'
#' @section Unbounded counts:
#' With `marginal = "poisson"` or `"negbin"` the units form an endless list,
#' and only the first \eqn{N_t} are counted at time t (Lund and Livsey's
#' construction). The \eqn{N_t} are independent with mean `size`. The counts
#' then have the same family and dispersion as \eqn{N_t}, with mean `size` /
#' (mean lifetime).
#'
#' @param lifetime A lifetime, as from [lifetime_hazard()].
#' @param size The number of units, or the mean number counted if the marginal
#'   is not binomial.
#' @param marginal `"binomial"`, `"poisson"` or `"negbin"`.
#' @param dispersion For `"negbin"`, the `size` of [stats::rnbinom()]; 1 gives
#'   geometric counts.
#' @param shock The standard deviation of the common shock, from 0 to 20.
#' @return An object of class `renewal_model`: a list of these arguments.
#' @seealso [renewal_sim()] and [drenewal()] for paths; [renewal_acf()] and
#'   [renewal_arma()] for theory; [summary.renewal_model()] for its methods.
#' @examples
#' life <- lifetime_hazard(c(0.2, 0.75, 0.3))
#' renewal_model(life, size = 10)
#' renewal_model(life, size = 10, shock = 0.8)
#' renewal_model(life, size = 6, marginal = "negbin", dispersion = 1)
#' @export
renewal_model <- function(lifetime, size, marginal = "binomial",
                          dispersion = NULL, shock = 0) {
  check_lifetime(lifetime)
  marginal <- check_choice(marginal, "marginal", marginals)
  size <- check_size(size, marginal)
  if (marginal == "negbin") {
    dispersion <- check_number(dispersion, "dispersion", 1e-8, 1e15,
      remedy = "A negative binomial marginal needs one; 1 is geometric."
    )
  } else if (!is.null(dispersion)) {
    stop_argument(
      "dispersion", dispersion, paste("NULL for a", marginal, "marginal"),
      "Use `marginal = \"negbin\"`, or `shock` for bounded counts."
    )
  }
  shock <- check_number(shock, "shock", 0, most_shock)
  if (shock > 0 && !(has_hazards(lifetime) && marginal == "binomial")) {
    stop_unsupported(
      "`shock` = ", shock, " is supported only with a binomial marginal and ",
      "a lifetime given by hazards, as from `lifetime_hazard()`."
    )
  }
  new_model(lifetime, size, marginal, dispersion, shock)
}

marginals <- c("binomial", "poisson", "negbin")
most_shock <- 20

check_size <- function(size, marginal) {
  if (marginal == "binomial") {
    check_count(size, "size", 1, most_size)
  } else {
    check_positive(size, "size", 1e9)
  }
}

new_model <- function(lifetime, size, marginal = "binomial", dispersion = NULL,
                      shock = 0) {
  model <- list(
    lifetime = lifetime, size = size, marginal = marginal,
    dispersion = dispersion, shock = shock, format = object_format
  )
  class(model) <- "renewal_model"
  model
}

check_model <- function(model, name = "model") {
  check_object(
    model, name, "renewal_model",
    "a model from `renewal_model()` or a fit from `renewal_fit()`"
  )
  tryCatch(
    renewal_model(
      model$lifetime, model$size, model$marginal, model$dispersion, model$shock
    ),
    renewalts_error = function(e) stop_damaged(e$argument %||% "shock")
  )
}

# The model of a model or a fit. `formula_for` names a function whose formula
# holds only without covariates.
as_model <- function(x, formula_for = NULL) {
  if (missing(x) || !inherits(x, "renewal_fit")) {
    return(check_model(x))
  }
  check_fit(x, "model")
  if (!is.null(formula_for) && varies_in_time(x$design)) {
    stop_unsupported(
      "`", formula_for, "()` needs a stationary model, and this fit has ",
      "covariates, harmonics or an offset. Pass `fit$model` for the series ",
      "with those held at their baseline."
    )
  }
  x$model
}

# Refuses models that a function's formula does not cover.
require_model <- function(model, caller, shock = FALSE, periodic = FALSE,
                          unbounded = FALSE) {
  features <- c(
    paste0("a common shock (`shock` = ", number(model$shock), ")"),
    "a periodic lifetime",
    paste0("an unbounded marginal (\"", model$marginal, "\")")
  )
  present <- c(model$shock > 0, is_periodic(model$lifetime), !is_bounded(model))
  faults <- features[present & !c(shock, periodic, unbounded)]
  if (length(faults) > 0) {
    stop_unsupported(
      "`", caller, "()` does not cover a model with ", listing(faults, ""),
      ". `renewal_acf()` and `renewal_sim()` work for every model."
    )
  }
  model
}

is_bounded <- function(model) {
  model$marginal == "binomial"
}

# The law of the number of units counted, or of the count itself if `rate` is
# the renewal probability. `what` is "d", "p", "q" or "r".
counted_law <- function(model, what, x, rate = 1, ...) {
  law <- function(family) getExportedValue("stats", paste0(what, family))
  switch(model$marginal,
    binomial = law("binom")(x, model$size, rate, ...),
    poisson = law("pois")(x, model$size * rate, ...),
    negbin = law("nbinom")(x, model$dispersion, mu = model$size * rate, ...)
  )
}

# The variance of the number of units counted, and how many are counted at both
# of two times, on average.
counted_moments <- function(model) {
  if (is_bounded(model)) {
    return(list(variance = 0, overlap = model$size))
  }
  dispersion <- model$dispersion %||% Inf
  list(
    variance = model$size + model$size^2 / dispersion,
    overlap = .Call(C_overlap, model$size, dispersion)
  )
}
