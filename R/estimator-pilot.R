# What the exact likelihood would cost, from the work that the filter counts in
# one pass at the first starting values.

# Adds the `pilot`: those `starts`, and that `cost`, which is Inf past `limit`.
with_pilot <- function(problem, limit) {
  if (is.null(problem$pilot)) {
    starts <- pilot_starts(problem)
    cost <- pilot_cost(problem, starts[[1]], limit)
    problem <- problem_with(problem, pilot = list(starts = starts, cost = cost))
  }
  problem
}

pilot_starts <- function(problem) {
  if (any(problem$space$free)) moment_starts(problem) else list(numeric())
}

# Without a chain of ages, one unit is filtered by its renewals.
uses_age_filter <- function(spec) {
  lifetime_of(spec)$chain || lifetime_of(spec)$periodic || spec$size > 1
}

pilot_cost <- function(problem, theta, limit) {
  spec <- problem$spec
  if (!uses_age_filter(spec)) {
    return(single_pass_cost(problem$y))
  }
  if (!is_frozen(spec) &&
    !within_filter_limits(spec$size, spec_chain_order(spec), spec$shock)) {
    return(Inf)
  }
  if (!has_score(spec)) {
    # Other coefficients of the same order give a lifetime of hazards too.
    return(pilot_of(problem, limit, lifetime = "hazard")$cost)
  }
  cost <- 0
  for (model_data in problem_model_data(
    problem, to_coefficients(problem$space, theta)
  )) {
    if (cost == Inf) break
    work <- pilot_work(model_data, limit - cost, merges = FALSE)
    cost <- cost + work[["all"]]
  }
  cost
}

# The pilot of a setup, or of another model of its data.
pilot_of <- function(setup, limit, ...) {
  changes <- list(...)
  if (length(changes) > 0) changes[c("fixed", "start")] <- list(NULL)
  spec <- replace(setup$spec, names(changes), changes)
  setup <- setup_with(setup, spec = spec, pilot = NULL)
  with_pilot(new_problem(setup), limit)$pilot
}

setup_limit <- function(setup, kind) {
  pass_limit(kind, sum(series_lengths(setup$series)))
}

prepare_exact <- function(problem) {
  spec <- problem$spec
  if (!is_frozen(spec) && uses_age_filter(spec)) {
    check_filter_limits(spec$size, spec_chain_order(spec), spec$shock,
      remedy = paste0(
        "Use ", if (!only_exact(problem)) "`method = \"gaussian\"`, or ",
        "a lower `order`."
      )
    )
  }
  limit <- setup_limit(problem, "frozen")
  if (only_exact(problem) && least_pass_cost(problem, limit / 5) > limit) {
    stop_too_slow(problem, limit)
  }
  problem <- with_pilot(problem, limit)
  if (only_exact(problem) && problem$pilot$cost == Inf) {
    stop_too_slow(problem, limit)
  }
  problem
}

# From counts this large every step is dear, and not only the first few.
large_count <- 1000

# About the least that a pass over large counts could cost, from its first few
# steps, scaled down to the least count. It takes less time than a whole pilot.
least_pass_cost <- function(problem, limit) {
  least <- min(problem$y, Inf, na.rm = TRUE)
  steps <- 2 * problem$spec$order + 4
  if (!is.null(problem$pilot) || least < large_count || least == Inf ||
    min(series_lengths(problem$series)) < 4 * steps) {
    return(0)
  }
  model_data <- problem_model_data(
    problem, to_coefficients(problem$space, pilot_starts(problem)[[1]])
  )[[1]]
  model_data <- model_data_at(model_data, seq_len(steps))
  work <- pilot_work(model_data, limit)[["last"]] * sum(!is.na(problem$y)) *
    (least / max(model_data$y))^problem$spec$order
  if (is.finite(work)) work else 0
}

stop_too_slow <- function(problem, limit) {
  lower <- 0
  while (lower + 1 < problem$spec$order &&
    pilot_of(problem, limit / 50, order = lower + 1)$cost < Inf) {
    lower <- lower + 1
  }
  abort(
    "too_large", "At order ", problem$spec$order, " one pass of the exact ",
    "filter over these counts needs more than its limit of ", big_number(limit),
    " operations. Use `order = ", lower, "`.",
    if (any(diff(which(is.na(problem$y))) == 1)) {
      " Runs of missing counts are what cost most."
    },
    argument = "order"
  )
}

# Whether no other method could stand in for the exact likelihood.
only_exact <- function(problem) {
  is_frozen(problem$spec) || has_ranges(problem$series)
}
