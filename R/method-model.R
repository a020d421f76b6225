#' Describe a model
#'
#' @param x,object A model from [renewal_model()].
#' @param which The panels to draw: 1, a simulated path; 2, the
#'   autocorrelations; 3, the distribution of a count; 4, the hazard. The path,
#'   and the distribution under a shock, are simulated without touching your
#'   random numbers.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @return `mean()` gives the mean count. `summary()` gives a list of the
#'   count's `mean` and `variance`, its `dispersion` index (the variance over a
#'   binomial's, or a Poisson's if unbounded), `acf` at lags 1 to 5, the
#'   `lifetime`'s summary, and `arma` from [renewal_arma()] if there is one. A
#'   periodic model has an entry or a row for each season. `print()` and
#'   `plot()` return `x` invisibly.
#' @examples
#' model <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), size = 10)
#' mean(model)
#' summary(model)
#' plot(model)
#' @export
summary.renewal_model <- function(object, ...) {
  check_no_dots(...)
  model <- check_model(object, "object")
  moments <- model_moments(model, 5)
  variance <- moments$covariance[, 1]
  unit <- if (is_bounded(model)) 1 - moments$mean / model$size else 1
  correlations <- correlations_of(moments$covariance)[, -1]
  structure(
    list(
      model = model, mean = moments$mean, variance = variance,
      dispersion = variance / (moments$mean * unit), acf = correlations,
      lifetime = summary(model$lifetime),
      arma = tryCatch(renewal_arma(model), renewalts_error = function(e) NULL)
    ),
    class = "summary.renewal_model"
  )
}

#' @rdname summary.renewal_model
#' @export
mean.renewal_model <- function(x, ...) {
  check_no_dots(...)
  unname(model_moments(check_model(x, "x"), 0)$mean)
}

#' @rdname summary.renewal_model
#' @export
print.renewal_model <- function(x, digits = 4, ...) {
  x <- check_model(x, "x")
  say("Renewal model: ", model_words(x, digits), indent = 2)
  say("Lifetime: ", lifetime_words(x$lifetime, digits), indent = 2)
  if (is_periodic(x$lifetime)) {
    say("Mean count by season: ", few(mean(x), digits), indent = 2)
  } else {
    say(meaning_words(x, digits), indent = 2)
  }
  invisible(x)
}

#' @export
print.summary.renewal_model <- function(x, digits = 4, ...) {
  print(x$model, digits = digits)
  cat("\nCounts:\n")
  table <- cbind(
    mean = x$mean, variance = x$variance, dispersion = x$dispersion
  )
  rownames(table) <- if (nrow(table) > 1) seq_len(nrow(table)) else ""
  print(table, digits = digits)
  cat("\nAutocorrelation by lag:\n")
  print(round(x$acf, digits))
  if (any(x$lifetime$long_memory)) {
    say(
      "\nLong memory, with Hurst exponent ",
      number(max(x$lifetime$hurst), digits)
    )
  }
  if (!is.null(x$arma)) {
    cat("\n")
    print(x$arma, digits = digits)
  }
  invisible(x)
}

model_words <- function(model, digits = 4) {
  paste0(
    marginal_laws[[model$marginal]]$words(model, digits),
    if (model$shock > 0) {
      paste(", with a common shock of", number(model$shock, digits))
    }
  )
}

# What a stationary model means for the series.
meaning <- function(model) {
  moments <- model_moments(model, 1)
  rate <- unname(moments$mean) / model$size
  c(
    prob = rate, mean_lifetime = 1 / rate,
    acf1 = unname(correlations_of(moments$covariance)[1, 2])
  )
}

meaning_words <- function(model, digits, lead = "Renewal") {
  values <- meaning(model)
  values <- number(c(values[1:2], round(values[3], 12)), digits)
  paste0(
    lead, " probability ", values[1], ", mean lifetime ", values[2],
    ", lag-1 autocorrelation ", sub("NaN", "undefined", values[3])
  )
}

#' @rdname summary.renewal_model
#' @export
plot.renewal_model <- function(x, which = 1:4, ...) {
  model <- check_model(x, "x")
  which <- check_panels(which, 4)
  in_panels(length(which), for (i in which) {
    switch(i,
      draw_path(model, ...),
      draw_model_acf(model, ...),
      draw_model_marginal(model, ...),
      draw_hazard(model$lifetime, usual_ages(model$lifetime), ...)
    )
  })
  invisible(x)
}

draw_path <- function(model, ...) {
  y <- as.vector(with_private_stream(renewal_sim(model, 100)))
  new_panel(list(
    xlim = c(1, 100), ylim = range(y), xlab = "Time", ylab = "Count",
    main = "A simulated path"
  ), ..., whole_y = TRUE)
  draw_series(seq_along(y), y)
}

draw_model_acf <- function(model, ...) {
  rho <- t(correlations_of(model_moments(model, 20)$covariance))
  draw_seasons(1:20, rho[-1, , drop = FALSE], list(
    xlab = "Lag", ylab = "Autocorrelation", main = "Autocorrelation"
  ), ...)
}

draw_model_marginal <- function(model, ...) {
  draws <- if (model$shock > 0) with_private_stream(renewal_sim(model, 1e5))
  rates <- renewal_rates(model$lifetime)
  bins <- count_bins(draws %||% c(
    counted_law(model, "q", 1e-4, min(rates)),
    counted_law(model, "q", 1 - 1e-4, max(rates))
  ))
  prob <- bin_probabilities(model, bins, draws)
  new_panel(list(
    xlim = range(bins$edges), ylim = c(0, max(prob)), xlab = "Count",
    ylab = "Probability",
    main = paste0("Distribution", if (!is.null(draws)) " (simulated)")
  ), ..., whole_x = TRUE)
  draw_bars(bins$middles, prob, 0.8 * bins$width)
}

# From `draws` if given; otherwise from the marginal law, averaged over seasons.
bin_probabilities <- function(model, bins, draws = NULL) {
  if (!is.null(draws)) {
    return(bin_shares(draws, bins))
  }
  cdf <- vapply(renewal_rates(model$lifetime), function(rate) {
    counted_law(model, "p", floor(bins$edges), rate)
  }, bins$edges)
  diff(rowMeans(cdf))
}
