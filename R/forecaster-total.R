# How much a panel's series share is set by their total: forecast as one series,
# it shows how far such a sum goes astray.

# The `mean` and `variance` at each step of that forecast, and the `counts` that
# it rests on; and whether the series are `aligned`, ending at one time. Its
# exposure allows for series that are missing at some times, and for the
# `effect` of covariates at each cell.
total_forecast <- function(panel, pool, effect) {
  series <- cell_series(panel)
  seen <- !is.na(pool$y)
  y <- replace(pool$y, !seen, 0)
  known <- is_known(panel)
  exposure <- exp(pool$sign * effect + (pool$offset %||% 0)) *
    (pool$total %||% 1)
  rate <- add_up(y, series) / pmax(add_up(exposure * seen, series), 1e-9)
  exposure <- exposure * rate[series] * (seen | !known)

  # The total has the times of the longest of the series that end last.
  last <- panel$time[cells_before(panel) + panel$known]
  total <- panel_part(panel, order(-last, -panel$known)[1])
  step <- match(panel$time, total$time)
  step[which((step <= total$known) != known)] <- NA
  exposure <- add_up(exposure, step)
  y <- replace(add_up(y, step), exposure == 0 | !is_known(total), NA)
  if (all(is.na(y)) || steps_of(total) == 0) {
    return(NULL)
  }
  unit <- ceiling(max(y, 1, na.rm = TRUE) / 1e9)
  total[c("size", "ranges", "x_row", "holidays", "raised", "outliers")] <- NULL
  total[c("y", "offset", "x")] <- list(
    as.integer(y / unit), log(pmax(exposure, 1e-9)), matrix(0, 1, 0)
  )
  ahead <- curve_moments(predict_member(train_regression(total))$curves)
  mean <- unit * ahead$mean
  if (pool$sign < 0) mean <- add_up(pool$size, step)[!is_known(total)] - mean
  list(
    mean = mean, variance = unit^2 * ahead$variance, counts = sum(!is.na(y)),
    aligned = all(last == max(last))
  )
}

# A pool fits what its series share to the few times that it has, so their sum
# goes further astray than the total's own forecast. The shared part is widened
# by the square of so many `times` over the total's counts, and at `most` by
# this factor. Without that, a third of the totals of 767 hospital series fell
# outside their 95% interval.
common_widening <- c(times = 50, most = 1.7)

# What dependence adds to the variance of the sum at each step: the variance of
# the `total`, and half the square of how far its mean is from the sum's, since
# either may be wrong; beyond that of independent series by a standard error.
shared_variance <- function(total, moments, step) {
  if (is.null(total)) {
    return(numeric(max(step)))
  }
  at <- pmin(seq_len(max(step)), length(total$mean))
  # The two means are of the same counts only if all series have the same steps.
  same <- total$aligned & tabulate(step) == sum(step == 1)
  apart <- (add_up(moments$mean, step) - total$mean[at]) * same
  chance <- add_up(moments$variance, step) * (1 + sqrt(2 / total$counts))
  widening <- min(
    1 + (common_widening[["times"]] / total$counts)^2,
    common_widening[["most"]]
  )
  widening^2 * pmax(total$variance[at] + apart^2 / 2 - chance, 0)
}

# An error in the pool's slopes moves every series at once. This is its variance
# for the sum at each step, doubled since the regression fits their size again.
slope_variance <- function(past, moments, step) {
  pull <- moments$mean * past$effect
  dispersion <- sum(moments$variance * past$effect^2) / max(sum(pull^2), 1e-9)
  2 * dispersion * add_up(pull, step)^2 / max(past$effect_squares, 1)
}

# Each row's correlation with the common draws. It is in proportion to the row's
# `loading`, and such that the sum at each step has the `shared` variance beyond
# that of independent rows. The `rest` of their errors, as far as it is
# `linked`, gives some of that.
#
# A count is a curve in its z value. Its `reach` is the linear term, and the
# square is taken to hold half of the variance that remains. With correlations
# of k times the loadings, the sum's variance is then quadratic in k^2.
common_shares <- function(shared, moments, step, loading, rest, linked) {
  reach <- moments$reach
  bend <- sqrt(pmax(moments$variance - reach^2, 0) / 2)
  rest <- reach * rest
  own <- add_up(reach^2, step)
  apart <- own + linked * rowSums(rowsum(rest, step)^2 - rowsum(rest^2, step))
  pairs <- function(x, less = 1) add_up(x, step)^2 - less * add_up(x^2, step)
  linear <- pairs(reach * loading, apart / own)
  quadratic <- pmax(pairs(bend * loading^2), 0)
  needed <- pmax(own + shared - apart, 0)
  squared <- 2 * needed / (linear + sqrt(linear^2 + 4 * quadratic * needed))
  squared[!is.finite(squared) | squared < 0] <- 0
  pmax(pmin(sqrt(squared)[step] * loading, 0.98), -0.98)
}
