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
