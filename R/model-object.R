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
  lifetime <- check_lifetime(lifetime)
  marginal <- check_choice(marginal, "marginal", marginals)
  law <- marginal_laws[[marginal]]
  size <- law$check_size(size)
  if (law$dispersed) {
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
  if (shock > 0 && !(has_hazards(lifetime) && law$bounded)) {
    stop_unsupported(
      "`shock` = ", shock, " is supported only with a binomial marginal and ",
      "a lifetime given by hazards, as from `lifetime_hazard()`."
    )
  }
  new_model(lifetime, size, marginal, dispersion, shock)
}

# At this size a shock already turns every hazard to 0 or 1.
most_shock <- 20

new_model <- function(lifetime, size, marginal = "binomial", dispersion = NULL,
                      shock = 0) {
  model <- list(
    lifetime = lifetime, size = size, marginal = marginal,
    dispersion = dispersion, shock = shock,
    format = current_format(model_migrations)
  )
  class(model) <- "renewal_model"
  model
}

model_migrations <- list()

check_model <- function(model, name = "model") {
  model <- check_object(
    model, name, "renewal_model",
    "a model from `renewal_model()` or a fit from `renewal_fit()`",
    model_migrations
  )
  tryCatch(
    renewal_model(
      model$lifetime, model$size, model$marginal, model$dispersion, model$shock
    ),
    renewalts_error = function(e) stop_damaged(e$argument %||% "shock")
  )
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
