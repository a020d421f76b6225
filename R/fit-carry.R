# Carries a fitted model to other data.

# The fit's coefficients, centres, bases and phase, evaluated on `input`.
carried_fit <- function(fit, input, arguments) {
  setup <- set_up_with(input_like(input, fit), with_defaults(arguments), fit)
  kinds <- lapply(list(setup$spec, fit$spec), lifetime_parameters)
  if (!identical(kinds[[1]], kinds[[2]])) stop_other_total(input$size)
  check_same_terms(fit, setup)
  with_coefficients_of(fit, setup)
}

stop_other_total <- function(size) {
  stop_argument(
    "size", size, "finite if the fit's was, and Inf if it was",
    "Use `refit = TRUE` for another kind of total."
  )
}

# The input with the units of a fit's, whose kind of times it must have.
input_like <- function(input, fit) {
  if (is.null(input$times) != is.null(fit$design$calendar)) {
    stop_data(
      "index", "must be given for both sets of data or for neither, so that ",
      "the same model can be placed in time. Refit instead."
    )
  }
  if (is.null(input$times) && any(fit$design$harmonics > 0) &&
    input$tsp[3] != fit$input$tsp[3]) {
    stop_data(
      input$name, "has frequency ", number(input$tsp[3]), ", and the fit's ",
      "data had ", number(fit$input$tsp[3]), ". Give it as a `ts` like theirs."
    )
  }
  input$variables <- plain_columns(
    Map(with_form, input$variables, input$forms[names(input$variables)]),
    fit$input$forms
  )
  input$forms <- fit$input$forms
  input$keys <- known_spelling(input$keys, fit$input$keys)
  used <- intersect(names(input$keys), names(input$variables))
  input$variables[used] <- input$keys[used]
  input
}

with_coefficients_of <- function(fit, setup) {
  spec <- setup$spec
  spec[c("fixed", "start")] <- list(fit$coefficients, NULL)
  spec$method <- if (is_frozen(spec)) "exact" else fit$method
  if (is_frozen(fit$spec)) spec$init <- "frozen"
  design <- setup$design
  design$notes <- c(
    design$notes, "The coefficients are kept from a fit to other data."
  )
  rerun_fit(fit, setup_with(setup, spec = spec, design = design))
}

# A fit of the same class to this setup, whose coefficients are all fixed.
rerun_fit <- function(fit, setup) UseMethod("rerun_fit")

#' @export
rerun_fit.renewal_fit <- function(fit, setup) run_fit(setup) # nolint

with_defaults <- function(arguments) {
  defaults <- formals(set_up_fit)
  defaults <- lapply(defaults[!names(defaults) %in% c("input", "...")], eval)
  replace(defaults, names(arguments), arguments)
}

# A term such as seq_along(y) counts from the first row, and one such as rank(x)
# reads the later ones. Neither means the same once those rows are others.
check_same_terms <- function(fit, setup) {
  recipe <- fit$design$recipe
  series <- setup$series[[1]]
  rows <- frame_length(series)
  moved <- series$phase[1] != fit$series[[1]]$phase[1]
  parts <- list(seq_len(ceiling(rows / 2)), if (moved) seq_len(rows)[-1])
  for (i in which(!c(recipe$rowwise, TRUE))) {
    whole <- evaluate(recipe$expressions[[i]], series$frame, recipe)
    for (part in Filter(length, parts)) {
      value <- try_evaluate(
        recipe$expressions[[i]], frame_window(series$frame, part), recipe
      )
      known <- which(!is_unknown(value %||% NA))
      if (!same_values(
        take_rows(value, known), take_rows(whole, part[known])
      )) {
        stop_data(
          "formula", "has the term `",
          deparse1(attr(recipe$terms, "variables")[[i + 1]]), "`, whose ",
          "values depend on where the data begin or end. Compute it as a ",
          "column, or give data that begin where the fit's did."
        )
      }
    }
  }
}

# Consecutive rows of a frame, at their own times.
frame_window <- function(frame, rows) {
  frame <- frame_rows(frame, rows)
  times <- attr(frame, "times")
  times$tsp[1] <- times$tsp[1] + (rows[1] - 1) / times$tsp[3]
  times$index <- times$index[rows]
  if (!is.null(times$before)) times$before <- times$before + rows[1] - 1
  structure(frame, times = times)
}

# Held coefficients refer to a design's centres, bases and phase. With other
# data those are found afresh, so the same numbers make another model.
check_held_meaning <- function(fit, setup) {
  old <- fit$design
  new <- setup$design
  held <- names(setup$spec$fixed)
  baseline <- any(held %in% names(lifetime_parameters(setup$spec)))
  waves <- setdiff(design_names(setup$series[[1]]), names(new$centre))
  first <- which.min(vapply(setup$series, function(x) x$phase[1], 0))
  comparable <- is.null(old$calendar) == is.null(new$calendar)
  changed <- c(
    "the covariates are centred anew" =
      baseline && !isTRUE(all.equal(old$centre, new$centre)),
    "the terms' bases are found anew" = any(held %in% names(new$centre)) &&
      !identical(old$recipe$expressions, new$recipe$expressions),
    "the harmonics begin anew" = any(held %in% waves) && comparable &&
      !all(is_whole((kept_phase(fit, setup$series[[first]]) - 1) / new$period))
  )
  if (any(changed)) {
    warn(
      "fixed", "On other data ", listing(names(which(changed)), ""), ", so ",
      "the values in `fixed` give another model than they did. To keep the ",
      "model, use `update(fit, data = , refit = FALSE)`."
    )
  }
}
