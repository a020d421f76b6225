#' Choose the order and the effects
#'
#' `renewal_select()` fits every combination of the candidates, and returns the
#' fit with the lowest information criterion. A candidate that fails or is
#' unaffordable is shown as such, and does not stop the rest. [renewal_auto()]
#' searches the same choices stepwise, which is quicker.
#'
#' All candidates are fitted by one method and from one start, so that their
#' criteria compare. If any needs the frozen start, all have it. Otherwise, with
#' `method = "auto"` the likelihood is exact if at least half of them, in each
#' family of lifetimes, can afford it. If fewer can, all use the Gaussian
#' quasi-likelihood. That is also the only likelihood for `"nbinom"`,
#' `"weibull"` and `"pareto"` lifetimes above size 1. A model that takes no
#' shock or has no order is not tried with one by default.
#'
#' @inheritParams renewal_fit
#' @param order The orders to try.
#' @param shock,latent,zeros,feedback `FALSE`, `TRUE` or both. `shock` may also
#'   list `"none"`, `"normal"` and `"gamma"`. Effects that do not go together
#'   are not tried together.
#' @param harmonics The numbers of harmonics to try. With several periods, a
#'   list of vectors that have a number for each.
#' @param criterion `"aic"`, `"aicc"` or `"bic"`.
#' @param ... Other arguments of [renewal_fit()], for every candidate. Their
#'   `lifetime` may list several families to compare.
#' @param cl Where to run: `NULL` for this R process, a cluster from
#'   [parallel::makeCluster()], a number of processes to fork, or `"future"` for
#'   the current future plan. Workers need renewalts installed. Results are the
#'   same wherever they run, and interactive R shows progress.
#' @return The best fit. Its `candidates` is a data frame with a row for each
#'   `order` and `shock`, and for the `lifetime`, other effects and `harmonics`
#'   where several are tried:
#'   the `method`, `df`, `loglik`, the three criteria,
#'   `delta` (the chosen criterion less the best), `status` (`"ok"`,
#'   `"not converged"`, `"unaffordable"` or `"failed"`) and any `message`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' best <- renewal_select(rain$seattle,
#'   size = 7, order = 0:2, harmonics = 1, period = 52.18
#' )
#' best
#' best$candidates
#'
#' wet <- rain$seattle > 3
#' renewal_select(wet, 1, shock = FALSE, lifetime = c("hazard", "weibull"))
#' @export
renewal_select <- function(y, ...) {
  UseMethod("renewal_select", dispatch_on(y, ...))
}

#' @rdname renewal_select
#' @export
renewal_select.default <- function(y, size, order = 0:3, shock = c(FALSE, TRUE),
                                   criterion = "aic", ..., cl = NULL,
                                   latent = FALSE, zeros = FALSE, harmonics = 0,
                                   index = NULL, key = NULL, feedback = FALSE) {
  input <- series_input(y, given_columns(if (!missing(y)) y))
  select_among(
    family_setups(input, ...), given_choices(), criterion, cl, match.call()
  )
}

#' @rdname renewal_select
#' @export
renewal_select.formula <- function(formula, data = NULL, size, order = 0:3,
                                   shock = c(FALSE, TRUE), criterion = "aic",
                                   ..., cl = NULL, latent = FALSE,
                                   zeros = FALSE,
                                   harmonics = 0, index = NULL, key = NULL,
                                   feedback = FALSE) {
  input <- formula_input(formula, data, given_columns(data), TRUE)
  select_among(
    family_setups(input, ...), given_choices(), criterion, cl, match.call()
  )
}

# The choices that the user gave to the function whose `frame` this is.
given_choices <- function(frame = parent.frame()) {
  given <- Filter(function(name) {
    !do.call(missing, list(as.name(name)), envir = frame)
  }, choice_names())
  Filter(Negate(is.null), mget(given, frame))
}

# A setup for each `lifetime` that the arguments list.
family_setups <- function(input, ...) {
  arguments <- list(...)
  at <- which(pmatch(names(arguments), "lifetime", 0) > 0)
  families <- if (length(at) > 0) arguments[[at]]
  if (!is.character(families) || length(families) < 2) {
    return(list(set_up_fit(input, ...)))
  }
  lapply(unique(families), function(family) {
    arguments[[at]] <- family
    do.call(set_up_fit, c(list(input), arguments), quote = TRUE)
  })
}

# The `options` of one family, and the `choices` and `setups` that they make.
# Among `several`, a family skips an order or an effect that it cannot have.
family_candidates <- function(setup, given, several) {
  if (several && !lifetime_of(setup$spec)$has_order) given$order <- NULL
  if (several && !has_chain(setup$spec)) given[effect_arguments] <- NULL
  options <- check_options(setup, given)
  grid <- expand.grid(lapply(options, seq_along), KEEP.OUT.ATTRS = FALSE)
  choices <- lapply(
    seq_len(nrow(grid)), function(i) Map(`[[`, options, grid[i, ])
  )
  clash <- vapply(choices, has_conflict, NA, setup)
  choices <- choices[!clash | all(clash)]
  setups <- lapply(choices, with_choice, setup = with_one_start(setup, options))
  if (setup$spec$method == "auto") setups <- lapply(setups, with_quick_pilot)
  if (several) {
    choices <- lapply(choices, function(choice) {
      if (!lifetime_of(setup$spec)$has_order) choice$order <- NA
      c(choice, lifetime = setup$spec$lifetime)
    })
  }
  list(options = options, choices = choices, setups = setups)
}

# A candidate that cannot be set up has no pilot, and fails when it is fitted.
with_quick_pilot <- function(setup) {
  setup_with(setup, pilot = tryCatch(
    interactive_pilot(setup) %||% list(cost = Inf),
    renewalts_error = function(e) NULL
  ))
}

are_quick <- function(setups) {
  !vapply(setups, function(x) identical(x$pilot$cost, Inf), NA)
}

select_among <- function(given_setups, given, criterion, cl, call) {
  criterion <- check_criterion(criterion)
  several <- length(given_setups) > 1
  families <- lapply(given_setups, family_candidates, given, several)
  each <- function(field) do.call(c, lapply(families, `[[`, field))
  setups <- each("setups")
  choices <- each("choices")
  frozen <- Find(function(x) is_frozen(x$spec), setups)
  method <- setups[[1]]$spec$method
  if (method == "auto") {
    quick <- vapply(families, function(x) mean(are_quick(x$setups)), 0)
    method <- if (all(quick >= 0.5) || !is.null(frozen)) "exact" else "gaussian"
  }
  search <- search_models(
    Map(list, choice = choices, setup = setups), fit_if_quick, method,
    too_slow(frozen %||% setups[[1]]), criterion = criterion, cl = cl
  )
  varied <- c("order", "shock", names(which(lengths(each("options")) > 1)))
  shown <- c(if (several) "lifetime", intersect(choice_names(), varied))
  chosen <- choices[[search$best]]
  chosen <- chosen[names(chosen) %in% c(shown, names(given))]
  if (anyNA(chosen$order)) chosen$order <- 1
  as_chosen(search, setups[[search$best]], shown, chosen, call)
}

fit_if_quick <- function(setup, from, method, refusal) {
  if (method == "exact" && !are_quick(list(setup))) stop(refusal)
  fit_candidate(setup, method)
}
