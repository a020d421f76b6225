# Checks the arguments of a fit against each other.

# A setup holds the `series`, their `design`, the checked settings in `spec`, and
# in `arguments` those from which update() can set it up again.
set_up_fit <- function(input, size = NULL, order = 1, lifetime = "hazard",
                       marginal = "binomial", shock = FALSE, harmonics = 0,
                       period = NULL, method = "auto", fixed = NULL,
                       start = NULL, control = list(), ...) {
  check_no_dots(...)
  marginal <- check_choice(marginal, "marginal", marginals)
  law <- marginal_laws[[marginal]]
  spec <- list(
    size = settle_size(size, input, law),
    order = check_count(order, "order", 0, most_degree),
    lifetime = check_choice(lifetime, "lifetime", names(lifetime_components)),
    marginal = marginal,
    method = check_choice(method, "method", c("auto", names(estimators))),
    fixed = check_named(fixed, "fixed"), start = check_named(start, "start"),
    control = check_control(control)
  )
  for (name in names(effect_components)) {
    spec[[name]] <- check_flag(get(name), name, remedy = paste0(
      "To hold it at a value, add `fixed = c(",
      effect_components[[name]]$strength, " = value)`."
    ))
  }
  check_order(spec, order)
  y <- check_counts(
    input$series, if (law$bounded) spec$size else most_size, input$name
  )
  design <- new_design(input, harmonics, period)
  check_combination(spec, design)
  if (all(is.na(y))) {
    stop_data(input$name, "has too few observations: every count is missing.")
  }
  series <- new_series(
    y, if (law$bounded) spec$size,
    design_columns(design, seq_along(y), input$covariates$x),
    input$covariates$offset
  )
  list(
    series = list(series), design = design, spec = spec,
    arguments = c(spec, list(harmonics = harmonics, period = period))
  )
}

check_order <- function(spec, order) {
  if (!lifetime_of(spec)$has_order && any(order != 1)) {
    ordered <- Filter(function(x) x$has_order, lifetime_components)
    stop_argument(
      "order", order, paste0("left out for a \"", spec$lifetime, "\" lifetime"),
      paste("Only", listing(names(ordered), "\""), "have one.")
    )
  }
}

settle_size <- function(size, input, law) {
  implied <- constant_size(input$size, paste("the row total of", input$name))
  size <- constant_size(size, "`size`") %||% implied
  if (is.null(size)) {
    if (!law$bounded) {
      return(NULL)
    }
    stop_missing("size", paste(
      "the number of units that the counts are out of, or for counts with no",
      "bound, `marginal = \"poisson\"` or `\"negbin\"`"
    ))
  }
  size <- law$check_size(size)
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
  extras <- c(
    if (varies_in_time(design)) "covariates, offsets or harmonics",
    effect_fields(spec, "label")
  )
  if (length(extras) > 0 && !has_chain(spec)) {
    stop_unsupported(
      "A model with ", extras[1], " is not supported with `lifetime` = \"",
      spec$lifetime, "\" and `marginal` = \"", spec$marginal, "\". It needs ",
      "\"hazard\" and \"binomial\"."
    )
  }
  if (spec$shock) check_shock_order(spec$order)
  check_support(spec$method, spec_needs(spec, varies_in_time(design)))
}
