# The search of renewal_select() and renewal_auto(). A choice is a list of an
# order, each effect's argument, and the harmonics. A candidate is a `choice`
# with its `setup`.

choice_names <- function() {
  c("order", effect_arguments, "harmonics")
}

check_criterion <- function(criterion) {
  check_choice(
    if (is.character(criterion)) tolower(criterion) else criterion, "criterion",
    c("aic", "aicc", "bic")
  )
}

# Fits the `first` candidates, and then those that each of the `moves` gives
# from the best so far, until none is better. A later move is made only where
# the earlier ones gain nothing. `fit_one` takes a setup, the best fit so far
# and `...`. Returns the `choices` that were tried, their `results`, and which
# is `best`.
search_models <- function(first, fit_one, ..., moves = list(), criterion, cl,
                          trace = FALSE) {
  tick <- new_progress("Searching")
  choices <- results <- list()
  try_all <- function(candidates, from) {
    new <- lapply(candidates, `[[`, "choice")
    setups <- lapply(candidates, `[[`, "setup")
    found <- run_tasks(
      setups, fit_one, cl, from, ..., progress = length(moves) == 0
    )
    choices <<- c(choices, new)
    results <<- c(results, found)
    if (trace) trace_results(new, found, criterion)
    tick(counted(length(choices), "model"))
    best_result(results, criterion)
  }
  best <- try_all(first, NULL)
  move <- 1
  while (move <= length(moves)) {
    from <- best
    fit <- results[[from]]
    best <- try_all(moves[[move]](choices[[from]], fit, choices), fit)
    move <- if (best == from) move + 1 else 1
  }
  list(choices = choices, results = results, best = best, criterion = criterion)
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

# The frozen start for all, if any effect among the `options` needs it.
with_one_start <- function(setup, options) {
  spec <- setup$spec
  for (name in names(switched_effects)) {
    effect <- effect_components[[name]]
    spec[[name]] <- any(
      vapply(options[[effect$argument]], identical, NA, effect$value)
    )
  }
  init <- check_init(setup$arguments$init, frozen_parts(spec))
  setup_with(setup, spec = replace(setup$spec, "init", init))
}

choice_spec <- function(spec, choice) {
  with_switches(replace(spec, "order", choice["order"]), choice)
}

with_choice <- function(setup, choice) {
  if (any(choice$harmonics != setup$design$harmonics)) {
    setup <- with_design(
      setup, replace(setup$design, "harmonics", choice["harmonics"])
    )
  }
  setup_with(
    setup, spec = choice_spec(setup$spec, choice),
    arguments = replace(setup$arguments, names(choice), choice)
  )
}

too_slow <- function(setup) {
  new_condition("too_large", "error", c(
    "The exact filter would be too slow. `method = \"exact\"` waits for it",
    if (!is_frozen(setup$spec)) {
      ", and `method = \"gaussian\"` compares all by quasi-likelihood"
    },
    "."
  ))
}

fit_candidate <- function(setup, method) {
  setup <- setup_with(setup, spec = replace(setup$spec, "method", method))
  check_combination(setup$spec, setup$design, setup$series)
  run_fit(setup)
}

# The three criteria of each result, with NA for a failure.
result_criteria <- function(results) {
  bad <- failed(results)
  of_fits <- function(f) {
    replace(rep(NA_real_, length(bad)), !bad, vapply(results[!bad], f, 0))
  }
  df <- of_fits(free_count)
  loglik <- of_fits(function(fit) fit$loglik)
  n <- of_fits(function(fit) sum(is_observed(fit$series)))
  list(
    df = df, loglik = loglik, aic = 2 * (df - loglik),
    aicc = 2 * (df * n / pmax(n - df - 1, 0) - loglik),
    bic = log(n) * df - 2 * loglik
  )
}

result_status <- function(x) {
  if (inherits(x, "renewalts_error_too_large")) {
    "unaffordable"
  } else if (inherits(x, "error")) {
    "failed"
  } else if (x$converged) {
    "ok"
  } else {
    "not converged"
  }
}

# One that has not converged is chosen only if there is no other.
best_result <- function(results, criterion) {
  if (all(failed(results))) stop(results[[1]])
  ok <- vapply(results, result_status, "") == "ok"
  order(!ok, failed(results), result_criteria(results)[[criterion]])[1]
}

candidate_table <- function(search, method, shown) {
  results <- search$results
  columns <- lapply(stats::setNames(nm = shown), function(name) {
    values <- lapply(search$choices, `[[`, name)
    if (any(lengths(values) > 1)) {
      vapply(values, toString, "")
    } else {
      unlist(values)
    }
  })
  if (is.character(columns$shock)) {
    columns$shock <- c("none", "normal", "gamma")[
      match(columns$shock, c("FALSE", "TRUE", "gamma"))
    ]
  }
  table <- data.frame(columns, method, result_criteria(results))
  values <- table[[search$criterion]]
  least <- values[search$best]
  table$delta <- ifelse(values == least, 0, values - least)
  table$status <- vapply(results, result_status, "")
  table$message <- vapply(results, function(x) {
    if (inherits(x, "error")) conditionMessage(x) else ""
  }, "")
  table
}

# The winner, with the call that would fit it alone: that has the `chosen`
# arguments. Its candidates have a column for each choice that is `shown`.
as_chosen <- function(search, setup, shown, chosen, call) {
  fit <- search$results[[search$best]]
  check_slip(fit$design, fit$series)
  fit$candidates <- candidate_table(search, fit$method, shown)
  fit$criterion <- search$criterion
  if (is_frozen(fit$spec) && length(frozen_parts(fit$spec)) == 0) {
    chosen$init <- fit$arguments$init <- "frozen"
  }
  call <- as.list(call)
  call[c("criterion", "cl", "trace")] <- NULL
  call[names(chosen)] <- chosen
  fit$spec$method <- setup$spec$method
  announce(fit, as.call(call))
}

# The candidates for each choice, as lists.
check_options <- function(setup, given, free_shock = is.null(given$shock)) {
  spec <- setup$spec
  takes_shock <- has_chain(spec) &&
    (spec$method == "auto" || supports(spec$method, "shock"))
  order <- given$order %||% if (lifetime_of(spec)$has_order) 0:3 else 1
  if (!all(is_whole(check_numbers(order, "order", 0, most_degree)))) {
    stop_argument("order", order, "whole numbers")
  }
  check_order(spec, order)
  options <- list(order = as.list(sort(unique(round(as.double(order))))))
  for (name in effect_arguments) {
    on <- given[[name]] %||% c(FALSE, if (name == "shock" && takes_shock) TRUE)
    options[[name]] <- check_switches(on, name)
  }
  # Feedback takes no normal shock, so a search for one tries the gamma.
  if (free_shock && any(unlist(options$feedback))) {
    options$shock <- union(options$shock, list("gamma"))
  }
  options$harmonics <- harmonic_options(setup, given$harmonics %||% 0)
  options
}

# Simplest first.
check_switches <- function(on, name) {
  words <- name == "shock" && (is.character(on) || is.list(on))
  if (!(is.logical(on) || words) || length(on) == 0 || anyNA(on)) {
    stop_argument(name, on, "FALSE, TRUE or both")
  }
  intersect(list(FALSE, TRUE, "gamma"), lapply(on, check_switch, name))
}

harmonic_options <- function(setup, harmonics) {
  period <- setup$design$period
  if (!is.list(harmonics) || is.object(harmonics) || length(harmonics) == 0) {
    harmonics <- check_numbers(harmonics, "harmonics", 0)
    harmonics <- if (length(period) > 1) list(harmonics) else sort(harmonics)
  }
  unique(lapply(harmonics, function(k) {
    check_seasons(k, period, sum(series_lengths(setup$series)))$harmonics
  }))
}

has_conflict <- function(choice, setup) {
  !is.null(spec_conflict(choice_spec(setup$spec, choice)))
}
