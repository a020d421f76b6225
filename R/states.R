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

check_states <- function(x) {
  check_object(x, "x", "renewal_states", "a result of `renewal_states()`")
}

# A table of the states without its keys and times, as a matrix.
states_matrix <- function(states, table) {
  labels <- length(states$series[[1]]$key)
  as.matrix(if (is.data.frame(table)) {
    table[-seq_len(labels + 1)]
  } else {
    unclass(table)
  })
}

missing_summary <- function(states) {
  quantile <- function(level) {
    apply(states$missing, 1, function(prob) sum(cumsum(prob) < level))
  }
  data.frame(
    mean = mean_counts(states$missing), lower_80 = quantile(0.1),
    upper_80 = quantile(0.9)
  )
}

#' @rdname renewal_states
#' @export
print.renewal_states <- function(x, digits = 4, ...) {
  x <- check_states(x)
  say(
    "Expected units by age, averaged over ", counted(nrow(x$ages), "time"), ":"
  )
  print(colMeans(states_matrix(x, x$ages)), digits = digits)
  times <- long_table(x$series, list())
  if (!is.null(x$latent)) {
    latent <- states_matrix(x, x$latent)
    ends <- c(which.min(latent[, "mean"]), which.max(latent[, "mean"]))
    cat("\n")
    say("The latent process at its lowest and highest:")
    print(
      cbind(times[ends, , drop = FALSE], signif(latent[ends, ], digits)),
      row.names = FALSE
    )
  }
  if (!is.null(x$level)) {
    level <- states_matrix(x, x$level)
    cat("\n")
    say(
      "The level runs from ", number(min(level), digits), " to ",
      number(max(level), digits), ", and ends at ",
      number(level[length(level)], digits), "."
    )
  }
  gaps <- nrow(x$missing)
  if (gaps > 0) {
    cat("\n")
    say(
      counted(
        gaps, if (has_ranges(x$series)) "hidden count" else "missing count"
      ),
      if (gaps > 10) " (the first 10)", ":"
    )
    table <- cbind(times[is.na(x$y), , drop = FALSE], missing_summary(x))
    table$mean <- signif(table$mean, digits)
    print(utils::head(table, 10), row.names = FALSE)
  }
  invisible(x)
}

#' @rdname renewal_states
#' @export
plot.renewal_states <- function(x, which = NULL, ..., key = NULL) {
  x <- check_states(x)
  series <- x$series
  ages <- states_matrix(x, x$ages)
  latent <- !is.null(x$latent %||% x$level)
  usual <- c(if (ncol(ages) > 1) 1, if (anyNA(x$y)) 2, if (latent) 3) %||% 1
  if (length(series) > 1) usual <- max(usual)
  which <- check_panels(which %||% usual, 2 + latent)
  shown <- chosen_series(series, key)
  rows <- split_rows(series_lengths(series))
  columns <- if (length(shown) > 1) 2 else 1
  in_panels(length(which) * length(shown), columns = columns, for (s in shown) {
    for (i in which) {
      own <- rows[[s]]
      switch(i,
        draw_ages(series[[s]], ages[own, , drop = FALSE], ...),
        draw_missing(series[[s]], x, which(is.na(x$y)) %in% own, ...),
        (if (is.null(x$level)) draw_latent else draw_level)(
          series[[s]],
          states_matrix(x, x$latent %||% x$level)[own, , drop = FALSE], ...
        )
      )
    }
  })
  invisible(x)
}

draw_ages <- function(series, ages, ...) {
  time <- axis_times(series)
  classes <- ncol(ages)
  stacked <- cbind(0, ages %*% upper.tri(diag(classes), diag = TRUE))
  shades <- grDevices::colorRampPalette(c(ink$model, "#E6EFF8"))(classes)
  new_panel(list(
    xlim = range(time), ylim = with_headroom(stacked), xlab = "Time",
    ylab = "Units", main = series_title(series, "Steps since the last renewal")
  ), ..., whole_y = TRUE, most = max(stacked) + 0.5)
  for (j in rev(seq_len(classes))) {
    draw_band(
      as.numeric(time), stacked[, 1], stacked[, j + 1], axis_step(time),
      shades[j]
    )
  }
  shown <- some_of(classes, 7)
  top_legend(sub("age", "", colnames(ages))[shown],
    pch = 15, pt.cex = 1.8, col = shades[shown]
  )
}

draw_missing <- function(series, states, own, ...) {
  time <- axis_times(series)
  gaps <- if (any(own)) missing_summary(states)[own, ]
  new_panel(list(
    xlim = range(time),
    ylim = range(series$y, gaps$lower_80, gaps$upper_80, na.rm = TRUE),
    xlab = "Time", ylab = "Count",
    main = series_title(series, paste(
      if (is.null(series$ranges)) "Missing" else "Hidden",
      "counts, with 80% intervals"
    ))
  ), ..., whole_y = TRUE)
  time <- as.numeric(time)
  if (!is.null(gaps)) {
    at <- time[is.na(series$y)]
    graphics::segments(at, gaps$lower_80, at, gaps$upper_80,
      col = ink$band, lwd = 4, lend = 1
    )
    graphics::points(at, gaps$mean, pch = 16, cex = 0.7, col = ink$model)
  }
  draw_series(time, as.vector(series$y))
}

draw_latent <- function(series, latent, ...) {
  time <- axis_times(series)
  new_panel(list(
    xlim = range(time), ylim = range(latent[, c("lower", "upper")]),
    xlab = "Time", ylab = "Latent process",
    main = series_title(series, "Smoothed latent process, with a 95% band")
  ), ...)
  time <- as.numeric(time)
  edge <- c(latent[, "lower"], rev(latent[, "upper"]))
  graphics::polygon(c(time, rev(time)), edge, col = ink$band, border = NA)
  graphics::abline(h = 0, lty = 3, col = ink$rule)
  graphics::lines(time, latent[, "mean"], col = ink$model, lwd = 1.3)
}

draw_level <- function(series, level, ...) {
  time <- axis_times(series)
  new_panel(list(
    xlim = range(time), ylim = range(level, 1), xlab = "Time", ylab = "Level",
    main = series_title(series, "Level learnt from the past counts")
  ), ...)
  graphics::abline(h = 1, lty = 3, col = ink$rule)
  graphics::lines(as.numeric(time), level, col = ink$model, lwd = 1.3)
}
