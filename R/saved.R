# Brings objects that earlier releases saved up to date. No other code knows an
# old layout. In each list, function k takes format k to format k + 1.

# Some classes did not record their `first` format.
migrate <- function(x, migrations, first = NULL) {
  x$format <- x[["format"]] %||% first
  while (is.integer(x$format) && is_number(x$format, 1, length(migrations))) {
    x <- migrations[[x$format]](x)
    x$format <- x$format + 1L
  }
  x
}

# nolint start: object_name_linter.

#' @export
migrated.default <- function(x) x

#' @export
migrated.renewal_fit <- function(x) migrate(x, fit_migrations)

#' @export
migrated.renewal_model <- function(x) {
  migrate(x, list(
    # Format 1 had no effect but the shock, and only the stationary start.
    function(x) replace(x, c("zeros", "init"), list(0, "stationary")),
    # Format 2 had only the normal shock.
    function(x) replace(x, "shock_law", "normal")
  ))
}

#' @export
migrated.renewal_forecast <- function(x) {
  migrate(x, list(from_forecast_1, from_forecast_2, from_forecast_3), 1L)
}

#' @export
migrated.renewal_effect <- function(x) {
  migrate(x, list(
    # Format 1 was always marginal, and had no band.
    function(x) {
      x[c("type", "band")] <- list("marginal", cbind(NA * x$mean, NA))
      x
    },
    # Format 2 was always of a fit, whose fields are as they were.
    identity,
    # Format 3 had every series in its overall effect.
    function(x) replace(x, "repeating", list(integer()))
  ))
}

#' @export
migrated.renewal_monitor <- function(x) {
  migrate(x, list(
    # Format 1 had no notes.
    function(x) replace(x, "notes", list(character())),
    # Format 2 held each count against its one-step distribution alone, and did
    # not name a baseline that was a fit.
    function(x) {
      x$baseline <- x[["baseline"]] %||% fit_words(check_fit(x$fit))
      replace(x, "lag", 1)
    }
  ))
}

# Format 1 may have one series with no outline, and only one remedy.
#' @export
migrated.renewal_check <- function(x) {
  migrate(x, first = 1L, list(function(x) {
    x$series <- x$series %||% list(list(y = x$residuals))
    x$other_remedies <- x$other_remedies %||%
      c(narrow = "check `size`", correlated = "a higher order")
    x
  }))
}

#' @export
migrated.renewal_states <- function(x) {
  migrate(x, first = 1L, list(function(x) {
    x$series <- x$series %||% list(list(y = x$y))
    x
  }))
}

# At first a fable's distributions had no `most`.
#' @export
migrated.dist_renewal <- function(x) {
  if ("most" %in% names(x)) {
    return(x)
  }
  structure(c(unclass(x), most = max(support_of(x))), class = class(x))
}

# nolint end

# Format 1 kept no quantiles but its intervals. The first release's had one
# series, no outlines and no running totals.
from_forecast_1 <- function(x) {
  x$steps <- x$steps %||% list(list(y = x$pred))
  x$history <- x$history %||% list(list(y = x$x))
  x$cumulative <- isTRUE(x$cumulative)
  x$quantiles <- x$quantiles %||% list(
    probs = coverage_probs(x$level),
    counts = matrix(c(x$median, x$lower, x$upper), length(x$median))
  )
  x
}

# Format 2 had the calendar in `about`, and no counts out of a total in a pool.
from_forecast_2 <- function(x) {
  x["calendar"] <- list(x$about$calendar)
  for (k in seq_along(x$about$pools)) x$about$pools[[k]]$ratio <- "rate"
  x
}

# Format 3 had `fits`, read its table with other defaults, and had no terms for
# new series in its regression. One that was of format 2 is trained again.
from_forecast_3 <- function(x) {
  x$fits <- NULL
  x$back <- x$back %||% 0
  if (is.null(x$request)) {
    return(x)
  }
  if (is.null(x$request$reports)) {
    x$request$reading <- with_earlier_defaults(x$request$reading)
  }
  for (k in seq_along(x$forecaster$members$regression$parts)) {
    part <- x$forecaster$members$regression$parts[[k]]
    part$trained$coefficients <- with_new_terms(part$trained$coefficients)
    x$forecaster$members$regression$parts[[k]] <- part
  }
  x$forecaster <- x$forecaster %||%
    quietly(run_forecaster(replace(x$request, "cumulative", FALSE)))$forecaster
  x
}

# The coefficients of format 3, with two more of 0 at the end of each half.
with_new_terms <- function(coefficients) {
  padded <- function(x) c(rbind(matrix(x, ncol = 2), 0, 0))
  old <- padded(rep(1, length(coefficients$mean))) == 1
  covariance <- matrix(0, length(old), length(old))
  covariance[old, old] <- coefficients$covariance
  coefficients[c("mean", "spread", "covariance")] <- list(
    padded(coefficients$mean), padded(coefficients$spread), covariance
  )
  coefficients
}

fit_migrations <- list(
  # Format 1 had one series with no calendar, and kept its columns, offset and
  # variables in the design. It had no effect but the shock, and only the
  # stationary start.
  function(fit) {
    old <- fit$design
    check_parts(c(
      design = is.list(old), spec = is.list(fit$spec), y = stats::is.ts(fit$y),
      arguments = is.list(fit$arguments)
    ))
    steps <- seq_along(fit$y)
    fit$input <- format_1_input(fit)
    frame <- structure(
      fit$input$variables %||% list(),
      times = list(tsp = fit$input$timed_tsp, rows = steps)
    )
    size <- if (identical(fit$spec$marginal, "binomial")) fit$spec$size
    fit$series <- list(c(
      list(y = fit$y, size = size, x = old$x, offset = old$offset),
      list(rows = steps, position = steps, phase = steps, frame = frame)
    ))
    fit$design <- list(
      harmonics = old$harmonics, period = old$period, centre = old$centre,
      has_offset = !is.null(old$offset),
      recipe = format_1_recipe(old$covariates, fit$input$timed, frame)
    )
    fit$spec[c("latent", "zeros", "init")] <- list(FALSE, FALSE, "stationary")
    fit$arguments$size <- NULL
    fit
  },
  # Format 2 kept each variable in the class that it came in, and had no gamma
  # shock or feedback.
  function(fit) {
    check_parts(c(
      input = is.list(fit$input), series = is.list(fit$series),
      spec = is.list(fit$spec)
    ))
    fit$spec[c("gamma", "feedback")] <- list(FALSE, FALSE)
    forms <- forms_of(fit$input$variables)
    if (length(forms) > 0) {
      fit$input$forms <- forms
      fit$input$variables <- plain_columns(fit$input$variables)
      if (!is.null(fit$design$recipe)) fit$design$recipe$forms <- forms
      fit$series <- lapply(fit$series, function(series) {
        replace(series, "frame", list(plain_columns(series$frame)))
      })
    }
    fit
  },
  # Format 3 called a series' constant columns its `level`.
  function(fit) {
    check_parts(c(series = is.list(fit$series)))
    fit$series <- lapply(fit$series, function(series) {
      names(series)[names(series) == "level"] <- "constant"
      series
    })
    fit
  },
  # Format 4 gave the forecaster's fits no class of their own.
  function(fit) {
    if (!is.null(fit$draws)) {
      class(fit) <- c("renewal_shrunk_fit", class(fit))
    }
    fit
  },
  # Format 5 had no random level.
  function(fit) {
    check_parts(c(spec = is.list(fit$spec)))
    fit$spec$level <- FALSE
    fit
  },
  # Format 6 read its table with other defaults, and had no robust errors.
  function(fit) {
    check_parts(c(arguments = is.list(fit$arguments)))
    fit$arguments <- with_earlier_defaults(fit$arguments)
    fit$arguments$se <- "information"
    fit
  }
)

# The arguments with which a table is read again as it was before fits had
# format 7 and forecasts format 4.
with_earlier_defaults <- function(arguments) {
  arguments$absent <- arguments$absent %||% "missing"
  arguments$extend <- arguments$extend %||% "none"
  replace(arguments, "running", FALSE)
}

format_1_input <- function(fit) {
  input <- counts_input(fit$y, "y")
  covariates <- fit$design$covariates
  if (!is.null(covariates)) {
    variables <- Filter(function(x) NROW(x) == length(fit$y), covariates$data)
    timed <- Filter(stats::is.ts, variables)
    input[c("formula", "variables", "timed", "timed_tsp")] <- list(
      covariates$formula, lapply(variables, without_times),
      vapply(timed, function(x) "ts", ""),
      if (length(timed) > 0) stats::tsp(timed[[1]])
    )
  }
  size <- fit$arguments$size
  if (is.null(size)) {
    return(input)
  }
  with_given(
    input, list(size = list(expression = fit$call$size, value = list(size)))
  )
}

# Its terms keep the meaning that they were fitted with.
format_1_recipe <- function(covariates, timed, frame) {
  if (is.null(covariates$x)) {
    return(NULL)
  }
  terms <- covariates$terms
  recipe <- freeze_recipe(list(frame), recipe = list(
    terms = terms, timed = timed,
    expressions = as.list(attr(terms, "predvars"))[-1],
    contrasts = covariates$contrasts
  ))
  values <- recipe_values(recipe, list(frame), nrow(covariates$x), "formula")
  recipe_matrix(recipe, values, "data", identity)$recipe
}

# A forecast of format 2 or 3 deferred the fits that it did not need, and kept
# only its request for them. One that was saved apart from it is made here.
#' @export
migrated.renewal_deferred_fit <- function(x) { # nolint: object_name_linter.
  request <- x$source$request
  input <- request$input
  if (!is.null(request$reports)) {
    input <- input_as_of(input, request$reports$as_of, request$reading$weeks)
    request$reading <- report_reading(request$reading, input$reports$role)
  } else {
    request$reading <- with_earlier_defaults(request$reading)
  }
  if (!is.null(x$key)) {
    input <- input_rows(input, which(has_keys(input$keys, x$key)))
    input$keys <- input$given$key <- NULL
  }
  forecaster_fit(suppressMessages(read_setup(input, request)), request$call)
}
