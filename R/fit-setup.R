# Checks the arguments of a fit against each other.

with_design <- function(setup, design) {
  setup_with(
    setup, series = lapply(setup$series, with_columns, design), design = design
  )
}

set_up_fit <- function(input, order = 1, lifetime = "hazard",
                       marginal = "binomial", shock = FALSE, harmonics = 0,
                       period = NULL, method = "auto", fixed = NULL,
                       start = NULL, control = list(), ..., latent = FALSE,
                       zeros = FALSE, init = NULL, absent = NULL,
                       extend = NULL, skip = 0, feedback = FALSE,
                       shut = FALSE, weeks = NULL, running = NULL,
                       se = "robust") {
  check_no_dots(...)
  set_up_with(input, mget(setdiff(names(formals()), c("input", "..."))))
}

# With a `kept` fit, the setup has that fit's design.
set_up_with <- function(input, arguments, kept = NULL) {
  spec <- list(
    order = check_count(arguments$order, "order", 0, most_degree),
    lifetime = check_choice(arguments$lifetime, "lifetime", fitted_lifetimes),
    marginal = check_choice(arguments$marginal, "marginal", marginals),
    method = check_choice(
      arguments$method, "method", c("auto", fitting_methods)
    ),
    fixed = check_named(arguments$fixed, "fixed"),
    start = check_named(arguments$start, "start"),
    control = check_control(arguments$control)
  )
  spec <- with_switches(
    spec, Map(check_switch, arguments[effect_arguments], effect_arguments)
  )
  spec$level <- !is.null(input$random)
  arguments$se <- check_choice(arguments$se, "se", c("robust", "information"))
  settings <- arguments[c("harmonics", "period")]
  settings$skip <- check_count(arguments$skip, "skip")
  if (!is.null(arguments$absent)) {
    settings$absent <- check_choice(arguments$absent, "absent", absences)
  }
  if (!is.null(arguments$extend)) {
    settings$extend <- check_choice(arguments$extend, "extend", extensions)
  }
  if (!is.null(arguments$weeks)) {
    settings$weeks <- check_choice(arguments$weeks, "weeks", names(week_kinds))
  }
  if (!is.null(arguments$running)) {
    settings$running <- check_flag(arguments$running, "running")
  }
  distribution <- marginal_distributions[[spec$marginal]]
  size <- if (distribution$bounded) {
    check_sizes(input$size %||% stop_no_size(), length(input$counts))
  }
  data <- noted_data(input, size, settings, kept)
  if (check_flag(arguments$shut, "shut") && is.null(kept)) {
    data <- with_open_harmonics(data)
  }
  spec$shut <- if (!is.null(data$design$shut)) TRUE
  if (distribution$bounded) {
    sizes <- lapply(data$series, `[[`, "size")
    spec[c("size", "marginal")] <- list(
      max(unlist(sizes), 1), total_kind(sizes)
    )
  } else {
    spec["size"] <- list(if (!is.null(input$size)) {
      check_mean_size(input$size, distribution)
    })
  }
  if (lifetime_components[[spec$lifetime]]$periodic) {
    spec$period <- kept$spec$period %||% check_lifetime_period(spec, data)
  }
  spec$init <- check_init(arguments$init, frozen_parts(spec))
  check_order(spec, arguments$order)
  check_combination(spec, data$design, data$series)
  if (all(is.na(least_counts(input$counts, input$ranges)))) {
    stop_data(input$name, "has too few observations: every count is missing.")
  }
  new_setup(data$series, data$design, spec, input, arguments)
}

# The data, whose design has as notes the warnings that reading them gave. The
# forecaster leaves outliers out, so only a fit is warned of those.
noted_data <- function(input, size, settings, kept) {
  read <- noting_warnings({
    data <- build_data(input, size, settings, kept)
    if (!isTRUE(input$lenient)) {
      warn_of_series("outlier", data$series, outlier_notes(data$series, paste(
        "The fit takes it as given, and may rest on it. If it is a mistake,",
        "correct it or make the count NA."
      )))
    }
  })
  data$design$notes <- c(input$notes, read$notes, data$design$notes)
  data
}

# The marginal component for these series' sizes.
total_kind <- function(sizes) {
  if (any(lengths(sizes) > 1) || any(unlist(sizes) == 0)) {
    "varying"
  } else if (sizes[[1]] == Inf) {
    "open"
  } else {
    "binomial"
  }
}

# The mean number of units counted, for a marginal that draws it.
check_mean_size <- function(size, distribution) {
  if (is.numeric(size) && length(unique(size)) == 1) size <- size[1]
  if (identical(size, Inf) || length(size) > 1) {
    stop_argument(
      "size", size, "one finite number for this `marginal`",
      "For a total that varies, or `size = Inf`, leave `marginal` out."
    )
  }
  distribution$check_size(size)
}

# With fewer counts than this for each hazard, most estimates of a periodic
# lifetime fall on a boundary.
least_counts_per_hazard <- 5

check_lifetime_period <- function(spec, data) {
  if (spec$marginal != "binomial") {
    stop_unsupported(
      "A periodic lifetime needs one fixed total. Give `size` as a number, ",
      "and leave out `marginal`. Otherwise use `harmonics`."
    )
  }
  period <- data$design$period
  if (length(period) != 1 || period < 2 || !is_whole(period)) {
    stop_argument(
      "period", period, "one whole number from 2, for a periodic lifetime",
      paste(
        "It is the steps in a cycle, each of them a season. For months or",
        "quarters, add up the counts by those. Or use `harmonics`."
      )
    )
  }
  hazards <- period * (spec$order + 1) - length(spec$fixed)
  counts <- sum(is_observed(data$series))
  if (counts < least_counts_per_hazard * hazards) {
    stop_data(
      "period", "gives too many seasons for these data: ", period, " seasons ",
      "at order ", spec$order, " have ", hazards, " hazards, which need ",
      least_counts_per_hazard * hazards, " counts, and there are ", counts,
      ". Use fewer seasons, a lower `order`, or `lifetime = \"hazard\"` with ",
      "`harmonics`."
    )
  }
  check_limit(
    periodic_quasi_cost(counts, hazards, period, spec$order),
    most_periodic_cost, "operations", "period",
    c("With `period` = ", period, " seasons, each step of the search"), c(
      "Lower the `order`, use `harmonics` with `lifetime = \"hazard\"`, or ",
      "add up the counts by month or quarter."
    )
  )
  round(period)
}

check_order <- function(spec, order) {
  if (!lifetime_of(spec)$has_order && any(order != 1)) {
    ordered <- Filter(
      function(x) x$has_order, lifetime_components[fitted_lifetimes]
    )
    stop_argument(
      "order", order, paste0("left out for a \"", spec$lifetime, "\" lifetime"),
      paste("Only", listing(names(ordered), "\""), "have one.")
    )
  }
}

check_named <- function(x, name) {
  if (is.list(x) && !is.object(x) && all(lengths(x) == 1)) x <- unlist(x)
  if (is.null(x)) {
    return(NULL)
  }
  values <- check_numbers(x, name, empty = TRUE)
  labels <- names(x) %||% character(length(x))
  if (!all(nzchar(labels)) || anyDuplicated(labels)) {
    stop_argument(name, x, "a vector with a different name for each value",
      remedy = "For example, `c(h1 = 0.5)`."
    )
  }
  stats::setNames(values, labels)
}

check_control <- function(control) {
  known <- c("maxit", "tol", "starts")
  labels <- names(control) %||% character(length(control))
  if (!is.list(control) || !all(labels %in% known)) {
    stop_argument(
      "control", if (is.list(control)) setdiff(labels, known) else control,
      paste("a list with names among", listing(known))
    )
  }
  list(
    maxit = check_count(control$maxit %||% 200, "control$maxit", 1, 1e6),
    tol = check_positive(control$tol %||% 1e-8, "control$tol", 1),
    starts = if (!is.null(control$starts)) {
      check_count(control$starts, "control$starts", 0, 1e4)
    }
  )
}

check_combination <- function(spec, design, series) {
  conflict <- spec_conflict(spec)
  if (!is.null(conflict)) stop_unsupported(conflict)
  extras <- c(
    marginal_of(spec)$frozen, if (has_ranges(series)) "counts in a range",
    if (varies_in_time(design)) "covariates, offsets or harmonics",
    effect_fields(spec, "label"), if (is_frozen(spec)) "the frozen start"
  )
  hazards <- lifetime_components[[spec$lifetime]]$chain
  if (length(extras) > 0 && !(hazards && has_chain(spec))) {
    stop_unsupported(
      "A model with ", extras[1], " is not supported with ",
      if (marginal_of(spec)$chain) {
        c("`lifetime` = \"", spec$lifetime, "\". Use `lifetime = \"hazard\"`.")
      } else {
        c(
          "`marginal` = \"", spec$marginal, "\". For counts with no total, ",
          "leave it out and give `size = Inf`."
        )
      }
    )
  }
  if (spec$shock) check_shock_order(spec$order)
  check_support(spec$method, c(
    spec_needs(spec, varies_in_time(design)), if (length(series) > 1) "several",
    if (has_ranges(series)) "ranges"
  ))
}

# The setup with every period that its calendar makes worth trying.
with_likely_periods <- function(setup) {
  design <- setup$design
  period <- if (!is.null(design$calendar)) calendar_periods(design$calendar)
  if (length(period) < 2) {
    return(setup)
  }
  design[c("period", "harmonics")] <- list(period, 0 * period)
  # Only a period that is named follows the calendar across holidays.
  cycles <- calendar_cycles(design$calendar)
  if (!is.null(design$calendar$open)) {
    period <- names(cycles)[match(period, cycles)]
  }
  setup_with(
    setup, design = design,
    arguments = replace(setup$arguments, "period", list(period))
  )
}
