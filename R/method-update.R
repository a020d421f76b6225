#' Refit with some settings changed
#'
#' The fit's own copy of its data is used, so the original need not be in scope.
#' It is looked for only if a new formula needs variables that the old did not.
#'
#' @param object A fit from [renewal_fit()].
#' @param formula. Changes to the formula, as in [stats::update.formula()].
#' @param ... Named arguments of [renewal_fit()], `y` and `data` included.
#' @param evaluate If `FALSE`, return the new call.
#' @return A fit.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(seattle ~ 1, data = rain, size = 7)
#' update(fit, . ~ . + new_york, shock = TRUE)
#' @export
update.renewal_fit <- function(object,
                               formula., # nolint: object_name_linter.
                               ..., evaluate = TRUE) {
  object <- check_fit(object, "object")
  call <- object$call
  written <- match.call(expand.dots = FALSE)$...
  if (length(written) > sum(nzchar(names(written)))) {
    abort("argument", "Every change must be named, as in `order = 2`.")
  }
  for (name in names(written)) call[name] <- written[name]
  formula <- if (!missing(formula.)) {
    if (!inherits(formula., "formula")) {
      stop_argument("formula.", formula., "a formula, such as `. ~ . + x`")
    }
    stats::update(stats::formula(object), formula.)
  }
  call$formula <- formula %||% call$formula
  if (!check_flag(evaluate, "evaluate")) {
    return(call)
  }
  changes <- list(...)
  input <- updated_input(object, formula, changes, parent.frame())
  arguments <- object$arguments
  changes[c("y", "data")] <- NULL
  arguments[names(changes)] <- changes
  setup <- do.call(set_up_fit, c(list(input), arguments), quote = TRUE)
  announce(run_fit(setup), call)
}

updated_input <- function(fit, formula, changes, caller) {
  old <- fit$design$covariates
  if (!is.null(changes[["y"]])) {
    if (needs_new_data(fit$design)) {
      stop_unsupported("This fit has covariates, so change `data`, not `y`.")
    }
    return(series_input(changes[["y"]]))
  }
  if (!is.null(changes[["data"]])) {
    return(formula_input(formula %||% stats::formula(fit), changes[["data"]]))
  }
  if (is.null(formula)) {
    return(list(series = fit$y, name = "y", covariates = old))
  }
  # What the fit has not kept comes from the original data or the caller.
  kept <- environment(formula)
  environment(formula) <- list2env(as.list(kept), parent = caller)
  data <- old$data
  lacking <- setdiff(all.vars(formula), c(names(data), names(kept)))
  if (length(lacking) > 0) {
    original <- as_columns(in_data("data", eval(fit$call$data, caller)), "data")
    lacking <- intersect(lacking, names(original))
    data[lacking] <- original[lacking]
  }
  input <- formula_input(formula, data)
  if (length(input$series) == length(fit$y)) {
    input$series <- series_like(as.vector(input$series), fit$y)
  }
  input
}
