#' A renewal model for fabletools
#'
#' Gives each series of a keyed tsibble a model of its own, through
#' `fabletools::model()`, in parallel under a future plan. Each is chosen by
#' [renewal_auto()], so an argument that is given is held. For series that share
#' their coefficients, use `key` in [renewal_fit()] instead.
#'
#' The mable answers to `forecast()`, `generate()`, `fitted()`, `residuals()`,
#' `augment()`, `tidy()`, `glance()`, `report()` and `accuracy()`. Forecasts are
#' distributions on the counts, with whole-number quantiles. Innovation
#' residuals are Pearson's. Gaps in the index are missing counts.
#'
#' @param formula The counts, or a formula as for [renewal_fit()], which may
#'   also use `trend()`, the number of the step, and `season()`, its place in
#'   the year as a factor. The counts may not be transformed.
#' @param size The total: a number, `Inf`, or a column, whose future `new_data`
#'   must then hold.
#' @param ... Further arguments of [renewal_auto()].
#' @return A model definition.
#' @examplesIf requireNamespace("fabletools", quietly = TRUE)
#' \donttest{
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' long <- tsibble::tsibble(
#'   week = rep(as.Date(rain$week), 2), days = c(rain$seattle, rain$new_york),
#'   city = rep(c("Seattle", "New York"), each = nrow(rain)),
#'   index = week, key = city
#' )
#' fits <- fabletools::model(long, RENEWAL(days, size = 7, latent = FALSE))
#' fits
#' forecast(fits, h = 2)
#' }
#' @export
RENEWAL <- function(formula, size, ...) { # nolint: object_name_linter.
  require_package("fabletools", "`RENEWAL()`")
  if (missing(formula)) stop_missing("formula", "the counts, or a formula")
  caller <- parent.frame()
  formula <- fable_formula(substitute(formula), formula, caller)
  # fabletools sees only the counts, and hands over each series' rows whole.
  self <- NULL
  rows <- function() self$data
  definition <- fabletools::new_model_class("renewal",
    train = train_renewal,
    specials = fabletools::new_specials(
      rows = rows, .required_specials = "rows"
    )
  )
  size <- if (!missing(size)) {
    known <- tryCatch(size, error = function(e) NULL)
    list(expression = substitute(size), value = if (is.atomic(known)) known)
  }
  do.call(fabletools::new_model_definition, list(
    definition, count_expression(formula),
    request = list(formula = formula, size = size, arguments = list(...))
  ), envir = caller)
}

fable_formula <- function(expression, value, caller) {
  formula <- if (is_call_to(expression, "~")) {
    value
  } else {
    given <- tryCatch(value, error = function(e) NULL)
    if (inherits(given, "formula")) {
      given
    } else {
      stats::as.formula(call("~", expression, 1), caller)
    }
  }
  check_formula(formula)
  counts <- count_expression(formula)
  if (!is.name(counts)) {
    stop_argument(
      "formula", deparse1(counts),
      "a column of counts, or a formula with one on its left",
      "Counts are modelled as they are, with no transformation."
    )
  }
  formula[[3]] <- with_fable_terms(formula[[3]], counts)
  formula
}

with_fable_terms <- function(x, counts) {
  if (identical(x, quote(trend()))) {
    call("seq_along", counts)
  } else if (identical(x, quote(season()))) {
    call("factor", call("cycle", counts))
  } else if (is.call(x)) {
    map_calls(x, with_fable_terms, counts)
  } else {
    x
  }
}

train_renewal <- function(.data, specials, request, ...) {
  data <- specials$rows[[1]]
  size <- request$size
  given <- list(size = if (!is.null(size)) {
    column_argument(
      size$expression, size$value %||%
        eval(size$expression, emptyenv()), data, "size", baseenv()
    )
  })
  attr(data, "key") <- NULL
  input <- formula_input(request$formula, data, given)
  call <- as.call(
    c(
      quote(renewal_auto), list(formula = request$formula),
      size = size$expression
    )
  )
  fit <- suppressMessages(
    do.call(auto_from, c(list(input, call), request$arguments), quote = TRUE)
  )
  structure(list(fit = fit), class = "renewal_fable")
}

# Values at the fit's steps, for the rows that fabletools gave.
at_given_rows <- function(object, values) {
  fit <- check_fit(object$fit)
  as.vector(values)[match(seq_along(fit$input$counts), fit$series[[1]]$rows)]
}

# The steps that reach `new_data`, and which of them each of its rows is.
fable_future <- function(object, new_data) {
  fit <- check_fit(object$fit)
  ticks <- new_rows(fit, new_data, "new_data")$ticks
  rows <- as.data.frame(new_data)[!duplicated(ticks), , drop = FALSE]
  future <- fit_future(fit, NULL, rows, NULL)
  at <- match_ticks(ticks, future[[1]]$ticks, fit$design$calendar)
  if (anyNA(at)) {
    stop_data(
      "new_data", "has times that are not after the data. Give only the future."
    )
  }
  list(fit = fit, future = future, at = at)
}

# nolint start: object_name_linter, object_length_linter.

#' @export
forecast.renewal_fable <- function(object, new_data, ...) {
  ahead <- fable_future(object, new_data)
  pmf <- forecast_future(ahead$fit, ahead$future)$pmf
  count_distributions(pmf[ahead$at, , drop = FALSE])
}

#' @exportS3Method generics::generate renewal_fable
generate.renewal_fable <- function(x, new_data, ...) {
  if (".innov" %in% names(new_data)) {
    stop_unsupported(
      "Counts cannot be rebuilt from resampled residuals. Use ",
      "`bootstrap = FALSE`."
    )
  }
  ahead <- fable_future(x, new_data)
  path <- match(new_data[[".rep"]], unique(new_data[[".rep"]]))
  draws <- draw_ahead(ahead$future[[1]], ahead$fit, max(path))
  new_data[[".sim"]] <- draws[cbind(ahead$at, path)]
  new_data
}

#' @export
fitted.renewal_fable <- function(object, ...) {
  at_given_rows(object, stats::fitted(object$fit))
}

#' @export
residuals.renewal_fable <- function(object, type = "innovation", ...) {
  if (identical(type, "innovation")) type <- "pearson"
  at_given_rows(object, stats::residuals(object$fit, type))
}

#' @export
tidy.renewal_fable <- function(x, ...) {
  tibble::as_tibble(tidy(x$fit, ...))
}

#' @export
glance.renewal_fable <- function(x, ...) {
  table <- glance(x$fit)
  names(table)[names(table) == "logLik"] <- "log_lik"
  tibble::as_tibble(table)
}

#' @exportS3Method fabletools::report
report.renewal_fable <- function(object, ...) {
  cat("\n")
  print(object$fit)
}

#' @exportS3Method fabletools::model_sum
model_sum.renewal_fable <- function(x) {
  spec <- x$fit$spec
  harmonics <- sum(x$fit$design$harmonics)
  waves <- if (harmonics > 0) paste0("K=", harmonics)
  parts <- c(spec$order, names(effects_of(spec)), waves)
  paste0("RENEWAL(", toString(parts), ")")
}

# nolint end
