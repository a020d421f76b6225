# The stepwise search of renewal_auto().

# The `options` for each choice, simplest first; the choices that are `free` of
# any that the user listed; the `first` choice; the `most` harmonics of each
# period; and how many `coefficients` the steps may add.
choice_limits <- function(setup, given, free) {
  usual <- list(
    order = 0:auto_limits[["order"]], shock = FALSE, latent = FALSE,
    zeros = FALSE
  )
  usual[setdiff(free, c("order", "harmonics"))] <- list(c(FALSE, TRUE))
  if (!"order" %in% free) usual$order <- NULL
  options <- check_options(
    setup, utils::modifyList(usual, given), is.null(given$shock)
  )
  first <- lapply(options, `[[`, 1)
  y <- unlist(lapply(setup$series, imputed_counts))
  y <- y[!is.na(y)]
  period <- setup$design$period
  span <- diff(range(unlist(lapply(setup$series, `[[`, "phase")))) + 1
  list(
    options = options, free = free, first = first, period = period,
    most = auto_harmonics(period) * (span >= least_cycles * period) *
      "harmonics" %in% free,
    coefficients = max(
      min(length(y) / 3, sum(y != commonest(y)) / 2), choice_size(setup, first)
    )
  )
}

# Past these, a stepwise search rarely gains and each fit costs much more.
auto_limits <- c(order = 3, harmonics = 6)

auto_harmonics <- function(period) {
  pmin(floor(period / 2), auto_limits[["harmonics"]])
}

choice_size <- function(setup, choice) {
  spec <- choice_spec(setup$spec, choice)
  length(unlist(spec_parameters(spec, names(setup$design$centre)))) +
    2 * sum(choice$harmonics)
}

# The choices one step from this one. Every value that the user listed is a
# step.
neighbours <- function(choice, limits) {
  changed <- function(...) utils::modifyList(choice, list(...))
  moves <- list()
  for (name in names(limits$options)) {
    for (value in limits$options[[name]]) {
      far <- name == "order" && name %in% limits$free &&
        abs(value - choice$order) > 1
      if (!far) moves <- c(moves, list(replace(choice, name, list(value))))
    }
  }
  moves <- c(
    Filter(function(move) {
      identical(move$harmonics, choice$harmonics) ||
        !"harmonics" %in% limits$free
    }, moves),
    list(changed(shock = choice$latent, latent = !isFALSE(choice$shock))),
    list(
      changed(shock = "gamma", feedback = TRUE, latent = FALSE, zeros = FALSE)
    ),
    # A longer memory can do the latent process's work.
    if (choice$latent) list(changed(order = choice$order + 1, latent = FALSE))
  )
  moves <- c(moves, harmonic_moves(choice, limits))
  Filter(function(move) is_allowed(move, limits), unique(moves))
}

harmonic_moves <- function(choice, limits) {
  moves <- list()
  for (i in which(limits$most > 0)) {
    # One odd weekday is a spike, of which no single harmonic catches much.
    whole <- if (limits$period[i] <= 7) limits$most[i]
    steps <- c(choice$harmonics[i] + c(-1, 1), whole)
    for (k in steps[steps %in% 0:limits$most[i]]) {
      harmonics <- replace(choice$harmonics, i, k)
      moves <- c(moves, list(replace(choice, "harmonics", list(harmonics))))
    }
  }
  moves
}

is_allowed <- function(choice, limits) {
  listed <- setdiff(names(choice), intersect(limits$free, "harmonics"))
  all(vapply(listed, function(name) {
    any(vapply(limits$options[[name]], identical, NA, choice[[name]]))
  }, NA))
}

# The simplest model, and with a harmonic of each period the main ways to be
# dependent or overdispersed.
first_choices <- function(limits) {
  seasonal <- limits$first
  if ("harmonics" %in% limits$free) seasonal$harmonics <- pmin(limits$most, 1)
  with <- function(...) {
    Reduce(function(choice, name) {
      changed <- replace(choice, name, list(...)[name])
      if (is_allowed(changed, limits)) changed else choice
    }, names(list(...)), seasonal)
  }
  unique(list(limits$first, with(order = 1, shock = TRUE), with(latent = TRUE)))
}

stepwise <- function(setup, limits, criterion, trace, cl) {
  progress <- new_progress("Searching")
  on.exit(progress$done())
  choices <- results <- list()
  wanted <- first_choices(limits)
  from <- NULL
  best <- 0
  repeat {
    wanted <- Filter(function(choice) {
      choice_size(setup, choice) <= limits$coefficients &&
        !has_conflict(choice, setup) &&
        !any(vapply(choices, identical, NA, choice))
    }, wanted)
    found <- run_tasks(
      wanted, try_choice, cl, setup, from, limits$first$order,
      progress = FALSE
    )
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
  method <- shared_method(spec)
  if (all(spec$method == "auto", method == "exact", spec$order > least)) {
    pilot <- pilot_of(setup, setup_limit(setup, "candidate"))
    if (pilot$cost == Inf) stop(too_slow(setup))
    setup <- setup_with(setup, pilot = pilot, budget = "candidate")
  }
  if (is.null(spec$control$starts) && !wants_multistart(setup)) {
    spec$control$starts <- 0
    setup <- setup_with(setup, spec = spec, restart = neighbour_restart(from))
  }
  fit_candidate(setup, method)
}

# One method serves all orders, so that their criteria can be compared.
shared_method <- function(spec) {
  if (spec$method != "auto") {
    return(spec$method)
  }
  spec$order <- auto_limits[["order"]]
  if (supports("exact", spec_needs(spec, FALSE))) "exact" else "gaussian"
}

neighbour_restart <- function(fit) {
  if (!is.null(fit$search)) {
    list(
      from = fit$coefficients, order = fit$spec$order, explore = 0, far = TRUE,
      information = fit$search$information
    )
  }
}

# Several hazards alone often have several maxima, and are cheap to search.
wants_multistart <- function(setup) {
  spec <- setup$spec
  limit <- search_limits[["plain_candidate"]]
  !has_chain(spec) || (spec$order > 1 && !any(spec_effects(spec)) &&
    (setup$pilot %||% pilot_of(setup, limit))$cost < limit)
}

trace_results <- function(choices, results, criterion) {
  values <- result_criteria(results)[[criterion]]
  for (i in seq_along(choices)) {
    choice <- choices[[i]]
    words <- c(
      paste("order", choice$order),
      names(effects_of(with_switches(list(), choice))),
      if (any(choice$harmonics > 0)) {
        paste("harmonics", paste(choice$harmonics, collapse = " + "))
      }
    )
    outcome <- if (is.na(values[i])) {
      result_status(results[[i]])
    } else {
      formatC(values[i], 2, format = "f")
    }
    cat(formatC(toString(words), width = -50), outcome, "\n")
  }
}
