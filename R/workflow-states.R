#' The hidden ages, the latent process and the missing counts
#'
#' Estimates the hidden state at each time from the whole series: how many units
#' had gone how long without renewing, where the latent process stood, and what
#' any missing count might have been. It uses the exact filter at the estimate,
#' so it needs a fit whose lifetime has hazards and whose units are not drawn
#' afresh, within the limits in [drenewal()].
#'
#' @param fit A fit from [renewal_fit()].
#' @param x The result of `renewal_states()`.
#' @param which The panels to draw: 1, the ages; 2, the series with its missing
#'   counts' means and 80% intervals; 3, the latent process, or the level. By
#'   default, those that the fit has something for; with a key, the last of
#'   those for each series.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @inheritParams plot.renewal_forecast
#' @return A list of class `renewal_states`.
#'
#'   * `ages` is a `ts` matrix of the expected number of units of each age,
#'     where age 0 is the count. With a total, the last column holds all older
#'     units.
#'   * `latent`, if the fit has that process, is a `ts` matrix of its smoothed
#'     `mean` and `sd`, and a band `lower` to `upper` of 1.96 of those either
#'     side.
#'   * `level`, with feedback, is the factor by which the counts before each
#'     time multiplied its arrivals.
#'   * `missing` has a row for each count that is missing or in a
#'     [count_range()], named by its position, with the probabilities
#'     of 0, 1, ....
#'   * `y` is the series, and `index` its own times if it had any.
#'
#'   With a key, `ages`, `latent` and `level` are data frames that begin with
#'   the key and the `index` or `time`, and positions count along those rows.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' y <- replace(rain$seattle[1:80], c(10, 41:44), NA)
#' states <- renewal_states(renewal_fit(y, size = 7, order = 2, shock = TRUE))
#' states
#' plot(states)
#'
#' plot(renewal_states(renewal_fit(discoveries, Inf, order = 0, latent = TRUE)))
#' @export
renewal_states <- function(fit) {
  fit <- check_fit(fit)
  model <- fit$model
  if (is.null(chain_hazards(model)) || !marginal_of(fit$spec)$chain) {
    stop_unsupported(
      "`renewal_states()` needs a fit with one finite set of hazards. Refit ",
      "with `lifetime = \"hazard\"` and a binomial marginal, or `size = Inf`."
    )
  }
  if (!is_frozen(model)) {
    check_filter_limits(fit$spec$size, model_order(model), model$shock > 0,
      remedy = "Refit with a lower `order`."
    )
  }
  gaps <- which(is.na(fit$y))
  if (is_bounded(model)) check_missing_table(length(gaps) * (fit$spec$size + 1))
  parts <- map_slowly(fit_model_data(fit), "Smoothing", run_smoother)
  join <- function(field) {
    values <- bind_rows(lapply(parts, `[[`, field))
    if (is_keyed(fit)) {
      long_table(fit$series, as.data.frame(values, optional = TRUE))
    } else {
      series_like(values, fit$y)
    }
  }
  missing <- bind_pmfs(lapply(parts, `[[`, "missing"))
  dimnames(missing) <- if (length(gaps) > 0) list(gaps, colnames(missing))
  new_object(class = "renewal_states", list(
    ages = join("ages"), missing = missing, y = fit$y,
    latent = if (fit$spec$latent) join("latent"),
    level = if (fit$spec$feedback) join("level"),
    index = stacked_index(fit$series),
    series = lapply(fit$series, series_outline)
  ))
}

check_missing_table <- function(cells) {
  check_cells(cells, "fit", "The missing counts' distributions",
    remedy = "Fit a stretch with fewer gaps."
  )
}

run_smoother <- function(model_data) {
  model <- model_data$model
  gaps <- is.na(model_data$y)
  request <- if (is_open(model)) {
    list(width = floor(most_cells / max(sum(gaps), 1)), tail = pmf_tail)
  } else {
    list(width = max(model$size) + 1, tail = 0)
  }
  run <- .Call(C_states, chain_over(model_data), model_data$y, request)
  if (is.na(run$loglik)) stop_slow_mixing()
  if (run$loglik == -Inf) stop_impossible_path()
  if (is.null(run$missing)) check_missing_table(2 * most_cells)
  ages <- run$ages
  if (ncol(ages) == 1) {
    count <- replace(model_data$y, gaps, mean_counts(run$missing))
    ages <- cbind(count, ages - count)
  }
  last <- ncol(ages) - 1
  colnames(ages) <- paste0("age", 0:last, c(rep("", last), "+"))
  mean <- run$latent[, 1]
  sd <- run$latent[, 2]
  reach <- stats::qnorm(0.975) * sd
  list(
    ages = ages[, seq_len(last + !is_open(model)), drop = FALSE],
    missing = run$missing,
    level = if (!is.null(model$feedback)) {
      cbind(level = run_feedback(model_data)$level)
    },
    latent = cbind(mean, sd, lower = mean - reach, upper = mean + reach)
  )
}

mean_counts <- function(pmf) {
  if (nrow(pmf) > 0) drop(pmf %*% (seq_len(ncol(pmf)) - 1)) else numeric()
}

# The counts, with each missing one replaced by its mean given the others.
smoothed_counts <- function(fit) {
  replace(fit$y, is.na(fit$y), mean_counts(renewal_states(fit)$missing))
}
