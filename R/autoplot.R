# nolint start: object_name_linter.

#' Plots with ggplot2
#'
#' Methods for `ggplot2::autoplot()`: a fit's counts with their one-step means
#' and band, a forecast's fan, a monitor's chart, and the four panels of a
#' check. Several series get a facet each.
#'
#' @param object A fit, a forecast from [predict.renewal_fit()], or the result
#'   of [renewal_monitor()] or [renewal_check()].
#' @param ... Unused.
#' @inheritParams plot.renewal_fit
#' @inheritParams plot.renewal_forecast
#' @return A `ggplot`.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' fit <- renewal_fit(discoveries, size = Inf, order = 0, latent = TRUE)
#' ggplot2::autoplot(fit)
#' ggplot2::autoplot(predict(fit, n.ahead = 10))
#' ggplot2::autoplot(renewal_check(fit))
#' @exportS3Method ggplot2::autoplot
autoplot.renewal_fit <- function(object, level = 80, ..., key = NULL) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  level <- check_coverage(check_number(level, "level"))
  shown <- fit$series[chosen_series(fit$series, key)]
  table <- bind_rows(lapply(shown, function(series) {
    band <- fitted_band(fit, series, level)
    # The start's own band can dwarf the rest.
    band$upper[1] <- min(
      band$upper[1], max(band$upper[-1], band$count, na.rm = TRUE)
    )
    data.frame(
      band, range_columns(series$y, series$ranges),
      series = series_title(series, "")
    )
  }))
  ggplot2::ggplot(table, columns_as(x = "time")) +
    ggplot2::geom_ribbon(
      columns_as(ymin = "lower", ymax = "upper", fill = "label")
    ) +
    ggplot2::geom_line(columns_as(y = "mean"), colour = ink$model) +
    range_layer(table) +
    ggplot2::geom_point(
      columns_as(y = "count"),
      colour = ink$data, size = 0.7, na.rm = TRUE
    ) +
    ggplot2::scale_fill_manual(values = rep(ink$band, 2)) +
    ggplot2::labs(
      x = "Time", y = "Count", fill = NULL, title = "One-step predictions"
    ) +
    series_facets(is_keyed(fit))
}

points_layer <- function(table) {
  table <- table[!is.na(table$count), ]
  if (nrow(table) > 0) {
    list(
      ggplot2::geom_point(columns_as(colour = "mark"), table, size = 1.1),
      ggplot2::scale_colour_manual(
        NULL,
        values = c(Actual = ink$accent, `So far` = "black")[unique(table$mark)]
      )
    )
  }
}

range_columns <- function(y, ranges) {
  ranges <- ranges %||% matrix(NA_real_, length(y), 2)
  height <- max(y, ranges[, 1], 1, na.rm = TRUE)
  data.frame(least = ranges[, 1], most = range_tops(ranges, height))
}

range_layer <- function(table) {
  if (!all(is.na(table$least))) {
    ggplot2::geom_linerange(
      columns_as(x = "time", ymin = "least", ymax = "most"),
      table[!is.na(table$least), ], colour = ink$rule, inherit.aes = FALSE
    )
  }
}

partial_layer <- function(means) {
  if (nrow(means) > 0) {
    list(
      ggplot2::geom_point(columns_as(shape = "mark"), means, size = 3),
      ggplot2::scale_shape_manual(NULL, values = 4)
    )
  }
}

# An aesthetic mapping from the names of columns.
columns_as <- function(...) {
  do.call(ggplot2::aes, lapply(list(...), as.name))
}

series_facets <- function(keyed) {
  list(
    if (keyed) ggplot2::facet_wrap("series", scales = "free_y"),
    ggplot2::theme(legend.position = "bottom")
  )
}

#' @rdname autoplot.renewal_fit
#' @exportS3Method ggplot2::autoplot
autoplot.renewal_forecast <- function(object, history = NULL, ..., key = NULL,
                                      actual = NULL, share = FALSE) {
  check_no_dots(...)
  x <- on_scale(check_forecast(object, "object"), share)
  if (!is.null(actual)) actual <- actual_counts(x, actual)
  pad <- 0.05 * !is_share(x)
  if (!is.null(history)) history <- check_count(history, "history", 0)
  fans <- lapply(
    chosen_series(x$steps, key), fan_of, x = x, history = history,
    actual = actual
  )
  each <- function(f) {
    bind_rows(lapply(fans, function(fan) {
      part <- f(fan)
      part$series <- rep(fan$title, nrow(part))
      part
    }))
  }
  widest <- order(-x$level)
  labels <- paste0(x$level[widest], "%")
  bands <- each(function(fan) {
    gaps <- c(fan$step, diff(as.numeric(fan$time)), fan$step) / 2
    data.frame(
      from = rep(fan$time - gaps[-length(gaps)], length(widest)),
      to = rep(fan$time + gaps[-1], length(widest)),
      lower = c(fan$lower[, widest]) - pad,
      upper = c(fan$upper[, widest]) + pad,
      level = factor(rep(labels, each = length(fan$time)), labels)
    )
  })
  means <- each(function(fan) {
    data.frame(
      time = fan$time, count = fan$pred, partial = fan$partial,
      mark = "Partial", actual = fan$actual %||% NA_real_,
      reported = fan$reported %||% NA_real_
    )
  })
  past <- each(function(fan) {
    data.frame(
      time = fan$past_time, count = fan$past, alone = is_alone(fan$past),
      range_columns(fan$past, fan$ranges)
    )
  })
  ggplot2::ggplot(means, columns_as(x = "time", y = "count")) +
    ggplot2::geom_rect(
      columns_as(
        xmin = "from", xmax = "to", ymin = "lower", ymax = "upper",
        fill = "level"
      ),
      bands,
      inherit.aes = FALSE
    ) +
    range_layer(past) +
    ggplot2::geom_line(data = past, colour = ink$data, na.rm = TRUE) +
    ggplot2::geom_point(
      data = past[past$alone, ], colour = ink$data, size = 0.7
    ) +
    (if (nrow(means) > length(fans)) ggplot2::geom_line(colour = ink$model)) +
    ggplot2::geom_point(colour = ink$model, size = 0.9) +
    partial_layer(means[means$partial, ]) +
    points_layer(rbind(
      data.frame(
        means[c("time", "series")], count = means$actual, mark = "Actual"
      ),
      data.frame(
        means[c("time", "series")], count = means$reported, mark = "So far"
      )
    )) +
    ggplot2::scale_fill_manual(values = fan_shades(length(labels))) +
    ggplot2::labs(
      x = "Time", y = count_label(x), fill = NULL, title = "Forecast"
    ) +
    series_facets(!is.null(x$key))
}

#' @rdname autoplot.renewal_fit
#' @exportS3Method ggplot2::autoplot
autoplot.renewal_check <- function(object, ...) {
  check_no_dots(...)
  shown <- check_display(check_check(object))
  titles <- c(
    "PIT histogram", "Residuals by time", "Residual autocorrelation by lag",
    "Residuals by fitted value"
  )
  panel <- function(i, ...) data.frame(..., panel = factor(titles[i], titles))
  bins <- length(object$pit)
  limit <- stats::qnorm(0.975) / sqrt(shown$n)
  # The panels share one kind of axis, so dates are drawn as years.
  time <- shown$time
  if (is.object(time)) {
    time <- 1970 + as.numeric(as.POSIXct(time)) / (365.2425 * 86400)
  }
  bars <- function(data, width) {
    ggplot2::geom_col(data = data, width = width, fill = "grey65")
  }
  ggplot2::ggplot(mapping = columns_as(x = "x", y = "y")) +
    bars(
      panel(1, x = (seq_len(bins) - 0.5) / bins, y = bins * object$pit),
      0.94 / bins
    ) +
    bars(panel(3, x = seq_along(shown$acf), y = shown$acf), 0.6) +
    ggplot2::geom_point(
      data = rbind(
        panel(2, x = time, y = shown$residual),
        panel(4, x = shown$fitted, y = shown$residual)
      ),
      colour = ink$data, size = 0.7, na.rm = TRUE
    ) +
    ggplot2::geom_hline(
      columns_as(yintercept = "y"),
      panel(c(1, 2, 2, 3, 3, 4, 4), y = c(1, -2, 2, -limit, limit, -2, 2)),
      colour = ink$model, linetype = 2
    ) +
    ggplot2::facet_wrap("panel", scales = "free") +
    ggplot2::labs(x = NULL, y = NULL)
}

# nolint end

# nolint start: object_name_linter.

#' Plots of theory with ggplot2
#'
#' Methods for `ggplot2::autoplot()`: a lifetime's probabilities and hazards; a
#' model's autocorrelations and hazards; and the reciprocal roots of an ARMA
#' form. A periodic lifetime has a colour for each season.
#'
#' @param object A lifetime, a model, or the result of [renewal_arma()].
#' @param lag.max The last lag of the autocorrelations.
#' @param ... Unused.
#' @inheritParams summary.renewal_lifetime
#' @return A `ggplot`.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' model <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), size = 10)
#' ggplot2::autoplot(model$lifetime)
#' ggplot2::autoplot(model)
#' ggplot2::autoplot(renewal_arma(model))
#' @exportS3Method ggplot2::autoplot
autoplot.renewal_lifetime <- function(object, ages = NULL, ...) {
  check_no_dots(...)
  life <- check_lifetime(object, "object")
  ages <- check_ages(ages, life)
  season_curves(rbind(
    curve_table("Probability by age", ages, by_season(life, dlifetime, ages)),
    curve_table("Hazard by age", ages, by_season(life, hlifetime, ages))
  ))
}

#' @rdname autoplot.renewal_lifetime
#' @exportS3Method ggplot2::autoplot
autoplot.renewal_model <- function(object, lag.max = 20, ...) {
  check_no_dots(...)
  model <- typical_model(check_model(object, "object"))
  lags <- check_count(lag.max, "lag.max", 1, 1e5)
  rho <- t(correlations_of(model_moments(model, lags)$covariance))
  if (is_open(model)) {
    hazard <- cbind(c(model$hazard, 0, 0))
    ages <- seq_along(hazard)
  } else {
    ages <- usual_ages(model$lifetime)
    hazard <- by_season(model$lifetime, hlifetime, ages)
  }
  season_curves(rbind(
    curve_table(
      "Autocorrelation by lag", seq_len(lags), rho[-1, , drop = FALSE]
    ),
    curve_table("Hazard by age", ages, hazard)
  ))
}

#' @rdname autoplot.renewal_lifetime
#' @exportS3Method ggplot2::autoplot
autoplot.renewal_arma <- function(object, ...) {
  check_no_dots(...)
  roots <- list(AR = 1 / object$ar_roots, MA = 1 / object$ma_roots)
  plane <- function(z, ...) data.frame(x = Re(z), y = Im(z), ...)
  ggplot2::ggplot(mapping = columns_as(x = "x", y = "y")) +
    ggplot2::geom_path(
      data = plane(exp(2i * pi * seq(0, 1, length.out = 200))),
      colour = ink$rule
    ) +
    ggplot2::geom_point(
      columns_as(shape = "part", colour = "part"),
      plane(unlist(roots), part = rep(names(roots), lengths(roots))),
      size = 2.5, stroke = 1
    ) +
    ggplot2::scale_shape_manual(NULL, values = c(4, 1), limits = names(roots)) +
    ggplot2::scale_colour_manual(
      NULL, values = c(ink$model, ink$accent), limits = names(roots)
    ) +
    ggplot2::coord_fixed() +
    ggplot2::labs(
      x = "Real part", y = "Imaginary part", title = "Reciprocal roots"
    )
}

# nolint end

# `y` has a column for each season.
curve_table <- function(panel, x, y) {
  data.frame(panel = factor(panel), x, y = c(y), Season = factor(c(col(y))))
}

season_curves <- function(table) {
  seasons <- nlevels(table$Season)
  ggplot2::ggplot(table, columns_as(x = "x", y = "y", colour = "Season")) +
    ggplot2::geom_hline(yintercept = 0, colour = ink$rule) +
    ggplot2::geom_line(na.rm = TRUE) +
    ggplot2::geom_point(size = 1, na.rm = TRUE) +
    (if (seasons == 1) {
      ggplot2::scale_colour_manual(values = ink$model, guide = "none")
    }) +
    ggplot2::scale_x_continuous(breaks = function(x) unique(round(pretty(x)))) +
    ggplot2::facet_wrap("panel", scales = "free") +
    ggplot2::labs(x = "Steps", y = NULL)
}
