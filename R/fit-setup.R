# Checks the arguments of a fit against each other, and chooses its method.

fit_lifetimes <- c("hazard", "ar", "nbinom", "weibull", "pareto")
fit_methods <- c("auto", "exact", "gaussian", "cls", "yule-walker")

# A setup holds the `series`, its `design`, the checked settings in `spec`, and
# in `arguments` those from which update() can set it up again.
set_up_fit <- function(input, size = NULL, order = 1, lifetime = "hazard",
                       marginal = "binomial", shock = FALSE, harmonics = 0,
                       period = NULL, method = "auto", fixed = NULL,
                       start = NULL, control = list(), ...) {
  check_no_dots(...)
  marginal <- check_choice(marginal, "marginal", marginals)
  spec <- list(
    size = settle_size(size, input, marginal),
    order = check_count(order, "order", 0, most_degree),
    lifetime = check_choice(lifetime, "lifetime", fit_lifetimes),
    marginal = marginal,
    shock = check_flag(shock, "shock",
      remedy = "To hold it at a value, add `fixed = c(shock = value)`."
    ),
    method = check_choice(method, "method", fit_methods),
    fixed = check_named(fixed, "fixed"), start = check_named(start, "start"),
    control = check_control(control)
  )
  if (!has_order(spec) && spec$order != 1) {
    stop_argument(
      "order", order, paste0("left out for a \"", spec$lifetime, "\" lifetime"),
      "Only \"hazard\" and \"ar\" have one."
    )
  }
  bound <- if (marginal == "binomial") spec$size else most_size
  series <- check_counts(input$series, bound, input$name)
  design <- new_design(input, harmonics, period)
  check_combination(spec, design)
  if (all(is.na(series))) {
    stop_data(input$name, "has too few observations: every count is missing.")
  }
  list(
    series = series, design = design, spec = spec,
    arguments = c(spec, list(harmonics = harmonics, period = period))
  )
}

has_order <- function(spec) {
  spec$lifetime %in% c("hazard", "ar")
}

# The binomial model with hazards, which has the age chain and all extensions.
is_core <- function(spec) {
  spec$lifetime == "hazard" && spec$marginal == "binomial"
}

settle_size <- function(size, input, marginal) {
  implied <- constant_size(input$size, paste("the row total of", input$name))
  size <- constant_size(size, "`size`") %||% implied
  if (is.null(size)) {
    if (marginal != "binomial") {
      return(NULL)
    }
    stop_missing("size", paste(
      "the number of units that the counts are out of, or for counts with no",
      "bound, `marginal = \"poisson\"` or `\"negbin\"`"
    ))
  }
  size <- check_size(size, marginal)
  if (!is.null(implied) && implied != size) {
    stop_argument(
      "size", size, paste("the row total of", input$name, "which is", implied),
      "Leave it out."
    )
  }
  size
}

constant_size <- function(size, what) {
  if (!is.numeric(size) || length(size) < 2) {
    return(size)
  }
  known <- which(!is.na(size))
  differs <- known[abs(size[known] - size[known[1]]) > 1e-9][1]
  if (!is.na(differs)) {
    abort(
      "data", "The size varies: ", what, " is ", size[known[1]],
      " at first and ",
      size[differs], " at position ", differs, ". The model follows a fixed ",
      "set of units. Fit a stretch over which it is constant.",
      argument = "size"
    )
  }
  as.vector(size)[known[1]]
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

check_combination <- function(spec, design) {
  extensions <- c(
    if (varies_in_time(design)) "Covariates, offsets and harmonics",
    if (spec$shock) "Common shocks"
  )
  if (length(extensions) > 0 && !is_core(spec)) {
    stop_unsupported(
      extensions[1], " are not supported with `lifetime` = \"", spec$lifetime,
      "\" and `marginal` = \"", spec$marginal, "\". They need \"hazard\" and ",
      "\"binomial\"."
    )
  }
  if (spec$shock) check_shock_order(spec$order)
  fault <- method_fault(spec, varies_in_time(design))
  if (!is.null(fault)) {
    stop_unsupported(
      "`method` = \"", spec$method, "\" is not supported ", fault,
      ". Use `method = \"gaussian\"`."
    )
  }
}

# Why the method cannot fit this model, or NULL.
method_fault <- function(spec, varies = FALSE, method = spec$method) {
  moments <- method == "yule-walker"
  rough <- moments || method == "cls"
  faults <- c(
    "with an unbounded marginal" =
      spec$marginal != "binomial" & (rough | method == "exact"),
    "with a shock" = spec$shock & rough,
    "with covariates or harmonics" = varies & moments,
    "for this lifetime" = !has_order(spec) & moments,
    "for this lifetime above size 1" = method == "exact" &
      !identical(spec$size, 1) & spec$lifetime != "hazard" &
      !(spec$lifetime == "ar" & spec$order <= 1)
  )
  if (any(faults)) names(which(faults))[1]
}

# What the estimators work on.
new_problem <- function(setup) {
  y <- as.vector(setup$series)
  observed <- !is.na(y)
  space <- new_space(setup$spec, setup$design, y)
  if (sum(observed) <= sum(space$free)) {
    stop_data(
      "y", "has too few observations: ", sum(observed), " that are not ",
      "missing, for ", sum(space$free), " coefficients. It needs at least ",
      sum(space$free) + 1, ". Give more, or fit a smaller model."
    )
  }
  check_aliasing(setup$design, observed, space$names[!space$free])
  check_shift(setup$design$offset, "offset")
  list(
    y = y, observed = observed, spec = setup$spec, design = setup$design,
    space = space
  )
}

# Roughly the nanoseconds in one pass of the exact filter; Inf if there is none.
exact_cost <- function(spec, y) {
  if (!is.null(method_fault(spec, method = "exact"))) {
    Inf
  } else if (spec$lifetime != "hazard" && spec$size == 1) {
    20 * single_cost(y) + 50 * length(y)
  } else if (within_filter_limits(spec$size, spec$order, spec$shock)) {
    series_cost(y, spec$size, spec$order, spec$shock)
  } else {
    Inf
  }
}

# A fit takes some tens of passes, forward and back. However long the series,
# a pass as cheap as the quasi-likelihood's is worth taking.
is_interactive <- function(spec, y) {
  exact_cost(spec, y) <= max(2e8, 1000 * length(y))
}

choose_method <- function(problem) {
  spec <- problem$spec
  if (spec$method == "auto") {
    return(if (is_interactive(spec, problem$y)) "exact" else "gaussian")
  }
  if (spec$method == "exact" && (spec$lifetime == "hazard" || spec$size > 1)) {
    check_filter_limits(spec$size, spec$order, spec$shock,
      remedy = "Use `method = \"gaussian\"`, or a lower `order`."
    )
  }
  spec$method
}
