#' Find a model for a count series
#'
#' Chooses a model by a stepwise search over the order, the shock, the latent
#' process, excess zeros and the harmonics, and with no total the gamma shock
#' and feedback. Give an argument one value to hold it fixed, or several values
#' to search among them. [renewal_fit()] does the same when it has no `order`.
#'
#' The search starts from the simplest model. It then fits the models one step
#' from the best so far, starting each from that one's estimates, until none is
#' better. A step changes the order or a number of harmonics by one, or switches
#' an effect. It may also take every harmonic of a week, which gives each
#' weekday its own level. A term is added only if the residuals show what it
#' would mend, but every value that you list is tried. With no total, a gamma
#' shock is preferred to a normal one. A latent process is slow, so it is tried
#' last, and only if the residuals are still correlated. With no total it is
#' passed over if its standard deviation is above 1.9, since a forecast's mean
#' would then rest on counts that are rare and huge. The search can therefore
#' end a few units of AIC short of the whole grid, which [renewal_select()]
#' fits. The winner is then fitted in full.
#'
#' Hours, weekdays and months at which every count is 0 are found first, as by
#' `shut = TRUE`, unless `harmonics` is given or the covariates already mark
#' those times.
#'
#' Harmonics are tried only if the data cover at least one and a half cycles.
#' The period is `period`, or else that of the `ts`, `msts` or index. For daily
#' or hourly data a weekly cycle is tried too. Orders go up to 3, or to 1 beside
#' a random level, and harmonics to 6 a period. Besides a shock, a model may
#' have at most one coefficient for every three counts, and one for every two
#' counts that differ from the commonest value. A candidate that would take long
#' is shown as unaffordable.
#'
#' Unless `latent` and `zeros` are both held at `FALSE`, all candidates have the
#' frozen start; see [renewalts-model].
#'
#' @inheritParams renewal_fit
#' @inheritParams renewal_select
#' @param order,shock,latent,zeros,feedback,harmonics `NULL` to search, a value
#'   to hold, or several to search among, as for [renewal_select()].
#' @param trace Whether to print each candidate as it is fitted.
#' @return The best fit, with the models tried in `candidates`, as from
#'   [renewal_select()]. The others' log-likelihoods are from a local search, to
#'   about 0.01.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_auto(seattle ~ 1, rain, size = 7, index = week)
#' fit
#' head(fit$candidates[order(fit$candidates$delta), ])
#'
#' renewal_auto(discoveries, size = Inf)
#' @export
renewal_auto <- function(y, ...) {
  UseMethod("renewal_auto", dispatch_on(y, ...))
}

#' @rdname renewal_auto
#' @export
renewal_auto.default <- function(y, size, ..., order = NULL, shock = NULL,
                                 latent = NULL, zeros = NULL, harmonics = NULL,
                                 index = NULL, key = NULL, criterion = "aic",
                                 trace = FALSE, cl = NULL, feedback = NULL) {
  input <- series_input(y, given_columns(if (!missing(y)) y))
  auto_from(input, match.call(), ...,
    order = order, shock = shock, latent = latent, zeros = zeros,
    feedback = feedback, harmonics = harmonics, criterion = criterion,
    trace = trace, cl = cl
  )
}

#' @rdname renewal_auto
#' @export
renewal_auto.formula <- function(formula, data = NULL, size, ..., index = NULL,
                                 key = NULL) {
  auto_from(
    formula_input(formula, data, given_columns(data), TRUE), match.call(), ...
  )
}

auto_from <- function(input, call, ..., criterion = "aic", trace = FALSE,
                      cl = NULL) {
  criterion <- check_criterion(criterion)
  check_flag(trace, "trace")
  check_cluster(cl)
  arguments <- Filter(Negate(is.null), list(...))
  if (length(arguments) > sum(nzchar(names(arguments)))) {
    abort(
      "argument", "Arguments after `size` must be named, as in `order = 1`."
    )
  }
  given <- arguments[intersect(names(arguments), choice_names())]
  others <- arguments[!names(arguments) %in% choice_names()]
  setup <- do.call(set_up_fit, c(list(input), others), quote = TRUE)
  free <- free_choices(setup, names(given))
  if ("harmonics" %in% free && is.null(arguments$period)) {
    setup <- with_likely_periods(setup)
  }
  if ("harmonics" %in% free && is.null(arguments$shut)) {
    setup <- with_likely_structural_zeros(setup)
  }
  limits <- choice_limits(setup, given, free)
  setup <- with_one_start(setup, limits$options)
  # What is held must make a model, whatever else is chosen.
  held <- with_choice(setup, limits$first)
  check_combination(held$spec, held$design, held$series)
  search <- stepwise(setup, limits, criterion, trace, cl)
  chosen <- search$choices[[search$best]]
  search$results[[search$best]] <-
    final_fit(setup, chosen, search$results[[search$best]])
  unoffered <- length(limits$options$feedback) == 1 && is.null(given$feedback)
  shown <- setdiff(choice_names(), "feedback"[unoffered])
  chosen <- chosen[shown]
  if (length(setup$design$period) > 1) chosen$period <- setup$arguments$period
  chosen$shut <- setup$spec$shut
  as_chosen(search, setup, shown, chosen, call)
}

# Whether the model and method go with an effect that has these `needs`.
allows <- function(setup, needs) {
  spec <- setup$spec
  has_chain(spec) && (spec$method == "auto" || supports(spec$method, needs)) &&
    !("frozen" %in% needs && identical(setup$arguments$init, "stationary"))
}

# The choices that are not held, and that the model and method allow.
free_choices <- function(setup, held) {
  spec <- setup$spec
  data <- stack_series(setup$series)
  data$y <- imputed_counts(data)
  seen <- !is.na(data$y)
  effects <- Filter(function(effect) {
    allows(setup, effect$needs) &&
      !effect$adds_nothing(data$size[seen]) &&
      is.null(effect$fault(data$y[seen], data$size[seen]))
  }, switched_effects)
  setdiff(c(
    if (lifetime_of(spec)$has_order) "order", names(effects),
    if (allows(setup, "covariates")) "harmonics"
  ), held)
}

# Shut times are left to the covariates if those can already tell them, as a
# factor for the weekday can.
with_likely_structural_zeros <- function(setup) {
  shut <- with_open_harmonics(setup, auto_harmonics(setup$design$period))
  data <- stack_series(shut$series)
  if (is.null(data$shut) || !allows(setup, "frozen")) {
    return(setup)
  }
  x <- weighted_rows(data, !data$shut, 1)
  aliased <- aliased_columns(x[, -1, drop = FALSE], setup$design$centre, x[, 1])
  if (length(aliased) > 0) {
    return(setup)
  }
  setup_with(
    shut, spec = replace(setup$spec, "shut", TRUE),
    arguments = replace(setup$arguments, "shut", TRUE)
  )
}

# The stationary start is the same distribution where no effect bears on it, and
# allows more.
final_fit <- function(setup, choice, found) {
  setup <- with_choice(setup, choice)
  stationary <- replace(setup$spec, "init", "stationary")
  if (is.null(setup$arguments$init) && length(frozen_parts(stationary)) == 0 &&
    !start_matters(stationary) &&
    !is.null(interactive_pilot(setup, init = "stationary"))) {
    setup <- setup_with(setup, spec = stationary)
  }
  restart <- list(also = list(found$coefficients))
  fit_candidate(setup_with(setup, restart = restart), found$method)
}
