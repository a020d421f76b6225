#' Describe a model
#'
#' @param x,object A model from [renewal_model()]; for `mean()`, also a fit.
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
  given <- check_model(object, "object")
  model <- typical_model(given)
  moments <- model_moments(model, 5)
  variance <- moments$covariance[, 1]
  unit <- if (is_bounded(model)) 1 - moments$mean / model$size else 1
  correlations <- correlations_of(moments$covariance)[, -1]
  structure(
    list(
      model = given, mean = moments$mean, variance = variance,
      dispersion = variance / (moments$mean * unit), acf = correlations,
      lifetime = if (!is_open(model)) summary(model$lifetime),
      arma = tryCatch(renewal_arma(given), renewalts_error = function(e) NULL)
    ),
    class = "summary.renewal_model"
  )
}

#' @rdname summary.renewal_model
#' @export
mean.renewal_model <- function(x, ...) {
  check_no_dots(...)
  model <- check_model(x, "x")
  if (length(model$size) > 1) {
    return(marginal_means(list(model = model, y = model$size)))
  }
  unname(model_moments(model, 0)$mean)
}

#' @rdname summary.renewal_model
#' @export
mean.renewal_fit <- function(x, ...) {
  mean(as_model(x, "mean"), ...)
}

#' @rdname summary.renewal_model
#' @export
print.renewal_model <- function(x, digits = 4, ...) {
  model <- check_model(x, "x")
  say("Renewal model: ", model_words(model, digits), indent = 2)
  if (!is_open(model)) {
    say("Lifetime: ", lifetime_words(model$lifetime, digits), indent = 2)
  } else if (length(model$hazard) > 0) {
    say(
      "Hazards: ", few(model$hazard, digits), " (older units are gone)",
      indent = 2
    )
  }
  for (line in model_sentence(model)) say(line)
  if ("periodic" %in% names(model_features(model))) {
    say("Mean count by season: ", few(mean(model), digits), indent = 2)
  } else {
    say(meaning_words(model, digits), indent = 2)
  }
  invisible(x)
}

#' @export
print.summary.renewal_model <- function(x, digits = 4, ...) {
  print(x$model, digits = digits)
  cat(
    "\nCounts", if (size_varies(x$model)) " at the median total", ":\n",
    sep = ""
  )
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
  effects <- c(
    if (model$shock > 0 || is_gamma(model)) {
      distribution <- if (is_gamma(model)) "gamma" else "common"
      paste("a", distribution, "shock of", number(model$shock, digits))
    },
    if (!is.null(model$feedback)) {
      feedback <- number(model$feedback, digits)
      paste0("feedback (sd ", feedback[1], ", decay ", feedback[2], ")")
    },
    if (!is.null(model$latent)) {
      latent <- number(model$latent, digits)
      paste0("a latent process (sd ", latent[1], ", ar ", latent[2], ")")
    },
    if (model$zeros > 0) {
      paste("excess zeros of probability", number(model$zeros, digits))
    },
    if (has_level(model)) {
      paste("a random level of sd", number(model$level_sd, digits))
    }
  )
  paste0(
    marginal_distributions[[model$marginal]]$words(model, digits),
    if (length(effects) > 0) paste(", with", listing(effects, ""))
  )
}

# What a model means for the series in the long run, with any standard `errors`.
# `held` names what has been held still.
meaning_words <- function(model, digits, held = NULL, errors = NULL) {
  meaning <- model_meaning(model)
  if (size_varies(model)) {
    held <- c(held, paste("a total of", big_number(typical_model(model)$size)))
  }
  parts <- paste(names(meaning), number(meaning, digits))
  known <- which(errors > 0)
  parts[known] <- paste0(
    parts[known], " (s.e. ", number(errors[known], max(digits - 1, 1)), ")"
  )
  words <- paste0(
    if (length(held) > 0) paste0("at ", listing(held, ""), ": "),
    toString(parts)
  )
  sub("^(.)", "\\U\\1", gsub("NaN", "undefined", words), perl = TRUE)
}

#' @rdname summary.renewal_model
#' @export
plot.renewal_model <- function(x, which = 1:4, ...) {
  model <- check_model(x, "x")
  which <- check_panels(which, 4)
  in_panels(length(which), for (i in which) {
    switch(i,
      draw_path(model, ...),
      draw_model_acf(typical_model(model), ...),
      draw_model_marginal(typical_model(model), ...),
      if (is_open(model)) {
        draw_chain_hazards(model, "Hazard", ...)
      } else {
        draw_hazard(model$lifetime, usual_ages(model$lifetime), ...)
      }
    )
  })
  invisible(x)
}

draw_path <- function(model, ...) {
  n <- if (length(model$size) > 1) length(model$size) else 100
  y <- as.vector(with_private_stream(renewal_sim(model, n)))
  new_panel(list(
    xlim = c(1, n), ylim = range(y), xlab = "Time", ylab = "Count",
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
  draws <- if (has_effects(model)) {
    with_private_stream(renewal_sim(model, 1e5))
  }
  rates <- model_rates(model)
  bins <- count_bins(usual_counts(draws) %||% c(
    counted_distribution(model, "q", 1e-4, min(rates)),
    counted_distribution(model, "q", 1 - 1e-4, max(rates))
  ))
  prob <- bin_probabilities(model, bins, draws)
  new_panel(list(
    xlim = range(bins$edges), ylim = c(0, max(prob)), xlab = "Count",
    ylab = "Probability",
    main = paste0("Distribution", if (!is.null(draws)) " (simulated)")
  ), ..., whole_x = TRUE)
  draw_bars(bins$middles, prob, 0.8 * bins$width)
}

# The range of simulated counts, without a long tail's few farthest.
usual_counts <- function(draws) {
  if (!is.null(draws)) stats::quantile(draws, c(0.001, 0.995), type = 1)
}

# The renewal probability in each season, which means nothing with no total.
model_rates <- function(model) {
  if (is_open(model)) 1 else renewal_rates(model$lifetime)
}

# The hazards by age, with Wald intervals if `se` is given. With no total they
# are zero past the order.
draw_chain_hazards <- function(model, heading, ..., se = 0) {
  hazard <- chain_hazards(model)
  ages <- seq_len(length(hazard) + 3)
  at <- pmin(ages, length(hazard))
  reach <- stats::qnorm(0.975) * c(se, numeric(length(hazard)))[at]
  lower <- pmax(hazard[at] - reach, 0)
  upper <- pmin(hazard[at] + reach, 1)
  top <- max(hazard, upper, na.rm = TRUE)
  new_panel(list(
    xlim = range(ages), ylim = c(0, if (top > 0) top else 1),
    xlab = "Steps since the last renewal", ylab = "Chance of renewal",
    main = heading
  ), ..., whole_x = TRUE)
  graphics::segments(
    ages, lower, ages, upper,
    col = ink$band, lwd = 6, lend = 1
  )
  draw_model(ages, hazard[at])
}

# From `draws` if given; otherwise from the marginal distribution, averaged over
# seasons.
bin_probabilities <- function(model, bins, draws = NULL) {
  if (!is.null(draws)) {
    return(bin_shares(draws, bins))
  }
  cdf <- vapply(model_rates(model), function(rate) {
    counted_distribution(model, "p", floor(bins$edges), rate)
  }, bins$edges)
  diff(rowMeans(cdf))
}

# The names that the literature has for some of the models.

# A sentence that names the model, or NULL. `effects` are those that it has, by
# their names in `effect_components`.
familiar_sentence <- function(model, effects, covariates = FALSE) {
  order <- model_order(model)
  name <- if (is_open(model)) {
    open_name(order, effects)
  } else if (is_bounded(model) && length(effects) == 0 && order %in% 0:1) {
    c("a logistic regression", "a binomial AR(1)")[order + 1]
  }
  if (!is.null(name)) {
    regression <- grepl("regression", name)
    paste0(
      "This is ", name, if (covariates && !regression) " with covariates",
      if (!covariates && regression) " with only an intercept", "."
    )
  }
}

open_name <- function(order, effects) {
  if (order > 0) {
    if (length(effects) == 0) {
      paste0(
        "a Poisson INAR(", order, ")", if (order > 1) " of Alzaid and Al-Osh"
      )
    }
  } else if (all(effects %in% c("gamma", "feedback"))) {
    paste(
      if ("gamma" %in% effects) "a negative binomial" else "a Poisson",
      if ("feedback" %in% effects) "INGARCH(1, 1)" else "regression"
    )
  }
}

model_sentence <- function(model) {
  effects <- c(
    shock = model$shock > 0 && !is_gamma(model), gamma = is_gamma(model),
    feedback = has_feedback(model), latent = has_latent(model),
    zeros = model$zeros > 0, level = has_level(model)
  )
  familiar_sentence(model, names(which(effects)))
}

fit_sentence <- function(fit) {
  if (lifetime_of(fit$spec)$has_order && is.null(fit$spec$period)) {
    effects <- names(effects_of(fit$spec))
    sentence <- familiar_sentence(
      fit$model, setdiff(effects, "level"),
      varies_in_time(fit$design) || fit$spec$level
    )
    if (!fit$spec$level) {
      sentence
    } else if (isTRUE(grepl("regression", sentence))) {
      sub(".$", " with a random intercept.", sentence)
    }
  }
}
