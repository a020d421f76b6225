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
    free = free,
    harmonics = if ("harmonics" %in% free) most else first$harmonics,
    coefficients = max(
      min(length(y) / 3, sum(y != commonest(y)) / 2), choice_size(setup, first)
    )
  )
}

# Past these, a stepwise search rarely gains and each fit costs much more.
auto_limits <- c(order = 3, harmonics = 6, cycles = 1.5)

choice_size <- function(setup, choice) {
  spec <- replace(setup$spec, names(choice), choice)
  length(unlist(spec_parameters(spec, names(setup$design$centre)))) +
    2 * sum(choice$harmonics)
}

# The choices one step from this one.
neighbours <- function(choice, limits) {
  changed <- function(...) utils::modifyList(choice, list(...))
  one_from <- function(x, most) as.double(intersect(x + c(-1, 1), 0:most))
  orders <- one_from(choice$order, auto_limits[["order"]])
  moves <- c(
    lapply(orders, function(order) changed(order = order)),
    lapply(names(effect_components), function(name) {
      replace(choice, name, !choice[[name]])
    }),
    list(changed(shock = choice$latent, latent = choice$shock)),
    # A longer memory can do the latent process's work.
    if (choice$latent) list(changed(order = max(orders), latent = FALSE))
  )
  for (i in seq_along(choice$harmonics)) {
    for (k in one_from(choice$harmonics[i], limits$harmonics[i])) {
      harmonics <- replace(choice$harmonics, i, k)
      moves <- c(moves, list(changed(harmonics = harmonics)))
    }
  }
  held <- setdiff(names(choice), limits$free)
  Filter(function(move) identical(move[held], choice[held]), unique(moves))
}

# The simplest model, and with a harmonic of each period the main ways to be
# dependent or overdispersed.
first_choices <- function(first, limits) {
  seasonal <- first
  if ("harmonics" %in% limits$free) {
    seasonal$harmonics <- pmin(limits$harmonics, 1)
  }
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
    found <- run_tasks(
      wanted, try_choice, cl, setup, from, first$order,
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
    n <- sum(series_lengths(setup$series))
    if (!is_quick_candidate(exact_cost(spec, setup$series), n)) {
      stop(too_slow(setup))
    }
    setup$budget <- "candidate"
  }
  if (is.null(spec$control$starts) && !wants_multistart(spec, setup$series)) {
    setup$spec$control$starts <- 0
    setup$restart <- neighbour_restart(from)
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
wants_multistart <- function(spec, series) {
  plain <- spec$order > 1 && !any(spec_effects(spec))
  !has_chain(spec) ||
    (plain && exact_cost(spec, series) < search_limits[["plain_candidate"]])
}

trace_results <- function(choices, results, criterion) {
  values <- result_criteria(results)[[criterion]]
  for (i in seq_along(choices)) {
    choice <- choices[[i]]
    words <- c(
      paste("order", choice$order), names(Filter(isTRUE, choice)),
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
