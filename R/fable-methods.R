# What a mable asks of each of its models.

# Values at the fit's steps, for the rows that fabletools gave.
at_given_rows <- function(object, values) {
  fit <- check_fit(object$fit)
  as.vector(values)[match(seq_along(fit$input$counts), fit$series[[1]]$rows)]
}

# The steps that reach `new_data`, and which of them each of its rows is.
fable_series_ahead <- function(object, new_data, size, ...) {
  check_fable_dots(...)
  fit <- check_fit(object$fit)
  time_index <- new_rows(fit, new_data, "new_data")$ticks
  rows <- as.data.frame(new_data)[!duplicated(time_index), , drop = FALSE]
  series_ahead <- future_series(fit, NULL, rows, size)
  at <- match_time_index(
    time_index, series_ahead[[1]]$ticks, fit$design$calendar
  )
  if (anyNA(at)) {
    stop_data(
      "new_data", "has times that are not after the data. Give only the future."
    )
  }
  list(fit = fit, series_ahead = series_ahead, at = at, rows = rows)
}

# The forecaster's forecast of those steps, with the mable's own model.
robust_forecast <- function(object, ahead, ...) {
  series_ahead <- ahead$series_ahead[[1]]
  rows <- as.list(ahead$rows)
  rows[[size_column]] <- series_ahead$size[match(
    seq_along(rows[[1]]), series_ahead$rows
  )]
  request <- robust_request(
    ahead$fit$input, ahead$fit$call, object$arguments, newdata = rows, ...
  )
  parts <- stats::setNames(
    list(list(trained = new_series_model(ahead$fit))), ""
  )
  forecast <- suppressMessages(run_forecaster(
    request, NULL, list(members = list(model = list(parts = parts))), ahead$fit
  ))
  if (ceiling_note %in% forecast$notes$note) inform("assumption", ceiling_note)
  forecast
}

# fabletools passes arguments of its own, so only those of predict() that mean
# nothing here can be refused.
check_fable_dots <- function(..., pmf = TRUE) {
  if (!isTRUE(pmf)) {
    stop_argument("pmf", pmf, "TRUE, since a fable holds distributions")
  }
  stray <- intersect(...names(), c("level", "n.ahead", "newdata"))
  if (length(stray) > 0) {
    abort(
      "argument", "`", stray[1], "` has no meaning for a mable. Use `h`, ",
      "`new_data`, and `hilo()` for intervals.", argument = stray[1]
    )
  }
}

# The model carried to, or estimated again on, these rows.
fable_update <- function(object, rows, reestimate) {
  object$fit <- suppressMessages(stats::update(
    check_fit(object$fit),
    data = as.data.frame(rows), refit = check_flag(reestimate, "reestimate")
  ))
  object
}

# nolint start: object_name_linter, object_length_linter.

#' @export
forecast.renewal_fable <- function(object, new_data, ..., size = NULL,
                                   cumulative = FALSE, engine = "auto") {
  ahead <- fable_series_ahead(object, new_data, size, ...)
  # fabletools would make any other distribution a single point.
  normal <- is_combining()
  distributions <- if (!is_robust(object)) {
    forecast_series(
      ahead$fit, ahead$series_ahead,
      pmf = !normal, engine = engine, cumulative = cumulative
    )
  } else {
    robust_forecast(
      object, ahead, pmf = !normal, cumulative = cumulative
    )
  }
  if (normal) {
    distributional::dist_normal(
      distributions$pred[ahead$at], distributions$se[ahead$at]
    )
  } else {
    count_distributions(
      distributions$pmf[ahead$at, , drop = FALSE],
      distributions$most[ahead$at] %||% Inf
    )
  }
}

#' @exportS3Method generics::generate renewal_fable
generate.renewal_fable <- function(x, new_data, ..., size = NULL,
                                   cumulative = FALSE) {
  if (".innov" %in% names(new_data)) {
    stop_unsupported(
      "Counts cannot be rebuilt from resampled residuals. Use ",
      "`bootstrap = FALSE`."
    )
  }
  ahead <- fable_series_ahead(x, new_data, size, ...)
  path <- match(new_data[[".rep"]], unique(new_data[[".rep"]]))
  draws <- if (!is_robust(x)) {
    draw_ahead(ahead$fit, ahead$series_ahead[[1]], max(path))
  } else {
    path_drawer(robust_forecast(x, ahead, pmf = FALSE), max(path))(1)
  }
  if (check_flag(cumulative, "cumulative")) draws <- running_totals(draws)
  new_data[[".sim"]] <- draws[cbind(ahead$at, path)]
  new_data
}

#' @exportS3Method generics::refit renewal_fable
refit.renewal_fable <- function(object, new_data, specials, reestimate = FALSE,
                                ...) {
  fable_update(object, specials$rows[[1]], reestimate)
}

#' @exportS3Method fabletools::stream
stream.renewal_fable <- function(object, new_data, specials, ...) {
  input <- check_fit(object$fit)$input
  known <- input$variables
  for (role in input$given) known[names(role$value)] <- role$value
  more <- plain_columns(as.list(specials$rows[[1]]), input$forms)
  if (!all(names(known) %in% names(more))) {
    stop_data(
      "new_data", "lacks ", listing(setdiff(names(known), names(more))),
      ". Give the columns that were fitted."
    )
  }
  rows <- Map(join_values, known, names(known), more[names(known)])
  fable_update(object, list2DF(rows), FALSE)
}

#' @exportS3Method generics::interpolate renewal_fable
interpolate.renewal_fable <- function(object, new_data, specials, ...) {
  object <- fable_update(object, specials$rows[[1]], FALSE)
  means <- at_given_rows(object, smoothed_counts(object$fit))
  new_data[[tsibble::measured_vars(new_data)]] <- means
  new_data
}

#' @export
fitted.renewal_fable <- function(object, ...) {
  at_given_rows(object, stats::fitted(object$fit))
}

# The mean of each count given those up to `h` steps before it.
#' @exportS3Method fabletools::hfitted
hfitted.renewal_fable <- function(object, h, ...) {
  fit <- check_fit(object$fit)
  h <- check_count(h, "h", 1)
  check_exogenous(fit, "A fitted value several steps ahead")
  model_data <- fit_model_data(fit)[[1]]
  means <- map_slowly(seq_along(model_data$y), "Forecasting", function(t) {
    if (t <= h) {
      return(NA_real_)
    }
    model_data <- model_data_from(model_data, t - h, t)
    if (has_feedback(model_data$model)) {
      run_feedback(model_data)$mean[h]
    } else {
      fit_steps(fit, model_data, "auto", first = t, skips_past = TRUE)$mean[t]
    }
  })
  at_given_rows(object, unlist(means))
}

#' @export
residuals.renewal_fable <- function(object, type = "innovation", ...) {
  if (identical(type, "innovation")) type <- "pearson"
  at_given_rows(object, stats::residuals(object$fit, type))
}

#' @export
tidy.renewal_fable <- function(x, ...) {
  tibble::as_tibble(tidy(x$fit, ...))
}

#' @export
glance.renewal_fable <- function(x, ...) {
  table <- glance(x$fit)
  names(table)[names(table) == "logLik"] <- "log_lik"
  tibble::as_tibble(table)
}

#' @exportS3Method fabletools::report
report.renewal_fable <- function(object, ...) {
  cat("\n")
  print(object$fit)
}

#' @exportS3Method fabletools::model_sum
model_sum.renewal_fable <- function(x) {
  spec <- x$fit$spec
  harmonics <- sum(x$fit$design$harmonics)
  waves <- if (harmonics > 0) paste0("K=", harmonics)
  parts <- c(spec$order, names(effects_of(spec)), waves)
  paste0("RENEWAL(", toString(parts), ")")
}

# nolint end

is_robust <- function(object) {
  is_shrunk(check_fit(object$fit))
}

# A distribution on the counts for the distributional package, which fabletools
# forecasts in. Each holds the probabilities `p` of the counts from `first` on,
# and the `most` that a count can be.

# A distribution over more than `counts` is cut where each `tail` is this small,
# for the tails of a wide distribution are most of its length.
wide_distribution <- c(counts = 1000, tail = 1e-6)

count_distributions <- function(pmf, most = Inf) {
  kept <- lapply(seq_len(nrow(pmf)), function(i) {
    p <- pmf[i, ]
    is_wide <- sum(p > 0) > wide_distribution[["counts"]]
    tail <- if (is_wide) wide_distribution[["tail"]] else 0
    which(cumsum(p) > tail & rev(cumsum(rev(p))) > tail)
  })
  distributional::new_dist(
    first = vapply(kept, min, 0) - 1,
    p = lapply(seq_along(kept), function(i) {
      unname(proportions(pmf[i, kept[[i]]]))
    }),
    most = most, class = "dist_renewal"
  )
}

support_of <- function(x) {
  x[["first"]] + seq_along(x[["p"]]) - 1
}

# nolint start: object_name_linter.

#' @export
format.dist_renewal <- function(x, digits = 2, ...) {
  moments <- c(mean(x), covariance.dist_renewal(x))
  paste0("Count(", toString(number(signif(moments, digits))), ")")
}

#' @export
mean.dist_renewal <- function(x, ...) {
  # A worker of a future plan cannot see that its forecasts are to be
  # reconciled or combined.
  if (is_combining()) {
    stop_unsupported(
      "Under a future plan, reconciled or combined forecasts of counts need ",
      "`simulate = TRUE`."
    )
  }
  sum(support_of(x) * x[["p"]])
}

#' @exportS3Method distributional::covariance
covariance.dist_renewal <- function(x, ...) {
  sum((support_of(x) - mean(x))^2 * x[["p"]])
}

#' @exportS3Method stats::density dist_renewal
density.dist_renewal <- function(x, at, ...) {
  replace(
    x[["p"]][match(at, support_of(x))], !is.na(at) & !at %in% support_of(x), 0
  )
}

#' @exportS3Method distributional::cdf
cdf.dist_renewal <- function(x, q, ...) {
  pmin(c(0, cumsum(x[["p"]])), 1)[findInterval(q, support_of(x)) + 1]
}

#' @exportS3Method stats::quantile dist_renewal
quantile.dist_renewal <- function(x, p, ...) {
  check_numbers(p[!is.na(p)], "p", 0, 1, empty = TRUE)
  below <- findInterval(p * (1 - 1e-13), cumsum(x[["p"]]), left.open = TRUE)
  counts <- x[["first"]] + pmin(below, length(x[["p"]]) - 1)
  ifelse(p == 0, 0, ifelse(p == 1, migrated(x)[["most"]], counts))
}

#' @exportS3Method generics::generate dist_renewal
generate.dist_renewal <- function(x, times, ...) {
  as.integer(quantile.dist_renewal(x, stats::runif(times)))
}

# nolint end
