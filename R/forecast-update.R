#' Forecast again when more counts have come in
#'
#' Makes the same request of [renewal_forecast()] on other data, and adds the
#' result up in the same way if the forecast was a total. It works after
#' [readRDS()] too, since a forecast holds all that it needs.
#'
#' @param object A forecast from [renewal_forecast()].
#' @param data The longer table; or the series or matrix, if there was no
#'   formula. By default the same data.
#' @param newdata The covariates ahead. The earlier ones are kept if they have
#'   the index, or if the data are the same.
#' @param ... Other arguments of [renewal_forecast()] to change, by name. `y` is
#'   another name for `data`.
#' @param refit If `FALSE`, the forecaster is applied to the new counts without
#'   being estimated again. It keeps its coefficients, its calibration, the
#'   covariates' effects and the seasons that the series share. Each series'
#'   levels and own seasons follow its counts, and any reporting delays are
#'   estimated again. A new series takes the median effects of its pool. Only a
#'   new pool, or a new series' own model, is trained.
#' @inheritParams renewal_select
#' @return A forecast.
#' @examples
#' ahead <- renewal_forecast(window(ldeaths, end = c(1979, 6)), Inf, 3)
#' update(ahead, data = ldeaths)
#' update(ahead, data = ldeaths, refit = FALSE)
#' @export
update.renewal_forecast <- function(object, data = NULL, newdata = NULL, ...,
                                    cl = NULL, refit = TRUE) {
  object <- check_own_forecast(object, "object", "`update()`")
  old <- object$request
  changes <- list(...)
  check_changes_named(changes, "n.ahead = 4")
  if (!check_flag(refit, "refit")) check_carried_changes(changes, old)
  data <- data %||% changes$y
  input <- old$input
  input$aligned <- NULL
  if (!is.null(data) || !is.null(changes$size)) {
    input <- renewed_input(input, data, changes$size, parent.frame())
  }
  columns <- as_columns(old$newdata, "newdata")
  dated <- !is.null(index_in(input$given$index, columns) %||% columns$index)
  arguments <- c(
    list(count = if (!is.null(old$count)) list(old$count)), old$reading,
    Filter(Negate(anyNA), old$reports),
    if (anyNA(old$reports$n.back)) list(n.back = NULL),
    old[c("level", "cumulative", "pmf", "pool", "members")],
    list(holidays = old$holidays),
    list(newdata = newdata %||% if (dated || is.null(data)) old$newdata)
  )
  if (!is.null(changes$n.ahead)) arguments$count <- list(changes$n.ahead)
  changes[c("y", "size", "n.ahead")] <- NULL
  arguments[names(changes)] <- changes
  request <- do.call(
    new_request, c(list(input, old$call), arguments), quote = TRUE
  )
  ahead <- if (refit) {
    run_forecaster(request, cl)
  } else {
    carry_forecast(object, request, cl)
  }
  if (is.null(newdata) && is.null(request$count)) {
    ahead <- with_shortfall_note(ahead, forecast_terms(object)$series)
  }
  with_sums(ahead, old$sums)
}

check_carried_changes <- function(changes, old) {
  fixed <- c("pool", "members", "period", if (is.null(old$holidays)) "holidays")
  for (name in intersect(names(changes), fixed)) {
    stop_argument(
      name, changes[[name]], "left out with `refit = FALSE`",
      "Changing it needs the forecaster to be trained again."
    )
  }
}

# Dated `newdata` that are kept reach less far as the data grow.
with_shortfall_note <- function(ahead, before) {
  steps <- c(max(series_lengths(ahead$steps)), max(series_lengths(before)))
  if (steps[1] >= steps[2]) {
    return(ahead)
  }
  with_forecast_notes(ahead, noting_warnings(warn(
    "newdata", "The earlier `newdata` now covers only ", steps[1], " of the ",
    steps[2], " steps that were forecast. Give `newdata` for the rest, or ",
    "`n.ahead = ", steps[1], "`."
  ))$notes)
}

with_sums <- function(forecast, sums) {
  for (sum in sums) {
    forecast <- if (is_subset(sum)) {
      subset_forecast(forecast, sum$keys)
    } else {
      stats::aggregate(
        forecast, sum$by, sum$over, observed = isTRUE(sum$observed)
      )
    }
  }
  forecast
}

# The input of other `data`, whose columns have the same roles.
renewed_input <- function(old, data, size, caller) {
  if (is.null(data)) {
    old$given$size <- list(value = list(size))
    return(with_given(old, old$given))
  }
  in_columns <- inherits(data, "sts") ||
    (is.matrix(data) && is.null(old$formula))
  roles <- if (in_columns) "size" else c(column_roles, report_roles)
  given <- lapply(old$given[intersect(roles, names(old$given))], function(was) {
    if (!is.null(was$columns)) was$expression else was
  })
  given <- Map(function(was, role) {
    if (!is.language(was)) {
      return(was)
    }
    column_argument(
      was, eval(was, caller), data, role, caller, old$given[[role]]$parts
    )
  }, given, names(given))
  if (!is.null(size)) given$size <- list(value = list(size))
  if (is.null(old$formula)) {
    columns_input(data, given)
  } else {
    formula_input(old$formula, data, given)
  }
}

# The forecast of another panel, with the request's sums.
forecast_again <- function(panel, request, earlier = NULL) {
  each <- replace(request, c("input", "sums"), list(NULL))
  quietly(with_sums(
    forecast_panel(list(panel = panel), each, earlier = earlier), request$sums
  ))
}

#' Some series of a forecast
#'
#' Picks series by their key columns. The result is a forecast like any other,
#' to print, plot, add up, score or update. What it learnt is still from all the
#' series.
#'
#' @param x A forecast with a key.
#' @param subset A condition on the key columns.
#' @param ... Unused.
#' @return The forecast of the series that meet the condition.
#' @examples
#' ahead <- renewal_forecast(Seatbelts[, c("drivers", "front", "rear")], Inf)
#' aggregate(subset(ahead, series != "drivers"))
#' @export
subset.renewal_forecast <- function(x, subset, ...) {
  check_no_dots(...)
  x <- check_forecast(x)
  if (is.null(x$key)) {
    stop_unsupported("`subset()` needs a forecast with a key.")
  }
  if (missing(subset)) stop_missing("subset", "a condition on the key columns")
  keys <- key_table(x$steps, 1)
  # A series that has no forecast stays lacking in the subset's totals.
  others <- if (!is_total(x)) list(lacking_keys(x), x$about$ended)
  keys <- bind_rows(c(list(keys), Filter(NROW, others)))
  met <- in_data("subset", eval(substitute(subset), keys, parent.frame()), keys)
  if (!is.logical(met) || length(met) != nrow(keys) ||
    !any(met[seq_along(x$steps)], na.rm = TRUE)) {
    stop_argument("subset", deparse1(substitute(subset)), paste(
      "a condition on", listing(names(keys)), "that some series meets"
    ))
  }
  subset_forecast(x, take_rows(keys, which(met)))
}
