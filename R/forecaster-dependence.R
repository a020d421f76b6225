# How a forecast's errors depend on each other, across series and across steps,
# as the errors from past origins show it.

# Errors are taken from this many origins, or for a large panel from as many as
# give so many numbers, but no fewer than the least.
past_origins <- c(least = 20, most = 100, cells = 3e5)

# The steps back to each origin. Neighbouring origins share most of their
# errors, so they are up to a sixth of the horizon apart.
origin_lags <- function(known, steps, most) {
  last <- max(known - 3, 1)
  first <- max(min(steps, last %/% 2), 1)
  apart <- max(min(steps %/% 6, (last - first) %/% most), 1)
  utils::head(seq(first, last, by = apart), most)
}

# The leading member's quantile residuals, as `errors` with a row for each of
# the `steps` of each series and a column for each origin. Older origins have
# less `weight`. They overlap, and amount to so many separate `windows` of the
# horizon. Each series has so many `counts`, and several have a `total`. The
# covariates have an `effect` at each row, and `effect_squares` in the data.
past_errors <- function(forecaster, steps) {
  panel <- trained_panel(forecaster)
  before <- cells_before(panel)
  known <- max(panel$known)
  most <- max(past_origins[["cells"]] %/% sum(steps), past_origins[["least"]])
  back <- origin_lags(known, max(steps), min(most, past_origins[["most"]]))
  errors <- matrix(NA_real_, sum(steps), length(back))
  first <- cumsum(steps) - steps + 1L
  effect <- numeric(length(panel$y))
  for (part in forecaster$members[[1]]$parts) {
    own <- panel_part(panel, part$series, before = before)
    trained <- carry_member(part$trained, own)
    effect[sequence(own$cells, before[part$series] + 1L)] <-
      covariate_effect(own, member_slopes(trained)) %||% 0
    errors[sequence(steps[part$series], first[part$series]), ] <-
      member_errors(trained, back, steps[part$series])$z
  }
  used <- seq_len(max(which(colSums(!is.na(errors)) > 0), 1))
  pool <- new_pool(panel)
  list(
    errors = errors[, used, drop = FALSE],
    weight = 0.5^(4 * (back[used] - back[1]) / known),
    windows = 1 + diff(range(back[used])) / max(steps),
    counts = tabulate(cell_series(panel)[!is.na(pool$y)], length(steps)),
    total = if (length(steps) > 1) total_forecast(panel, pool, effect),
    effect = effect[!is_known(panel)],
    effect_squares = sum(effect[!is.na(pool$y)]^2)
  )
}

# The dependence has:
#   common       what all the series share, of length 1, with a row for each
#                step and a column for each origin;
#   share        each row's correlation with that;
#   rest         each row's errors less its part of the common one;
#   linked       the share of the correlations between series in `rest` that is
#                more than chance;
#   lacking      the share of each row's variance for which it has no errors;
#   persistence  the mean correlation between two steps, for each series;
#   shrinkage    the weight of a series' own correlations against that mean.
# The errors of a row that has them all are scaled to a sum of squares of 1.
# `moments` are those of each row's curve.
dependence_of <- function(past, steps, moments) {
  errors <- past$errors
  weight <- past$weight / sum(past$weight)
  seen <- !is.na(errors)
  errors[!seen] <- 0
  linked <- linked_share(errors, steps)
  errors <- errors * rep(sqrt(weight), each = nrow(errors))
  errors <- errors *
    sqrt(drop(seen %*% weight) / pmax(rowSums(errors^2), 1e-12))
  present <- rowSums(errors^2)
  step <- sequence(steps)
  series <- rep(seq_along(steps), steps)
  origins <- 1 / sum(weight^2)
  persistence <- step_correlation(errors, present, steps, past$windows)

  # The series share what their sum varies by beyond chance, which is up to two
  # standard errors. Origins overlap, so persistent errors are fewer.
  totals <- rowsum(errors, step)
  independent <- origins / (1 + persistence^2 * (min(max(steps), origins) - 1))
  chance <- sum(present) * (1 + 2 * sqrt(2 / independent))
  # The residuals of sparse counts do not average 0, so the sum is centred.
  varying <- totals - drop(totals %*% sqrt(weight)) %o% sqrt(weight)
  beyond_chance <- max(1 - chance / max(sum(varying^2), 1e-12), 0)
  common <- max(1 - chance / max(sum(totals^2), 1e-12), 0) * totals /
    pmax(drop(rowsum(present, step)), 1)
  shrinkage <- past$windows / (past$windows + 2)
  shared <- common[step, , drop = FALSE] * seen
  slope <- drop(rowsum(rowSums(errors * shared), series) /
    pmax(rowsum(rowSums(shared^2), series), 1e-12))
  seen_share <- drop(rowsum(present, series)) / steps
  loading <- 1 + shrinkage * seen_share * (slope / max(mean(slope), 1) - 1)
  rest <- errors - loading[series] * shared
  # The total is believed in full once half of that variation is beyond chance.
  variance <- slope_variance(past, moments, step) +
    min(2 * beyond_chance, 1) * shared_variance(past$total, moments, step)
  share <- common_shares(
    variance, moments, step, loading[series],
    unit_rows(rest) * sqrt(present), linked
  )
  list(
    common = common_course(totals), share = share, rest = rest, linked = linked,
    lacking = pmax(1 - present, 0), shrinkage = shrinkage,
    # Much of a young series' error is in its level, which every step shares.
    persistence = 1 - (1 - persistence) / (1 + 2 / pmax(past$counts, 0.5))
  )
}

# A step that has no past errors takes the course of the last one that has.
common_course <- function(totals) {
  seen <- rowSums(totals^2) > 0
  totals[1, 1] <- totals[1, 1] + !seen[1]
  unit_rows(totals[pmax(cummax(seq_along(seen) * seen), 1), , drop = FALSE])
}

unit_rows <- function(x) {
  x / sqrt(pmax(rowSums(x^2), 1e-12))
}

# With the correlation r between any two of h steps, their sum has 1 + (h - 1) r
# times the variance of independent ones. The logarithm of that is shrunk toward
# its value at r = 1/4, which has the weight of one window of one series.
step_correlation <- function(errors, present, steps, windows) {
  series <- rep(seq_along(steps), steps)
  pairs <- sum(rowsum(sqrt(present), series)^2) - sum(present)
  products <- sum(rowsum(errors, series)^2) - sum(present)
  if (pairs < 1e-6) {
    return(0.25)
  }
  others <- pairs / sum(present)
  effective_size <- sum(steps > 1) * windows
  ratios <- pmax(1 + others * c(products / pairs, 0.25), 0.01)
  ratio <- exp(stats::weighted.mean(log(ratios), c(effective_size, 1)))
  min(max((ratio - 1) / others, 0), 0.99)
}

# Ledoit and Wolf's weight for the correlations between series: their mean
# square, less what chance gives, over that mean square. Chance is found by
# moving each series round in time by a different number of origins.
linked_share <- function(errors, steps) {
  sums <- rowsum(errors, rep(seq_along(steps), steps))
  sums <- unit_rows(sums - rowMeans(sums))
  count <- nrow(sums)
  if (count < 2 || ncol(sums) < 4) {
    return(0)
  }
  squares <- function(x) sum(crossprod(x)^2) - sum(rowSums(x^2)^2)
  moved <- (col(sums) + floor(even_points(count, 1) * ncol(sums))[row(sums)]) %%
    ncol(sums) + 1
  chance <- max(
    squares(matrix(sums[cbind(c(row(sums)), c(moved))], count)),
    count * (count - 1) / ncol(sums)
  )
  margin <- 1 + 2 * sqrt(4 / (count * (count - 1)))
  max(1 - margin * chance / max(squares(sums), 1e-12), 0)
}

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
