#' Score a forecast against the counts that followed
#'
#' `accuracy()` scores a forecast once its counts have come in, and
#' [renewal_cv()] does the same from past origins. Both give a table with a
#' `summary()` and a `plot()`.
#'
#' The weighted interval score is twice the mean pinball loss of the quantiles
#' at `probs`, as in Bracher and others (2021). It is in the units of the
#' counts, and lower is better. The baseline is seasonal naive: the last count
#' at the same place in the shortest cycle, with normal errors as large as that
#' rule's have been, and no quantile below 0. With no whole cycle it is the last
#' count. A partial total has no baseline, and is left out of the ratio. The
#' table marks it in a column `partial`, and `summary()` counts those.
#'
#' @param object,x For `accuracy()`, a forecast; otherwise its scores, or those
#'   from [renewal_cv()].
#' @param actual The counts that followed: a vector with one for each row of
#'   `as.data.frame(object)`, or for fewer at its start; a `ts`; or a table like
#'   the data, whose rows are matched by key and time.
#' @param probs The probabilities of the quantiles that are scored. By default
#'   the 23 of the forecast hubs.
#' @param by The columns to summarise by, such as `"horizon"` or a key. With
#'   `NULL` there is one row for all.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @return A data frame of class `renewal_scores`, with any key, the `horizon`,
#'   the `observed` count, the mean `pred`, the limits of the intervals, `wis`
#'   and `baseline_wis`. `summary()` gives the number `n` of counts, their mean
#'   `wis`, its `ratio` to the baseline's, and the share `below` and `above`
#'   each interval. `plot()` draws that ratio by horizon, and those shares
#'   beside what they should be.
#' @references Bracher, J., Ray, E. L., Gneiting, T. and Reich, N. G. (2021).
#'   Evaluating epidemic forecasts in an interval format. *PLoS Computational
#'   Biology* 17, e1008618.
#' @examples
#' ahead <- renewal_forecast(window(ldeaths, end = c(1978, 12)), Inf, 12)
#' scores <- accuracy(ahead, ldeaths)
#' summary(scores, by = NULL)
#' plot(ahead, actual = ldeaths)
#' @export
accuracy.renewal_forecast <- function(object, actual, probs = NULL, ...) {
  # What forecast() gives is scored as the forecast package would.
  if (inherits(object, "forecast")) {
    return(NextMethod())
  }
  check_no_dots(...)
  x <- check_forecast(object, "object")
  if (missing(actual)) stop_missing("actual", "the counts that followed")
  new_scores(scores_of(x, actual_counts(x, actual), check_scored_probs(probs)))
}

hub_probs <- c(0.01, 0.025, 1:19 / 20, 0.975, 0.99)

check_scored_probs <- function(probs) {
  check_numbers(probs %||% hub_probs, "probs", 0, 1, open = c(TRUE, TRUE))
}

new_scores <- function(table, ...) {
  structure(
    table, ..., format = saved_formats[["renewal_scores"]],
    class = c("renewal_scores", "data.frame")
  )
}

# The weighted interval scores of a forecast and of its `naive` baseline, whose
# quantiles are `held` within any bounds. `quantiles` has a row for each count
# and a column for each of `probs`.
interval_scores <- function(observed, quantiles, naive, probs,
                            held = identity) {
  baseline <- naive$mean + outer(sqrt(naive$variance), stats::qnorm(probs))
  lapply(list(wis = quantiles, baseline_wis = pmax(baseline, 0)), function(x) {
    error <- observed - held(x)
    2 * rowMeans(error * (rep(probs, each = length(observed)) - (error < 0)))
  })
}

# The seasonal naive forecast `steps` ahead of the counts `y`: its `mean` and
# `variance`. A missing count is passed over for the one a cycle before.
naive_moments <- function(y, period, steps) {
  y <- as.double(y)
  period <- round(period)
  if (period < 1 || length(y) <= period) period <- 1
  seen <- which(!is.na(y))
  place <- function(t) (t - length(y) - 1) %% period + 1
  last <- rep(max(seen, 1), period)
  last[place(seen)] <- seen
  from <- last[place(length(y) + steps)]
  noise <- mean(diff(y, period)^2, na.rm = TRUE)
  list(
    mean = y[from], variance = ceiling((length(y) + steps - from) / period) *
      if (is.na(noise)) max(y[from], 1) else noise
  )
}

naive_words <- c(
  seasonal = "the count one cycle before, or else the last",
  flat = "the last count"
)

baseline_period <- function(baseline, period) {
  if (baseline == "flat") 1 else period
}

# A row for each of the forecast's. A backtest gives its `origin` too, and
# with counts in a range the `bounds` within which each row is scored.
scores_of <- function(x, observed, probs, origin = NULL, baseline = "seasonal",
                      bounds = NULL) {
  held <- function(counts) {
    if (is.null(bounds)) {
      return(counts)
    }
    pmin(pmax(counts, bounds[, 1]), bounds[, 2])
  }
  observed <- held(observed)
  period <- x$about$period %||% stats::frequency(x$history[[1]]$y)
  back <- seq_len(x$back)
  # The baseline takes the counts so far as they stand.
  naive <- Map(function(past, rows) {
    so_far <- x$reported[rows[back]]
    ahead <- naive_moments(
      c(past$y, so_far), baseline_period(baseline, period),
      seq_len(length(rows) - length(back))
    )
    list(mean = c(so_far, ahead$mean), variance = c(0 * back, ahead$variance))
  }, x$history, split_rows(series_lengths(x$steps)))
  naive <- lapply(c(mean = "mean", variance = "variance"), function(field) {
    # Whole totals in the past are no baseline for a partial one.
    values <- replace(joined(naive, field), x$partial, NA)
    summed_counts(x, values, NULL)
  })
  keyed_table(x$key, c(
    list(
      origin = rep(origin, length(observed)), horizon = horizons_of(x),
      time = stacked_times(x$steps), observed = observed,
      pred = as.vector(x$pred)
    ),
    limit_columns(held(x$lower), held(x$upper), x$level),
    interval_scores(observed, forecast_quantiles(x, probs), naive, probs, held),
    list(index = x$index, partial = x$partial)
  ))
}

#' @export
print.renewal_scores <- function(x, ...) {
  print_head(
    as.data.frame(x), nrow(x) > most_printed[["table"]], ...,
    advice = " See `summary()`, or `as.data.frame()` for all."
  )
  invisible(x)
}

#' @rdname accuracy.renewal_forecast
#' @export
summary.renewal_scores <- function(object, by = "horizon", ...) {
  check_no_dots(...)
  table <- as.data.frame(object)
  if (!all(c("observed", "wis", "baseline_wis") %in% names(table))) {
    return(summary(table))
  }
  by <- column_names(substitute(by), by, names(table))
  if (!is.null(by) && (!is.character(by) || !all(by %in% names(table)))) {
    stop_argument("by", by, paste("some of the columns", few(names(table), 4)))
  }
  table <- table[!is.na(table$wis), , drop = FALSE]
  group <- row_groups(table[by], nrow(table))
  n <- tabulate(group)
  mean_of <- function(x) as.vector(rowsum(as.double(x), group)) / n
  compared <- function(x) mean_of(ifelse(is.na(table$baseline_wis), 0, x))
  ratio <- compared(table$wis) / compared(table$baseline_wis)
  columns <- list(
    n = n, wis = mean_of(table$wis), ratio = replace(ratio, is.nan(ratio), NA)
  )
  if (is.logical(table[["partial"]]) && any(table$partial)) {
    columns$partial <- as.vector(rowsum(1L * table$partial, group))
  }
  for (level in scored_coverages(table)) {
    columns[paste0(c("below_", "above_"), level)] <- list(
      mean_of(table$observed < table[[paste0("lower_", level)]]),
      mean_of(table$observed > table[[paste0("upper_", level)]])
    )
  }
  structure(
    keyed_table(lapply(table[by], `[`, match(seq_along(n), group)), columns),
    baseline = attr(object, "baseline") %||% "seasonal",
    class = c("summary.renewal_scores", "data.frame")
  )
}

#' @export
print.summary.renewal_scores <- function(x, digits = 3, ...) {
  NextMethod(digits = digits)
  for (baseline in attr(x, "baseline")) {
    say(
      "`ratio` is to the ", baseline, " baseline: ", naive_words[[baseline]],
      "."
    )
  }
  invisible(x)
}

scored_coverages <- function(table) {
  sub("^lower_", "", grep("^lower_[0-9]", names(table), value = TRUE))
}

#' @rdname accuracy.renewal_forecast
#' @export
plot.renewal_scores <- function(x, ...) {
  if (!all(c("horizon", "observed", "wis", "baseline_wis") %in% names(x)) ||
    (...length() > 0 && is.null(names(list(...))))) {
    return(NextMethod())
  }
  in_panels(2, {
    draw_skill(summary(x), ...)
    draw_misses(summary(x, by = NULL), scored_coverages(x), ...)
  })
  invisible(x)
}

draw_skill <- function(table, ...) {
  ratio <- replace(table$ratio, !is.finite(table$ratio), NA)
  new_panel(list(
    xlim = range(table$horizon) + c(-0.3, 0.3),
    ylim = range(0, 1.1, ratio, na.rm = TRUE), xlab = "Steps ahead",
    ylab = paste0("Score over the ", attr(table, "baseline"), " baseline's"),
    main = "Skill (lower is better)"
  ), ..., whole_x = TRUE)
  graphics::abline(h = 1, lty = 3, col = ink$rule)
  draw_model(table$horizon, ratio)
}

draw_misses <- function(table, levels, ...) {
  side <- rep(c("below", "above"), each = length(levels))
  levels <- c(rev(levels), levels)
  shares <- 100 * unlist(table[paste0(side, "_", levels)])
  wanted <- (100 - as.numeric(levels)) / 2
  at <- seq_along(shares)
  new_panel(list(
    xlim = range(at) + c(-0.5, 0.5), ylim = with_headroom(c(0, shares, wanted)),
    xlab = "", ylab = "Percent of counts", main = "Calibration", xaxt = "n"
  ), ...)
  graphics::axis(
    1, at, paste0(side, "\n", levels, "%"), tick = FALSE, padj = 0.5
  )
  draw_bars(at, shares, 0.7)
  graphics::segments(at - 0.45, wanted, at + 0.45, col = ink$model, lwd = 2)
  top_legend("As it should be", col = ink$model, lwd = 2)
}
