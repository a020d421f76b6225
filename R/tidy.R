#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' @importFrom generics forecast
#' @export
generics::forecast

#' @importFrom generics accuracy
#' @export
generics::accuracy

#' A fit as data frames
#'
#' Methods for the generics that broom and other table makers use.
#'
#' @param x A fit from [renewal_fit()].
#' @param conf.int Whether to add intervals; see [confint.renewal_fit()].
#' @param conf.level Their coverage.
#' @param conf.method `"wald"`, which is quick, and is cut to each coefficient's
#'   range; or `"confint"` for those that `confint()` gives by default. The
#'   second is the default for a fit with `se = "information"`.
#' @param exponentiate Whether to give the covariates and harmonics as odds or
#'   rate ratios. As in broom, their standard errors stay on the log scale.
#' @param data The data frame to which the columns are added; by default the
#'   fit's own variables, at every step. Its rows are matched by the index and
#'   key if the fit has them, and must otherwise be in the order fitted.
#' @param ... Ignored, as these generics require.
#' @return `tidy()` gives a row for each coefficient: `term`, `estimate`,
#'   `std.error`, `statistic` and `p.value`. `glance()` gives one row:
#'   `logLik`, `AIC`, `BIC`, `nobs`, `df`, `method`, `likelihood` (`"exact"` or
#'   `"quasi"`) and `converged`. `augment()` gives a row for each time, with
#'   `.time`, the count `.observed`, `.fitted`, the response residual `.resid`
#'   and the Pearson residual `.std.resid`, and the data's own times as
#'   `.index`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(seattle ~ new_york, data = rain, size = 7, order = 1)
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' head(augment(fit))
#' @export
tidy.renewal_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...,
                             exponentiate = FALSE, conf.method = NULL) {
  fit <- check_fit(x, "x")
  method <- check_choice(
    conf.method %||% if (fit$arguments$se == "robust") "wald" else "confint",
    "conf.method", c("wald", "confint")
  )
  limits <- function(level) {
    if (method == "confint") {
      return(stats::confint(fit, level = level))
    }
    space <- fit_space(fit)
    pmin(pmax(wald_limits(fit, space$names, level), space$least), space$most)
  }
  values <- coefficient_table(fit)
  table <- data.frame(rownames(values), values, row.names = NULL)
  names(table) <- c("term", "estimate", "std.error", "statistic", "p.value")
  with_tidy_options(
    table, design_names(fit$series[[1]]), conf.int, conf.level, exponentiate,
    limits
  )
}

#' @rdname tidy.renewal_fit
#' @export
glance.renewal_fit <- function(x, ...) {
  x <- check_fit(x, "x")
  data.frame(
    logLik = x$loglik, AIC = stats::AIC(x), BIC = stats::BIC(x),
    nobs = stats::nobs(x), df = free_count(x), method = x$method,
    likelihood = if (is_quasi(x)) "quasi" else "exact", converged = x$converged
  )
}

#' @rdname tidy.renewal_fit
#' @export
augment.renewal_fit <- function(x, data = NULL, ...) {
  fit <- check_fit(x, "x")
  if ("newdata" %in% ...names()) {
    stop_unsupported(
      "`augment()` takes no `newdata`. Use `predict()` for the future."
    )
  }
  y <- as.vector(fit$y)
  at <- if (is.null(data)) seq_along(y) else steps_of_rows(fit, data)
  data <- data %||% own_table(fit)
  steps <- residual_steps(fit)
  added <- list(
    .time = stacked_times(fit$series), .observed = y, .fitted = steps$mean,
    .resid = steps$counts - steps$mean, .std.resid = steps$pearson
  )
  added$.index <- stacked_index(fit$series)
  for (name in names(added)) data[[name]] <- added[[name]][at]
  data
}

# The fit's keys, times and variables, at its own steps.
own_table <- function(fit) {
  table <- key_table(fit$series)
  input <- fit$input
  times <- index_columns(input$given$index, stacked_index(fit$series))
  for (name in names(times)) table[[name]] <- times[[name]]
  rows <- joined(fit$series, "rows")
  for (name in setdiff(names(input$variables), names(table))) {
    table[[name]] <- with_form(
      take_rows(input$variables[[name]], rows), input$forms[[name]]
    )
  }
  table
}

# The stacked step of each row of `data`, or NA for one that a lag cost. Rows
# are matched by time if they can be, and must otherwise be in the data's order.
steps_of_rows <- function(fit, data) {
  input <- fit$input
  if (!is.data.frame(data)) stop_argument("data", data, "a data frame")
  given <- new_rows(fit, data, "data")
  if (!is.null(given$ticks)) {
    return(dated_steps(fit, given))
  }
  rows <- joined(fit$series, "rows")
  at <- if (nrow(data) == length(input$counts)) {
    match(seq_len(nrow(data)), rows)
  } else if (nrow(data) == length(rows)) {
    seq_along(rows)
  } else {
    stop_argument(
      "data", data, paste("a data frame with", length(input$counts), "rows")
    )
  }
  known <- c(input$variables, input$keys)
  for (name in intersect(names(known), names(data))) {
    kept <- which(!is.na(rows[at]))
    own <- take_rows(known[[name]], rows[at[kept]])
    if (!same_values(take_rows(given$columns[[name]], kept), own)) {
      stop_data(
        "data", "differs from the fit's data in `", name, "`, so its rows ",
        "would get the wrong results. Give them in the order that was fitted, ",
        "or fit with `index`."
      )
    }
  }
  at
}

dated_steps <- function(fit, given) {
  at <- rep(NA_integer_, length(given$ticks))
  stacked <- split_rows(series_lengths(fit$series))
  for (i in seq_along(stacked)) {
    rows <- given$rows[[i]]
    time_index <- fit$series[[i]]$ticks
    at[rows] <- stacked[[i]][match_time_index(
      given$ticks[rows], time_index, fit$design$calendar
    )]
  }
  lost <- length(fit$input$counts) -
    sum(!is.na(joined(fit$series, "rows")))
  if (length(given$unseen) > 0 || sum(is.na(at)) > lost ||
    sum(lengths(given$rows)) > length(at)) {
    stop_data(
      "data", "has rows that are not among the fit's times and keys, such as ",
      "row ", c(which(is.na(at)), 1)[1], ". Leave them out, and give the key."
    )
  }
  at
}
