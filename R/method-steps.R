# The one-step distributions of a fit, stacked over its series.

# With `whole`, the distributions are summarised as well as their moments.
one_step <- function(fit, whole = FALSE, probs = numeric(), engine = "auto") {
  parts <- lapply(fit_paths(fit), function(path) {
    first <- if (whole) 1 else length(path$y) + 1
    fit_steps(fit, path, engine, first = first, probs = probs)
  })
  if (length(parts) == 1) {
    return(parts[[1]])
  }
  join <- function(field, how) do.call(how, lapply(parts, `[[`, field))
  list(
    mean = join("mean", c), variance = join("variance", c),
    log_prob = join("log_prob", c), summary = join("summary", rbind),
    quantiles = join("quantiles", rbind), engine = roughest(join("engine", c))
  )
}

roughest <- function(engines) {
  names(engine_words)[max(match(engines, names(engine_words)))]
}

# The engine rests on the fit alone, so that all its results share one.
fit_steps <- function(fit, path, engine, ...) {
  asked <- check_choice(engine, "engine", c("auto", names(engine_words)))
  if (asked != "auto") {
    return(path_steps(path, asked, ...))
  }
  engine <- if (is_quasi(fit)) {
    affordable_engine(path$model, path$y[seq_len(path$known)])
  } else {
    "exact"
  }
  path_steps(path, engine, fallback = "matched", ...)
}

# The stacked times that checks use: those with a count, after a series' first.
checked_rows <- function(fit) {
  which(!is.na(fit$y) & !is_first_time(fit$series))
}

along_fit <- function(fit, steps, values) {
  series <- series_like(values, fit$y)
  if (steps$engine != "exact") attr(series, "engine") <- steps$engine
  series
}

# A count that was certain has no error.
pearson_residuals <- function(y, steps) {
  error <- y - steps$mean
  replace(error / sqrt(steps$variance), which(abs(error) < 1e-12), 0)
}

# The scores at `times`, which are `rows` of the summary.
score_table <- function(steps, times, rows) {
  cbind(
    log = -steps$log_prob[times],
    steps$summary[rows, c("rps", "brier"), drop = FALSE]
  )
}
