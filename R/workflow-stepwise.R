# The stepwise search of renewal_auto().

# The `free` choices, the most `harmonics` of each period, and how many
# `coefficients` the steps may add.
choice_limits <- function(setup, first, free) {
  y <- unlist(lapply(setup$series, `[[`, "y"))
  y <- y[!is.na(y)]
  period <- setup$design$period
  span <- diff(range(unlist(lapply(setup$series, `[[`, "phase")))) + 1
  most <- pmin(floor(period / 2), auto_limits[["harmonics"]]) *
    (span >= auto_limits[["cycles"]] * period)
  list(
    free = free, harmonics = if ("harmonics" %in% free) most else first$harmonics,
    coefficients = max(
      min(length(y) / 3, sum(y != commonest(y)) / 2), choice_size(setup, first)
    )
  )
}

# Past these, a stepwise search rarely gains and each fit costs much more.
auto_limits <- c(order = 3, harmonics = 6, cycles = 1.5)

choice_size <- function(setup, choice) {
  spec <- replace(setup$spec, names(choice), choice)
  length(unlist(spec_parameters(spec, names(setup$design$centre)))) + 2 * sum(choice$harmonics)
}

# The choices one step from this one.
neighbours <- function(choice, limits) {
  changed <- function(...) list(utils::modifyList(choice, list(...)))
  moves <- list()
  if ("order" %in% limits$free) {
    for (order in intersect(choice$order + c(-1, 1), 0:auto_limits[["order"]])) {
      moves <- c(moves, changed(order = as.double(order)))
    }
  }
  for (name in intersect(names(effect_components), limits$free)) {
    moves <- c(moves, list(replace(choice, name, !choice[[name]])))
  }
  if (all(c("shock", "latent") %in% limits$free) && choice$shock != choice$latent) {
    moves <- c(moves, changed(shock = choice$latent, latent = choice$shock))
  }
  # A longer memory can do the latent process's work.
  if (all(c("order", "latent") %in% limits$free) && choice$latent &&
    choice$order < auto_limits[["order"]]) {
    moves <- c(moves, changed(order = choice$order + 1, latent = FALSE))
  }
  for (i in seq_along(choice$harmonics)[("harmonics" %in% limits$free)]) {
    for (k in intersect(choice$harmonics[i] + c(-1, 1), 0:limits$harmonics[i])) {
      moves <- c(moves, changed(harmonics = replace(choice$harmonics, i, k)))
    }
  }
  moves
}

# The simplest model, and with a harmonic of each period the main ways to be
# dependent or overdispersed.
first_choices <- function(first, limits) {
  seasonal <- first
  if ("harmonics" %in% limits$free) seasonal$harmonics <- pmin(limits$harmonics, 1)
  with <- function(...) {
    changes <- list(...)
    utils::modifyList(seasonal, changes[names(changes) %in% limits$free])
  }
  unique(list(first, with(order = 1, shock = TRUE), with(latent = TRUE)))
}

stepwise <- function(setup, first, limits, criterion, trace, cl) {
  progress <- new_progress("Searching")
  on.exit(progress$done())
  choices <- results <- list()
  wanted <- first_choices(first, limits)
  from <- NULL
  best <- 0
  repeat {
    wanted <- Filter(function(choice) {
      choice_size(setup, choice) <= limits$coefficients &&
        !any(vapply(choices, identical, NA, choice))
    }, wanted)
    found <- run_tasks(wanted, try_choice, cl, setup, from, first$order, progress = FALSE)
    choices <- c(choices, wanted)
    results <- c(results, found)
    if (trace) trace_results(wanted, found, criterion)
    progress$tick(counted(length(choices), "model"))
    previous <- best
    best <- best_result(results, criterion)
    if (best == previous) {
      return(list(choices = choices, results = results))
    }
    from <- results[[best]]
    wanted <- neighbours(choices[[best]], limits)
  }
}

# A candidate above the `least` order is tried only if it is quick.
try_choice <- function(choice, setup, from, least) {
  setup <- with_choice(setup, choice)
  spec <- setup$spec
  method <- spec$method
  if (method == "auto") {
    method <- if (supports("exact", spec_needs(replace(spec, "order", 3), FALSE))) "exact" else "gaussian"
    if (method == "exact" && spec$order > least && !is_quick_candidate(
      exact_cost(spec, setup$series), sum(series_lengths(setup$series))
    )) {
      stop(too_slow(setup))
    }
  }
  if (spec$method == "auto" && spec$order > least) setup$budget <- "candidate"
  if (!is.null(spec$control$starts) || !has_chain(spec) || wants_multistart(spec, setup$series)) {
    return(fit_candidate(setup, method))
  }
  setup$spec$control$starts <- 0
  if (!is.null(from$search)) {
    setup$restart <- list(
      from = from$coefficients, order = from$spec$order, explore = 0,
      information = from$search$information
    )
  }
  fit_candidate(setup, method)
}

# Several hazards alone often have several maxima, and are cheap to search.
wants_multistart <- function(spec, series) {
  spec$order > 1 && !any(spec_effects(spec)) && exact_cost(spec, series) < search_limits[["plain_candidate"]]
}

trace_results <- function(choices, results, criterion) {
  values <- result_criteria(results)[[criterion]]
  for (i in seq_along(choices)) {
    choice <- choices[[i]]
    words <- c(
      paste("order", choice$order), names(Filter(isTRUE, choice)),
      if (any(choice$harmonics > 0)) paste("harmonics", paste(choice$harmonics, collapse = " + "))
    )
    outcome <- if (is.na(values[i])) result_status(results[[i]]) else formatC(values[i], 2, format = "f")
    cat(formatC(toString(words), width = -50), outcome, "\n")
  }
}
