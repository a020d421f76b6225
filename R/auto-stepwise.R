# The stepwise search of renewal_auto().

# The `options` for each choice, simplest first; the choices that are `free` of
# any that the user listed; the `first` choice; the `most` harmonics of each
# period; the `spec`; the `covariates`; and the most `coefficients`.
choice_limits <- function(setup, given, free) {
  most <- auto_limits[[if (setup$spec$level) "level_order" else "order"]]
  usual <- list(order = 0:most, shock = FALSE, latent = FALSE, zeros = FALSE)
  usual[intersect(free, effect_arguments)] <- list(c(FALSE, TRUE))
  if (all(c("shock", "gamma") %in% free)) {
    usual$shock <- list(FALSE, TRUE, "gamma")
  }
  if (!"order" %in% free) usual$order <- NULL
  options <- check_options(
    setup, utils::modifyList(usual, given), is.null(given$shock)
  )
  first <- lapply(options, `[[`, 1)
  y <- unlist(lapply(setup$series, imputed_counts))
  y <- y[!is.na(y)]
  period <- setup$design$period
  span <- diff(range(joined(setup$series, "phase"))) + 1
  list(
    options = options, free = free, first = first, period = period,
    spec = setup$spec, covariates = names(setup$design$centre),
    most = auto_harmonics(period) * (span >= least_cycles * period) *
      "harmonics" %in% free,
    coefficients = min(length(y) / 3, sum(y != commonest(y)) / 2)
  )
}

# Past these, a stepwise search rarely gains and each fit costs much more.
# Beside a random level, order 2 can put the residuals out of reach.
auto_limits <- c(order = 3, level_order = 1, harmonics = 6)

auto_harmonics <- function(period) {
  pmin(floor(period / 2), auto_limits[["harmonics"]])
}

# A shock is not counted. However few the counts, their intervals are too narrow
# without one that they need.
choice_size <- function(choice, limits) {
  spec <- choice_spec(limits$spec, replace(choice, "shock", FALSE))
  length(unlist(spec_parameters(spec, limits$covariates))) +
    2 * sum(choice$harmonics)
}

# The choices one step from that of a `fit`. Every value that the user listed is
# a step. Of the free choices, only those are that its `symptoms` call for, or
# that drop what it may not need.
neighbours <- function(choice, fit, symptoms, limits) {
  listed <- setdiff(names(limits$options), limits$free)
  moves <- lapply(listed, function(name) {
    lapply(limits$options[[name]], function(value) {
      replace(choice, name, list(value))
    })
  })
  dropped <- lapply(doubtful_effects(fit), function(name) {
    replace(choice, name, FALSE)
  })
  moves <- c(
    unlist(moves, recursive = FALSE), additions(choice, symptoms, limits),
    dropped, list(replace(choice, "order", choice$order - 1)),
    harmonic_moves(choice, limits)
  )
  Filter(function(move) is_allowed(move, limits), unique(moves))
}

# If the counts vary too much, a shock is tried with each kind of dependence,
# and alone in case those are out of reach.
additions <- function(choice, symptoms, limits) {
  moves <- list()
  if (symptoms$short) moves <- list(replace(choice, "order", choice$order + 1))
  if (symptoms$alike && !choice$latent) {
    moves <- c(moves, list(replace(choice, "feedback", TRUE)))
  }
  moves <- Filter(function(move) is_allowed(move, limits), moves)
  if (symptoms$wide && isFALSE(choice$shock)) {
    moves <- lapply(c(moves, list(choice)), with_shock, limits)
  }
  c(moves, if (symptoms$zeros) list(replace(choice, "zeros", TRUE)))
}

# The gamma shock is the quicker, and has the lighter tail.
with_shock <- function(choice, limits) {
  moves <- lapply(list("gamma", TRUE), function(law) {
    replace(choice, "shock", list(law))
  })
  Find(function(move) is_allowed(move, limits), moves) %||% choice
}

# A latent process costs as much as all the rest, so it is tried last, and only
# on what the rest leave. It takes the place of a shock and of feedback, and
# perhaps of the order.
latent_moves <- function(choice, symptoms, limits) {
  if (choice$latent || !symptoms$left) {
    return(list())
  }
  free <- intersect(c("shock", "feedback"), limits$free)
  move <- replace(replace(choice, free, FALSE), "latent", TRUE)
  moves <- list(move, replace(move, "order", limits$first["order"]))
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
  offered <- vapply(listed, function(name) {
    any(vapply(limits$options[[name]], identical, NA, choice[[name]]))
  }, NA)
  most <- max(limits$coefficients, choice_size(limits$first, limits))
  all(offered) && !has_conflict(choice, limits) &&
    choice_size(choice, limits) <= most
}

stepwise <- function(setup, limits, criterion, trace, cl) {
  candidates <- function(wanted, tried = list()) {
    wanted <- Filter(function(choice) {
      !any(vapply(tried, identical, NA, choice))
    }, wanted)
    lapply(wanted, function(x) list(choice = x, setup = with_choice(setup, x)))
  }
  # The search begins with the simplest model, and that with a harmonic of each
  # period.
  seasonal <- limits$first
  if ("harmonics" %in% limits$free) seasonal$harmonics <- pmin(limits$most, 1)
  first <- unique(
    c(list(limits$first), if (is_allowed(seasonal, limits)) list(seasonal))
  )
  symptoms <- NULL
  search_models(
    candidates(first), try_choice, limits[c("first", "free")],
    criterion = criterion, cl = cl, trace = trace, moves = list(
      function(choice, fit, tried) {
        symptoms <<- residual_symptoms(fit)
        candidates(neighbours(choice, fit, symptoms, limits), tried)
      },
      function(choice, fit, tried) {
        candidates(latent_moves(choice, symptoms, limits), tried)
      }
    )
  )
}

# A candidate with a higher order than the first, or with a latent process that
# it lacks, is tried only if it is quick.
try_choice <- function(setup, from, limits) {
  first <- limits$first
  spec <- setup$spec
  method <- shared_method(spec)
  dear <- spec$order > first$order || spec$latent > first$latent
  if (all(spec$method == "auto", method == "exact", dear)) {
    beyond <- spec$latent && isTRUE(from$spec$latent > first$latent)
    pilot <- pilot_of(
      setup, setup_limit(setup, if (beyond) "beyond_latent" else "candidate")
    )
    if (pilot$cost == Inf) stop(too_slow(setup))
    setup <- setup_with(setup, pilot = pilot, budget = "candidate")
  }
  if (is.null(spec$control$starts) && !wants_multistart(setup)) {
    spec$control$starts <- 0
    setup <- setup_with(setup, spec = spec, restart = neighbour_restart(from))
  }
  fit <- fit_candidate(setup, method)
  if (lognormal_sd(fit$model, limits$free) > most_lognormal_sd) {
    abort(
      "unsupported", "Its mean would rest on the far tail of a log-normal ",
      "effect. To fit it all the same, list `latent` and `shock`."
    )
  }
  fit
}

# Past this, the top 1% of a log-normal holds over a third of its mean.
most_lognormal_sd <- stats::qnorm(0.99) + stats::qnorm(1 / 3)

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

# What a fit's residuals show, so that the stepwise search fits only the models
# that could help. Each symptom is a rough score test.

# A coefficient lowers the AIC from a z of 1.4, so a symptom counts from `some`
# way under that. A latent process has two, and needs a `clear` one. An effect
# is `needed` beyond doubt from the last.
symptom_limits <- c(some = 1.2, clear = 2, needed = 3.5)

# Whether the residuals are correlated at `short` lags that a higher order could
# follow; are `alike` at those or at longer ones; have any clear correlation
# `left` for a latent process; are too `wide`; and whether there are too many
# `zeros`.
residual_symptoms <- function(fit) {
  moments <- quick_moments(fit)
  data <- stack_series(fit$series)
  y <- imputed_counts(data)
  residuals <- later_residuals(pearson_residuals(y, moments), fit$series)
  seen <- is.finite(residuals)
  n <- max(sum(seen), 1)
  residuals[!seen] <- NA
  z <- sqrt(n) * sample_correlations(residuals, 12, fit$series)
  slow <- sum(z * 0.85^seq_along(z)) / sqrt(sum(0.85^(2 * seq_along(z))))
  wide <- (sum(residuals^2, na.rm = TRUE) - n) / sqrt(2 * n)
  near <- z[seq_len(fit$spec$order + 2)]
  # With no total, units only make counts alike. They also narrow them, so
  # counts that vary too little would gain from an order that is not there.
  short <- if (is_open(fit$model)) max(near) else max(abs(near))
  narrow <- is_open(fit$model) && wide < -symptom_limits[["clear"]]
  list(
    short = short > symptom_limits[[if (narrow) "needed" else "some"]],
    alike = max(z[1], slow) > symptom_limits[["some"]],
    left = max(abs(z[1:2]), slow) > symptom_limits[["clear"]] ||
      mimics_latent(fit),
    wide = wide > symptom_limits[["some"]] / 2,
    zeros = any(y[seen] == 0) && has_spare_zeros(
      y[seen], lapply(moments[c("mean", "variance")], `[`, seen),
      data$size[seen] %||% Inf
    )
  )
}

# With a total above 1, persistent units and a shock or a second lag do what a
# latent process does, with as many coefficients.
mimics_latent <- function(fit) {
  hazards <- fit$coefficients[hazard_names(fit)]
  is_number(fit$spec$size, 2, most_size) &&
    fit$spec$order + fit$spec$shock >= 2 &&
    isTRUE(hazards[1] > hazards[length(hazards)])
}

has_spare_zeros <- function(y, moments, size) {
  chance <- exp(matched_log_prob(0 * y, moments, size))
  isTRUE(sum((y == 0) - chance) > sqrt(sum(chance * (1 - chance))) / 2)
}

# The arguments of the effects that a fit's information does not show it to
# need.
doubtful_effects <- function(fit) {
  effects <- Filter(function(x) !is.null(x$argument), effects_of(fit$spec))
  information <- fit$search$information
  if (length(effects) > 0 && !is.null(information)) {
    space <- fit_space(fit)
    inverse <- invert_information(information, rep(TRUE, nrow(information)))
    z <- to_theta(space, fit$coefficients) / sqrt(diag(inverse$inverse))
    needed <- space$box$names[inverse$known & z > symptom_limits[["needed"]]]
    effects <- Filter(function(x) !x$strength %in% needed, effects)
  }
  vapply(effects, `[[`, "", "argument", USE.NAMES = FALSE)
}
