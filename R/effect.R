#' The effect of an intervention
#'
#' How many counts did a change in the covariates add or avert? At each of the
#' data's times, this is the mean count given the covariates as they were, less
#' that given `newdata`.
#'
#' For a forecast it is the excess: the counts that came, less those that were
#' forecast. Its limits come from the forecast's joint paths, so they hold for a
#' running total too. For the excess of a sum, give an
#' [aggregate()][aggregate.renewal_forecast]. A step with no count is left out
#' of the totals. If a table has the totals that came, the forecast is made
#' again out of those. The overall effect leaves out a series that is the sum of
#' others.
#'
#' Under feedback, a latent process or a random level, the mean of a series also
#' depends on a level that the covariates do not explain. `type` says which
#' level both means use. `"conditional"` uses the level that the counts showed,
#' and so answers what the change did to these series. The level is then the
#' smoothed latent process, the series' own random level, or a feedback level
#' computed from the counts both before and after each time. `"marginal"`
#' averages over the level, as `fitted(type = "marginal")` does. Without those
#' effects the two types agree.
#'
#' The intervals come from the posterior, which has the fit's robust errors. If
#' `x` is a fit, the default posterior is drawn with a fixed seed, and the
#' estimates are at the fit's coefficients. If it is a jackknife from
#' [renewal_boot()], the effect is computed at each of its refits.
#'
#' The difference is a causal effect only if the model would have held without
#' the change, so anything else that changed at the same time must be in the
#' formula.
#'
#' @param x An exact fit from [renewal_fit()], its [renewal_posterior()] or its
#'   jackknife; or a forecast. For the methods, the effect.
#' @param newdata The covariates to replace, with a row for each of the data's,
#'   or one for all. For a forecast, the counts that came, as `actual` in
#'   [accuracy()][accuracy.renewal_forecast].
#' @param level The probability of each central interval, in percent. A value
#'   below 1 is read as a fraction.
#' @param type `"conditional"` or `"marginal"`.
#' @inheritParams plot.renewal_forecast
#' @return An object of class `renewal_effect`, which can be saved. It has a
#'   value for each time of `observed`, `mean`, `counterfactual`, their
#'   `difference` with its `lower` and `upper` limits, and its running `total`
#'   with `total_lower` and `total_upper`. `band` has the counterfactual's
#'   limits. With a key, each series has its own total, and `print()` and
#'   `plot()` leave out those that nothing changed. `overall` is the total over
#'   all times and series, with its limits. `as.data.frame()` gives a row for
#'   each time, and `tidy()` one for each series' total. A forecast's effect has
#'   its counts as `mean` and their forecasts as `counterfactual`. It also has
#'   their `ratio`, with `ratio_lower` and `ratio_upper`.
#' @examples
#' fit <- renewal_fit(VanKilled ~ law, Seatbelts,
#'   size = Inf, order = 0, shock = "gamma", feedback = TRUE
#' )
#' effect <- renewal_effect(fit, data.frame(law = 0))
#' effect
#' plot(effect)
#'
#' # Deaths from lung disease in early 1979, against a forecast
#' usual <- renewal_forecast(window(ldeaths, end = c(1978, 12)), Inf, 6)
#' renewal_effect(usual, ldeaths)
#' @export
renewal_effect <- function(x, newdata, level = 95, type = "conditional") {
  level <- check_coverage(
    check_number(level, "level", 0, 100, open = c(TRUE, TRUE))
  )
  if (!missing(x) && inherits(x, "renewal_forecast")) {
    if (missing(newdata)) stop_missing("newdata", "the counts that came")
    if (!missing(type)) stop_argument("type", type, "left out for a forecast")
    return(new_object(excess_of(x, newdata, level), "renewal_effect"))
  }
  if (missing(x)) stop_missing("x", "a fit from `renewal_fit()`")
  if (inherits(x, "renewal_posterior")) x <- check_posterior(x, "x")
  if (inherits(x, "renewal_jackknife")) x <- check_jackknife(x)
  refitted <- inherits(x, c("renewal_posterior", "renewal_jackknife"))
  fit <- if (refitted) x$fit else check_fit(x, "x")
  if (missing(newdata) || is.null(newdata)) {
    stop_missing("newdata", "the covariates as they would otherwise have been")
  }
  type <- check_choice(type, "type", c("conditional", "marginal"))
  check_exogenous(fit, "The mean given the covariates alone")
  other <- replaced_series(fit, newdata)
  effect <- fit_effect(fit, other, if (refitted) x, level, type)
  new_object(effect, "renewal_effect")
}

# `source` is the posterior or the jackknife that the user gave, or NULL.
fit_effect <- function(fit, other, source, level, type) {
  draws <- source$refits %||% source$draws %||%
    with_private_stream(renewal_posterior(fit))$draws
  distinct <- distinct_draws(draws)
  n <- length(fit$y)
  check_cells(
    2 * n * nrow(draws), "x", "The means of every draw", "Use fewer `draws`."
  )
  both <- function(fit) paired_means(fit, other, type)
  means <- do.call(
    cbind, map_slowly(draw_fits(fit, distinct$draws), "Draws", both)
  )
  centre <- if (is.null(source$draws)) both(fit) else means %*% distinct$weights
  # The first column is the estimate, and the others are the draws.
  means <- cbind(centre, means[, distinct$rows, drop = FALSE])
  otherwise <- means[n + 1:n, , drop = FALSE]
  differences <- means[1:n, , drop = FALSE] - otherwise
  rows <- split_rows(series_lengths(fit$series))
  totals <- bind_rows(lapply(rows, function(rows) {
    running_totals(differences[rows, , drop = FALSE])
  }))
  limits <- function(x) {
    drawn <- x[, -1, drop = FALSE]
    if (!is.null(source$refits)) {
      return(jackknife_limits(unname(x[, 1]), drawn, level / 100))
    }
    apply(drawn, 1, stats::quantile, interval_tails(level / 100), names = FALSE)
  }
  each <- limits(differences)
  running <- limits(totals)
  list(
    observed = as.vector(fit$y), mean = means[1:n, 1],
    counterfactual = otherwise[, 1], difference = differences[, 1],
    lower = each[1, ], upper = each[2, ], total = totals[, 1],
    total_lower = running[1, ], total_upper = running[2, ],
    overall = stats::setNames(
      c(sum(differences[, 1]), limits(t(colSums(differences)))),
      c("total", "lower", "upper")
    ),
    level = level, series = lapply(fit$series, series_outline),
    type = type, band = t(limits(otherwise)),
    note = source$notes
  )
}

# The mean at each time as it was, and then with the covariates of `other`.
paired_means <- function(fit, other, type) {
  wanders <- fit$spec$level || length(memory_effects(fit$spec)) > 0
  if (type == "marginal" || !wanders) {
    return(c(series_means(fit, fit$series), series_means(fit, other)))
  }
  pairs <- Map(function(model_data, other) {
    check_eta(other$eta, "newdata")
    held <- held_as_seen(model_data)
    cbind(marginal_means(held(model_data)), marginal_means(held(other)))
  }, fit_model_data(fit), fit_model_data(fit, other))
  as.vector(bind_rows(pairs))
}

check_effect <- function(x) {
  check_object(x, "x", "renewal_effect", "an effect from `renewal_effect()`")
}

# The fields of a forecast's effect: the counts that came, less those forecast.

# With this many paths, a probability of 2.5% is right to 0.4%. Many series have
# fewer, as a sum does.
excess_paths <- 2000

excess_of <- function(x, newdata, level) {
  x <- check_joint_forecast(x, "x", "`renewal_effect()`")
  if (x$cumulative) {
    stop_unsupported(
      "`renewal_effect()` makes its own running totals. Forecast with ",
      "`cumulative = FALSE`."
    )
  }
  check_none_failed(x, "the overall effect")
  came <- actual_terms(x, newdata, "newdata")
  observed <- as.double(summed_counts(x, came$counts, came$row))
  x <- with_totals(x, came$size)
  repeating <- repeating_series(x$history)
  expected <- as.vector(x$pred)
  tails <- interval_tails(level / 100)
  band <- forecast_quantiles(x, tails)
  paths <- running_excess(x, observed, tails, repeating)
  difference <- observed - expected
  rows <- split_rows(series_lengths(x$steps))
  total <- unlist(Map(function(own, past) {
    excess_so_far(cbind(difference[own]), past)
  }, rows, x$history))
  last <- cumsum(lengths(rows))[setdiff(seq_along(rows), repeating)]
  list(
    observed = observed, mean = observed, counterfactual = expected,
    difference = difference, lower = observed - band[, 2],
    upper = observed - band[, 1], total = total,
    total_lower = paths$limits[, 1], total_upper = paths$limits[, 2],
    ratio = observed / expected, ratio_lower = observed / band[, 2],
    ratio_upper = observed / band[, 1],
    overall = c(
      total = sum(total[last]), lower = paths$overall[1],
      upper = paths$overall[2]
    ),
    level = level, series = x$steps, history = x$history, type = "forecast",
    band = band, repeating = repeating, note = c(
      repeating_note(x$history[repeating], "the overall effect"),
      if (any(x$partial & !is.na(observed))) {
        "Some totals are partial, and so are their observed counts."
      }
    )
  )
}

# The forecast out of these totals for its terms, where they are known.
with_totals <- function(x, size) {
  panel <- x$forecaster$panel
  cells <- which(!is_known(panel))[!is.na(size)]
  if (all(panel$size[cells] == size[!is.na(size)])) {
    return(x)
  }
  panel$size[cells] <- size[!is.na(size)]
  forecast_again(panel, x$request, x$forecaster)
}

# The excess up to each row, leaving out rows with no count. That of a running
# total is so already.
excess_so_far <- function(excess, past) {
  seen <- !is.na(excess[, 1])
  if (is_running(past)) {
    rbind(0, excess[seen, , drop = FALSE])[cumsum(seen) + 1, , drop = FALSE]
  } else {
    running_totals(replace(excess, !seen, 0))
  }
}

# The `limits` of each series' running excess, and those of the `overall` one,
# which leaves out the series that are `repeating`.
running_excess <- function(x, observed, tails, repeating) {
  steps <- series_lengths(x$steps)
  count <- floor(min(excess_paths, max(
    sum_paths[["counts"]] / length(forecast_terms(x)$row), sum_paths[["least"]]
  )))
  rows <- split_rows(steps)
  overall <- 0
  limits <- with_private_stream({
    draw <- path_drawer(x, count)
    map_slowly(seq_along(steps), "Adding up", function(i) {
      totals <- excess_so_far(observed[rows[[i]]] - draw(i), x$history[[i]])
      if (!i %in% repeating) overall <<- overall + totals[steps[i], ]
      row_limits(totals, tails)
    })
  })
  list(limits = do.call(rbind, limits), overall = row_limits(t(overall), tails))
}

# The two quantiles of each row of draws.
row_limits <- function(draws, tails) {
  at <- pmax(ceiling(tails * ncol(draws)), 1)
  t(apply(draws, 1, function(x) sort.int(x, partial = at)[at]))
}
