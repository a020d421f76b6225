# The one-step distributions of a fit, stacked over its series.

# With `whole`, the distributions are summarised as well as their moments. With
# `draws` too, the summary has a count drawn within each range.
one_step <- function(fit, whole = FALSE, probs = numeric(), engine = "auto",
                     series = fit$series, draws = FALSE) {
  datasets <- fit_model_data(fit, series)
  parts <- map_slowly(datasets, "Series", function(model_data) {
    first <- if (whole) 1 else length(model_data$y) + 1
    if (draws) model_data$uniform <- stats::runif(length(model_data$y))
    fit_steps(fit, model_data, engine, first = first, probs = probs)
  })
  if (length(parts) == 1) {
    return(parts[[1]])
  }
  join <- function(field) bind_rows(lapply(parts, `[[`, field))
  fields <- c("mean", "variance", "log_prob", "summary", "quantiles")
  c(sapply(fields, join, simplify = FALSE), engine = roughest(join("engine")))
}

# The same with the `counts` that residuals compare with them, and the `pearson`
# residuals. Counts in a range are drawn in the `stream`.
residual_steps <- function(fit, whole = FALSE, engine = "auto",
                           stream = with_private_stream) {
  if (has_ranges(fit$series)) {
    steps <- stream(one_step(fit, TRUE, engine = engine, draws = TRUE))
    steps$counts <- steps$summary[, "count"]
  } else {
    steps <- one_step(fit, whole, engine = engine)
    steps$counts <- as.vector(fit$y)
  }
  c(steps, list(pearson = pearson_residuals(steps$counts, steps)))
}

roughest <- function(engines) {
  names(engine_words)[max(match(engines, names(engine_words)))]
}

# The engine rests on the fit alone, so that all its results share one.
fit_steps <- function(fit, model_data, engine, ...) {
  asked <- check_engine(engine)
  if (asked != "auto") {
    return(predict_steps(model_data, asked, ...))
  }
  predict_steps(
    model_data, usual_engine(fit, model_data), fallback = "matched", ...
  )
}

check_engine <- function(engine, also = NULL) {
  check_choice(
    engine, "engine", c("auto", "exact", "particle", "matched", also)
  )
}

usual_engine <- function(fit, model_data) {
  if (!is_quasi(fit) || is_frozen(model_data$model)) {
    return("exact")
  }
  affordable_engine(model_data$model, model_data$y[seq_len(model_data$known)])
}

# The stacked times that checks use: those with a count that could have been
# above 0, after a series' first.
checked_rows <- function(fit) {
  data <- stack_series(fit$series)
  empty <- (data$size %||% 1) == 0 | (data$shut %||% FALSE)
  which(is_observed(fit$series) & !is_first_time(fit$series) & !empty)
}

# The scores at `times`, which are `rows` of the summary.
score_table <- function(steps, times, rows) {
  cbind(
    log = -steps$log_prob[times],
    steps$summary[rows, c("rps", "brier"), drop = FALSE]
  )
}

# Stacked residuals with each series' first left out, as NA.
later_residuals <- function(residuals, series) {
  replace(residuals, is_first_time(series) | !is.finite(residuals), NA)
}
