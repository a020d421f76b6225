# The forecaster's laws: the one route to its means, quantiles, probabilities
# and paths. A law has a row for each step of each series, and each row is a
# curve from a normal score to a count; see src/law.h.

# `most` is the largest count in each row, or NULL if there is no total.
new_law <- function(curves, most = NULL) {
  list(
    knots = curves$knots, score = curves$score, root = curves$root,
    most = if (any(most < Inf)) as.double(most)
  )
}

law_of_moments <- function(mean, dispersion, calibration = NULL) {
  new_law(.Call(C_law_of_moments, mean, dispersion, calibration))
}

# `draws` has a row for each law.
law_of_draws <- function(draws, most = NULL) {
  storage.mode(draws) <- "double"
  new_law(.Call(C_law_of_draws, draws), most)
}

# The mean of two laws' quantiles on the scale of square roots, with `weight` on
# those of `b`. Unlike a mixture of probabilities, it has one mode, and is no
# wider for a disagreement that past errors have not shown.
law_of_mixture <- function(a, b, weight) {
  new_law(.Call(C_law_of_mixture, a, b, weight), a$most)
}

bind_laws <- function(laws) {
  if (length(laws) == 1) {
    return(laws[[1]])
  }
  join <- function(field) unlist(lapply(laws, `[[`, field), use.names = FALSE)
  new_law(
    list(knots = join("knots"), score = join("score"), root = join("root")),
    unlist(lapply(laws, function(x) x$most %||% rep(Inf, length(x$knots))))
  )
}

# `first` is the place of each row's first knot.
law_rows <- function(law, rows, first = cumsum(law$knots) - law$knots + 1L) {
  if (length(rows) == length(law$knots) && all(rows == seq_along(rows))) {
    return(law)
  }
  at <- sequence(law$knots[rows], first[rows])
  new_law(
    list(knots = law$knots[rows], score = law$score[at], root = law$root[at]),
    law$most[rows]
  )
}

law_moments <- function(law) {
  .Call(C_law_moments, law)
}

# The counts at a matrix of normal scores, with a row for each of the law's.
law_counts <- function(law, scores) {
  .Call(C_law_counts, law, scores)
}

law_quantiles <- function(law, probs) {
  # A probability that is exactly that of a count must not tip into the next.
  counts <- law_counts(law, stats::qnorm(probs) - 1e-10)
  counts[, probs == 0] <- 0
  counts[, probs == 1] <- law$most %||% Inf
  counts
}

# The `pmf` runs until each row has only the first of these `beyond` it. If that
# would be too wide it runs as far as it can, provided that leaves the second.
pmf_tails <- c(1e-7, 1e-4)

# NULL if it would take more than so many `cells`.
law_pmf <- function(law, cells) {
  widths <- if (is.null(law$most)) {
    apply(law_quantiles(law, 1 - pmf_tails), 2, max) + 1
  } else {
    max(law$most) + c(1, 1)
  }
  width <- min(widths[1], floor(cells / length(law$knots)))
  if (width >= widths[2]) {
    table <- .Call(C_law_pmf, law, width)
    dimnames(table$pmf) <- list(NULL, seq_len(width) - 1L)
    table
  }
}
