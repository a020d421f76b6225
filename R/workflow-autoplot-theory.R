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
