#' A renewal model for fabletools
#'
#' Gives each series of a keyed tsibble a model of its own, through
#' `fabletools::model()`. Each is chosen by [renewal_auto()], so an argument
#' that is given is held. For series that share their coefficients, use `key` in
#' [renewal_fit()] instead. fabletools follows a future plan only once you have
#' attached the package with `library(future)`.
#'
#' The mable answers to `forecast()`, `generate()`, `fitted()`, `residuals()`,
#' `augment()`, `tidy()`, `glance()`, `report()` and `accuracy()`. Innovation
#' residuals are Pearson's. Gaps in the index are missing counts.
#'
#' * `forecast()` gives distributions on the counts, with whole-number
#'   quantiles. One that spans over 1,000 counts leaves out a millionth of each
#'   tail. It and `generate()` take `size` and `cumulative`, as
#'   [predict.renewal_fit()] does.
#' * `refit()` and `stream()` carry the model to other or further rows, as
#'   `update(refit = FALSE)` does. `refit(reestimate = TRUE)` estimates its
#'   coefficients again.
#' * `interpolate()` fills each missing count with its mean given the others.
#' * `fitted(h = )` gives each count's mean from `h` steps before, at the
#'   coefficients of the whole series.
#' * fabletools reconciles and combines only normal distributions and samples.
#'   So after `reconcile()`, or for a combination such as `(a + b) / 2`, the
#'   forecasts are normal with the counts' means and variances, or with
#'   `simulate = TRUE` samples.
#'
#' @param formula The counts, or a formula as for [renewal_fit()], which may
#'   also use fabletools' `trend(knots)`, `season(period)` and
#'   `fourier(period, K)`. A `period` is a number of steps or a name such as
#'   `"week"`; by default the shortest cycle for `season()`, and the longest for
#'   `fourier()`. With either, no further harmonics are searched for. The counts
#'   may not be transformed.
#' @param size The total: a number, `Inf`, or a column, whose future `new_data`
#'   must then hold.
#' @param ... Further arguments of [renewal_auto()], or with `robust`, `period`,
#'   `absent` and `members`.
#' @param robust If `TRUE`, each series is forecast alone by the method of
#'   [renewal_forecast()]. The mable's coefficients and residuals are those of
#'   the series' own model; the regression is fitted when it forecasts.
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
RENEWAL <- function(formula, size, ..., # nolint: object_name_linter.
                    robust = FALSE) {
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
    request = list(
      formula = formula, size = size, arguments = list(...),
      robust = check_flag(robust, "robust")
    )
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
  formula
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
  arguments <- request$arguments
  formula <- with_fable_terms(
    request$formula, data, arguments$absent %||% "missing"
  )
  if (any(c("season", "fourier") %in% called_functions(formula))) {
    if (isTRUE(request$robust)) {
      arguments$period <- arguments$period %||% 1
    } else {
      arguments$harmonics <- arguments$harmonics %||% 0
    }
  }
  input <- formula_input(formula, data, with_table_roles(given, data))
  # A mable's fitted values and paths must be of its own response.
  input$as_given <- TRUE
  call <- as.call(
    c(quote(renewal_auto), list(formula = formula), size = size$expression)
  )
  fit <- suppressMessages(if (isTRUE(request$robust)) {
    call[[1]] <- quote(renewal_forecast)
    setup <- read_setup(input, robust_request(input, call, arguments))
    forecaster_fit(setup, call)
  } else {
    do.call(auto_from, c(list(input, call), arguments), quote = TRUE)
  })
  structure(list(fit = fit, arguments = arguments), class = "renewal_fable")
}

robust_request <- function(input, call, arguments, ...) {
  do.call(new_request, c(list(input, call, ...), arguments), quote = TRUE)
}

# The terms trend(), season() and fourier() of fabletools' formulas. The last
# two become functions of the index, so that they follow the calendar through
# gaps, holidays and forecasts.

with_fable_terms <- function(formula, data, absent) {
  specials <- c("trend", "season", "fourier")
  if (!any(specials %in% called_functions(formula[[3]]))) {
    return(formula)
  }
  index <- as.name(attr(data, "index"))
  times <- data[[index]]
  calendar <- read_index(times, rep(1, length(times)), absent, "index")$calendar
  steps_in <- function(period, choose) {
    cycles <- calendar_cycles(calendar)
    if (is.null(period)) {
      if (!any(cycles >= 2)) {
        stop_missing("period", "the steps in a season, as the index has none")
      }
      return(choose(cycles[cycles >= 2]))
    }
    if (is_one_of(period, names(cycles))) {
      return(cycles[[period]])
    }
    period <- unname(fabletools::get_frequencies(period, data))
    check_number(period, "period", 2)
  }
  counts <- count_expression(formula)
  writers <- list(
    trend = function(knots = NULL, origin = NULL) {
      line <- call("seq_along", counts)
      if (is.null(knots)) {
        return(line)
      }
      after <- open_steps(calendar, time_index_like(calendar, knots, "knots"))
      call("(", call("+", line, call("knots", index, after)))
    },
    season = function(period = NULL) {
      call("season", index, steps_in(period, min))
    },
    fourier = function(period = NULL, K, origin = NULL) { # nolint
      period <- steps_in(period, max)
      call("fourier", index, period, check_count(K, "K", 1, period / 2))
    }
  )
  rewrite <- function(x) {
    if (is_call_to(x, specials)) {
      in_data("formula", eval(x, writers, environment(formula)))
    } else if (is.call(x)) {
      map_calls(x, rewrite)
    } else {
      x
    }
  }
  formula[[3]] <- rewrite(formula[[3]])
  environment(formula) <- list2env(
    calendar_terms(calendar),
    parent = environment(formula)
  )
  formula
}

# The functions that those terms call. They hold nothing but the calendar, since
# a fit keeps them.
calendar_terms <- function(calendar) {
  force(calendar)
  steps <- function(index, period = 0) {
    time_index <- to_time_index(calendar, index)
    open_steps(calendar, time_index, phase_cycle(calendar, period))
  }
  list(
    knots = function(index, after) pmax(outer(steps(index), after, `-`), 0),
    season = function(index, period) {
      # A year's odd days go to its last week.
      place <- pmin(floor(steps(index, period) %% period) + 1, round(period))
      factor(place, seq_len(round(period)))
    },
    fourier = function(index, period, pairs) {
      design <- list(harmonics = pairs, period = period)
      design_columns(design, list(phase = floor(steps(index, period))), NULL)
    }
  )
}
