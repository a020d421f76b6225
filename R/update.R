#' Refit with some settings changed
#'
#' Fits the model again, as if its original call had been made with these
#' changes. An argument set to `NULL` goes back to its default, and with new
#' `data`, a `size`, `index` or `key` that was a column is read from it.
#' Otherwise the fit's own copy of its data is used, so the original need not be
#' in scope. The original data are looked for only if a new formula needs
#' variables that the old did not.
#'
#' @section The same model on other data:
#' If `refit` is `FALSE`, nothing is estimated. The coefficients, the
#' covariates' centres, bases and levels, and the phase of the harmonics are all
#' kept, so one more week of data gives a forecast at once. The index or the
#' times of a `ts` place the new data against the old; without either, both
#' begin at the same step. Every coefficient of the result is fixed, and a later
#' `update()` of it estimates them again.
#'
#' `fixed = coef(fit)` does not do that. It fixes the numbers, but the
#' covariates are centred on the new data. There is a warning if that changes
#' the model.
#'
#' @param object A fit from [renewal_fit()].
#' @param formula. Changes to the formula, as in [stats::update.formula()].
#' @param ... Named arguments of [renewal_fit()], `y` and `data` included.
#' @param evaluate If `FALSE`, return the new call.
#' @param refit If `FALSE`, keep the fitted model and change only the data.
#' @return A fit.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(seattle ~ 1, data = rain, size = 7, order = 1)
#' update(fit, . ~ . + new_york, shock = TRUE)
#'
#' early <- renewal_fit(seattle ~ 1, rain[1:200, ], size = 7, index = week)
#' predict(update(early, data = rain, refit = FALSE))
#' @export
update.renewal_fit <- function(object,
                               formula., # nolint: object_name_linter.
                               ..., evaluate = TRUE, refit = TRUE) {
  fit <- check_fit(object, "object")
  written <- as.list(match.call(expand.dots = FALSE)$...)
  check_changes_named(written, "order = 2")
  formula <- if (!missing(formula.)) updated_formula(fit, formula.)
  if (!check_flag(refit, "refit")) {
    check_data_only(c(if (!is.null(formula)) "formula.", names(written)))
  }
  call <- as.list(fit$call)
  call[names(written)] <- written
  call$formula <- formula %||% call$formula
  if (must_keep_rows(fit, environment())) {
    call$skip <- fit$arguments$skip <- skipped_rows(fit)
  }
  dropped <- names(Filter(is.null, written))
  call <- as.call(call[!names(call) %in% dropped])
  if (!check_flag(evaluate, "evaluate")) {
    return(call)
  }
  dots <- environment()
  value <- function(name) {
    at <- match(name, names(written))
    if (!is.na(at)) eval(as.name(paste0("..", at)), dots)
  }
  input <- updated_input(fit, formula, written, value, parent.frame())
  arguments <- updated_arguments(fit, names(written), value)
  if (is_shrunk(fit)) {
    return(updated_model(fit, input, arguments, names(written), refit, call))
  }
  if (!refit) {
    return(announce(carried_fit(fit, input, arguments), call))
  }
  if ("order" %in% dropped) {
    return(fit_from(input, arguments, call))
  }
  setup <- do.call(set_up_fit, c(list(input), arguments), quote = TRUE)
  if (all(any(c("y", "data") %in% names(written)), is.null(formula))) {
    check_held_meaning(fit, setup)
  }
  announce(run_fit(setup), call)
}

# The fit's arguments, with the `value()` of each that was `changed`. Those
# that name data are left to updated_input().
updated_arguments <- function(fit, changed, value) {
  arguments <- fit$arguments
  for (name in setdiff(changed, c("y", "data", column_roles))) {
    arguments[[name]] <- value(name)
  }
  arguments
}

# These tools compare fits, which must then be to the same counts.
must_keep_rows <- function(fit, frame) {
  stepping <- is_called_by("stats", "step", frame) ||
    is_called_by("MASS", "stepAIC", frame)
  stepping && skipped_rows(fit) > 0
}

skipped_rows <- function(fit) {
  max(
    vapply(fit$series, frame_length, 0) - series_lengths(fit$series),
    fit$arguments$skip
  )
}

update_on_same_rows <- function(fit, change) {
  stats::update(fit, change, skip = skipped_rows(fit))
}

check_changes_named <- function(changes, example) {
  if (length(changes) > sum(nzchar(names(changes)))) {
    abort("argument", "Every change must be named, as in `", example, "`.")
  }
}

data_arguments <- c(
  "y", "data", "size", "index", "key", "absent", "extend", "skip", "weeks",
  "running"
)

# The forecaster's model on other data, unless more than the data has `changed`.
updated_model <- function(fit, input, arguments, changed, refit, call) {
  if (!refit) {
    return(replace(carried_fit(fit, input, arguments), "call", list(call)))
  }
  if (all(changed %in% data_arguments) && is.null(input$keys)) {
    reading <- intersect(c("period", data_arguments), names(arguments))
    setup <- read_setup(input, list(reading = arguments[reading]))
    return(forecaster_fit(setup, call))
  }
  inform(
    "update", "This fit is the forecaster's, whose shrunk harmonics and trend ",
    "are no arguments of `renewal_fit()`. The new fit lacks them."
  )
  fit_from(input, arguments, call)
}

check_data_only <- function(changed) {
  other <- setdiff(changed, data_arguments)
  if (length(other) > 0) {
    abort(
      "argument", "`", other[1], "` cannot change with `refit = FALSE`, which ",
      "keeps the model. Change only ", listing(data_arguments, last = "or"),
      ".", argument = other[1]
    )
  }
}

# step() gives its changes as text.
updated_formula <- function(fit, change) {
  if (is.character(change) && length(change) == 1 && grepl("~", change)) {
    change <- in_data("formula.", stats::as.formula(change))
  }
  if (!inherits(change, "formula")) {
    stop_argument("formula.", change, "a formula, such as `. ~ . + x`")
  }
  stats::update(stats::formula(fit), change)
}

# `value` evaluates one of the `written` changes, by name.
updated_input <- function(fit, formula, written, value, caller) {
  old <- fit$input
  y <- value("y")
  data <- value("data")
  if (all(!is.null(y), any(needs_new_data(fit$design), fit$spec$level))) {
    stop_unsupported("This fit has covariates, so change `data`, not `y`.")
  }
  roles <- written[intersect(names(written), column_roles)]
  replaced <- !is.null(y %||% data)
  columns <- y %||% data %||% kept_columns(fit, c(formula, roles), caller)
  given <- lapply(stats::setNames(nm = column_roles), function(role) {
    was <- old$given[[role]]
    if (role %in% names(roles)) {
      column_argument(roles[[role]], value(role), columns, role, caller)
    } else if (replaced && !is.null(was)) {
      column_argument(
        was$expression, kept_value(was, caller), columns, role, caller
      )
    } else {
      was
    }
  })
  if (inherits(columns, "tbl_ts")) given <- with_table_roles(given, columns)
  if (!is.null(y)) {
    return(series_input(y, given))
  }
  if (!is.null(data)) {
    return(formula_input(formula %||% stats::formula(fit), data, given, TRUE))
  }
  if (!is.null(formula)) old <- with_formula(old, formula, columns, caller)
  given["key"] <- list(level_key(old$random, given$key, columns, caller))
  if ("key" %in% names(roles)) old$keys <- NULL
  if ("index" %in% names(roles)) old$times <- NULL
  with_given(old, given)
}

with_formula <- function(input, formula, columns, caller) {
  # What the fit has not kept comes from the caller.
  environment(formula) <- list2env(
    as.list(environment(formula)),
    parent = caller
  )
  new <- formula_input(formula, columns, input$given["key"], TRUE)
  if (length(new$counts) != length(input$counts)) {
    return(new)
  }
  fields <- c(
    "name", "counts", "ranges", "implied_size", "formula", "variables", "forms",
    "timed", "timed_tsp", "random"
  )
  input[fields] <- new[fields]
  input
}

# What was a column of the old data is looked for afresh.
kept_value <- function(given, caller) {
  if (is.null(given$columns)) {
    given$value[[1]]
  } else {
    eval(given$expression, caller)
  }
}

# The fit's own variables, and any others that these expressions need from its
# original data.
kept_columns <- function(fit, expressions, caller) {
  input <- fit$input
  columns <- input$variables %||% list()
  formed <- names(input$forms)
  columns[formed] <- Map(with_form, columns[formed], input$forms)
  for (name in intersect(names(input$timed), names(columns))) {
    columns[[name]] <- with_times(
      columns[[name]], input$timed[[name]],
      list(tsp = input$timed_tsp, index = input$times)
    )
  }
  named <- lapply(
    expressions, function(x) if (is.character(x)) x else all.vars(x)
  )
  lacking <- setdiff(
    unlist(named), c(names(columns), names(environment(input$formula)))
  )
  for (frame in if (length(lacking) > 0) c(caller, rev(sys.frames()))) {
    original <- tryCatch(
      as_columns(eval(fit$call$data, frame), "data"),
      error = function(e) NULL
    )
    if (any(lacking %in% names(original))) {
      return(c(columns, original[intersect(lacking, names(original))]))
    }
  }
  columns
}
