# Distributions of counts as quantile curves, a row for each; see
# src/distributions/curve.h. A forecast keeps them as its `law`.

# `score` and `root` have the z values and roots of all the rows' `knots`, end
# to end. `most` is the largest count in each row, or NULL if there is no total.
new_curves <- function(curves, most = NULL) {
  list(
    knots = curves$knots, score = curves$score, root = curves$root,
    most = if (any(most < Inf)) as.double(most)
  )
}

# The variance is 1 + `excess` times the family's variance function.
curves_of_family <- function(mean, excess, calibration = NULL,
                             family = "negative binomial", total = NULL) {
  parameters <- list(
    family = family, mean = mean, excess = excess, total = total
  )
  new_curves(.Call(C_curve_of_family, parameters, calibration), total)
}

# `draws` has a row for each distribution.
curves_of_draws <- function(draws, most = NULL) {
  storage.mode(draws) <- "double"
  new_curves(.Call(C_curve_of_draws, draws), most)
}

# The mean of two distributions' quantiles on the scale of square roots, with
# `weight` on those of `b`. Unlike a mixture of probabilities, it has one mode,
# and is no wider for a disagreement that past errors have not shown.
curves_of_mixture <- function(a, b, weight) {
  new_curves(.Call(C_curve_of_mixture, a, b, weight), a$most)
}

# `spikes` has each row's `chance` of one, and the `centre` and `spread` of its
# logarithm.
curves_with_spikes <- function(curves, spikes) {
  new_curves(.Call(C_curve_with_spikes, curves, spikes), curves$most)
}

bind_curves <- function(all) {
  if (length(all) == 1) {
    return(all[[1]])
  }
  new_curves(
    list(
      knots = joined(all, "knots"), score = joined(all, "score"),
      root = joined(all, "root")
    ),
    unlist(lapply(all, function(x) x$most %||% rep(Inf, length(x$knots))))
  )
}

# The place of each row's first knot.
first_knots <- function(curves) {
  cumsum(curves$knots) - curves$knots + 1L
}

curve_rows <- function(curves, rows, first = first_knots(curves)) {
  if (length(rows) == length(curves$knots) && all(rows == seq_along(rows))) {
    return(curves)
  }
  knots <- curves$knots[rows]
  at <- sequence(knots, first[rows])
  new_curves(
    list(knots = knots, score = curves$score[at], root = curves$root[at]),
    curves$most[rows]
  )
}

# The curves with `others` in these `rows`.
with_curve_rows <- function(curves, rows, others) {
  count <- length(curves$knots)
  order <- replace(seq_len(count), rows, count + seq_along(rows))
  new_curves(curve_rows(bind_curves(list(curves, others)), order), curves$most)
}

# Each row's `mean` and `variance`; and if asked for its `reach`, which is the
# covariance of its count with its z value.
curve_moments <- function(curves, reach = FALSE) {
  .Call(C_curve_moments, curves, reach)
}

# The counts at a matrix of z values, with a row for each curve.
curve_counts <- function(curves, z) {
  .Call(C_curve_counts, curves, z)
}

curve_quantiles <- function(curves, probs) {
  # A probability that is exactly that of a count must not tip into the next.
  counts <- curve_counts(curves, stats::qnorm(probs) - 1e-10)
  counts[, probs == 0] <- 0
  counts[, probs == 1] <- curves$most %||% Inf
  counts
}

# The `pmf` runs until each row has only the first of these `beyond` it. If that
# would be too wide it runs as far as it can, provided that leaves the second.
pmf_tails <- c(1e-7, 1e-4)

# NULL if it would take more than so many `cells`.
curve_pmf <- function(curves, cells) {
  widths <- if (is.null(curves$most)) {
    apply(curve_quantiles(curves, 1 - pmf_tails), 2, max) + 1
  } else {
    max(curves$most) + c(1, 1)
  }
  width <- min(widths[1], floor(cells / length(curves$knots)))
  if (width >= widths[2]) {
    table <- .Call(C_curve_pmf, curves, width)
    dimnames(table$pmf) <- list(NULL, seq_len(width) - 1L)
    table
  }
}
