#' Read a posterior
#'
#' @param x,object A posterior from [renewal_posterior()].
#' @param parm The coefficients, by name or position. By default all, or for
#'   `plot()` the first twelve that are not held.
#' @param level,conf.level The probability of each central interval.
#' @param conf.int Whether to add intervals.
#' @param exponentiate Whether to give the covariates and harmonics as odds or
#'   rate ratios. Their standard deviations stay on the log scale.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @return `coef()` and `vcov()` give the posterior's mean and covariance, and
#'   `confint()` its quantiles. `tidy()` has the same in a data frame, with
#'   `ess`. `summary()` gives a list with a table of `coefficients`, the
#'   covariates' `ratios` and the `priors` in words. `plot()` draws each
#'   posterior over its prior. The posterior package's `as_draws()` takes one
#'   too, but cannot see that the draws were resampled, so its effective sizes
#'   are too large. Use `ess`.
#' @seealso [predict.renewal_posterior()] to forecast from it.
#' @examples
#' fit <- renewal_fit(discoveries, size = Inf, shock = "gamma", order = 1)
#' post <- renewal_posterior(fit, method = "normal")
#' summary(post)
#' confint(post, "h1")
#' tidy(post, conf.int = TRUE)
#' @export
summary.renewal_posterior <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  x <- check_posterior(object)
  limits <- stats::confint(x, level = level)
  median <- apply(x$draws, 2, stats::median)
  slopes <- names(x$fit$design$centre)
  ratios <- exp(cbind(median, limits)[slopes, , drop = FALSE])
  colnames(ratios)[1] <- ratio_name(x$fit$spec)
  structure(
    list(
      coefficients = cbind(
        Mean = colMeans(x$draws), SD = apply(x$draws, 2, stats::sd),
        Median = median, limits, ESS = unname(x$ess[colnames(x$draws)])
      ),
      ratios = ratios, priors = prior_words(x$priors, fit_space(x$fit)),
      heading = c(fit_words(x$fit), paste0(
        big_number(nrow(x$draws)), " draws from the posterior",
        if (x$method == "normal") "'s normal approximation"
      )),
      short = x$method != "normal" &&
        any(x$ess < min(posterior_limits[["ess"]], nrow(x$draws)))
    ),
    class = "summary.renewal_posterior"
  )
}

#' @export
print.summary.renewal_posterior <- function(x, digits = 4, ...) {
  for (line in x$heading) say(line)
  values <- x$coefficients
  values[] <- significant(values, digits)
  ess <- x$coefficients[, "ESS"]
  values[, "ESS"] <- ifelse(is.na(ess), "(fixed)", round(ess))
  ratios <- x$ratios
  ratios[] <- significant(ratios, digits)
  for (table in Filter(length, list(values, ratios))) {
    cat("\n")
    print(table, quote = FALSE, right = TRUE, print.gap = 2)
  }
  if (length(x$priors) > 0) {
    cat(
      "\nPriors:\n",
      paste0("  ", format(names(x$priors)), "  ", x$priors, "\n"), sep = ""
    )
  }
  if (x$short) say("Note: too few effective draws to trust the intervals.")
  invisible(x)
}

#' @rdname summary.renewal_posterior
#' @export
print.renewal_posterior <- function(x, digits = 4, ...) {
  shown <- summary(x)
  shown$coefficients <- shown$coefficients[, -3, drop = FALSE]
  shown$ratios <- numeric()
  print(shown, digits = digits)
  invisible(x)
}

#' @rdname summary.renewal_posterior
#' @export
coef.renewal_posterior <- function(object, ...) {
  colMeans(check_posterior(object)$draws)
}

#' @rdname summary.renewal_posterior
#' @export
vcov.renewal_posterior <- function(object, ...) {
  stats::cov(check_posterior(object)$draws)
}

#' @rdname summary.renewal_posterior
#' @export
confint.renewal_posterior <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  draws <- check_posterior(object)$draws
  quantile_limits(draws, if (!missing(parm)) parm, level)
}

#' @rdname summary.renewal_posterior
#' @export
tidy.renewal_posterior <- function(x, conf.int = FALSE, conf.level = 0.95, ...,
                                   exponentiate = FALSE) {
  x <- check_posterior(x, "x")
  terms <- colnames(x$draws)
  table <- data.frame(
    term = terms, estimate = colMeans(x$draws),
    std.error = apply(x$draws, 2, stats::sd), ess = unname(x$ess[terms]),
    row.names = NULL
  )
  with_tidy_options(
    table, design_names(x$fit$series[[1]]), conf.int, conf.level, exponentiate,
    function(level) stats::confint(x, level = level)
  )
}

#' @exportS3Method posterior::as_draws
as_draws.renewal_posterior <- function(x, ...) { # nolint: object_name_linter.
  x <- check_posterior(x, "x")
  if (anyDuplicated(x$draws) && length(x$ess) > 0) {
    inform(
      "draws", "These draws are resampled, so some repeat, and the posterior ",
      "package will overstate their effective size. It is ",
      big_number(min(x$ess)), " for the worst coefficient; see `tidy()`."
    )
  }
  posterior::as_draws_matrix(x$draws)
}

#' @rdname summary.renewal_posterior
#' @export
plot.renewal_posterior <- function(x, parm, ...) {
  x <- check_posterior(x, "x")
  free <- names(x$ess)
  parm <- if (missing(parm)) {
    utils::head(free, 12)
  } else {
    check_parm(parm, colnames(x$draws))
  }
  if (length(parm) == 0 || !all(parm %in% free)) {
    stop_argument("parm", parm, "coefficients that are not held")
  }
  if (length(free) > 12 && identical(parm, free[1:12])) {
    inform(
      "series", "Showing 12 of ", length(free),
      " coefficients. Choose others with `parm`."
    )
  }
  columns <- ceiling(sqrt(length(parm)))
  in_panels(length(parm), columns = columns, for (name in parm) {
    draw_posterior(x, name, name == parm[1], ...)
  })
  invisible(x)
}

draw_posterior <- function(x, name, keyed, ...) {
  draws <- x$draws[, name]
  shown <- stats::quantile(draws, c(0.002, 0.995))
  breaks <- seq(shown[1], shown[2], length.out = 26)
  width <- max(diff(breaks)[1], 1e-300)
  height <- tabulate(findInterval(draws, breaks), 25) / length(draws) / width
  at <- seq(shown[1], shown[2], length.out = 101)
  new_panel(list(
    xlim = range(breaks), ylim = with_headroom(c(0, height)), xlab = name,
    ylab = "Density"
  ), ...)
  draw_bars(breaks[-1] - width / 2, height, 0.9 * width)
  graphics::lines(at, prior_curve(x, name, at), col = ink$accent, lwd = 1.5)
  if (keyed) {
    top_legend(
      c("Posterior", "Prior"), col = c(ink$bar, ink$accent), lwd = c(6, 1.5)
    )
  }
}

# The prior density of one coefficient, with the others at their means.
prior_curve <- function(x, name, at) {
  space <- fit_space(x$fit)
  j <- match(name, space$box$names)
  given <- x$priors$given[[name]]
  if (!is.null(given)) {
    density <- function(v) {
      exp(vapply(v, given_density, 0, name = name, density = given))
    }
    ends <- if (space$box$link[j] == "atanh") {
      c(-1, 1)
    } else {
      c(space$box$least[j], space$box$most[j])
    }
    ends[ends > most_size] <- Inf
    total <- tryCatch(
      stats::integrate(density, ends[1], ends[2])$value, error = function(e) 0
    )
    # A density that cannot be normalised is drawn to fill the panel's range.
    shown <- mean(density(at)) * diff(range(at))
    return(density(at) / max(total, shown))
  }
  vapply(at, function(value) {
    values <- replace(colMeans(x$draws), name, value)
    theta <- to_theta(space, values)
    terms <- prior_terms(x$priors, phi_of_theta(space$box, theta))
    exp(terms - log_jacobians(space, theta, values))[j]
  }, 0)
}
