# Covariates that lie far outside the values that the data have seen.

# A slope is followed this many times its covariate's range beyond that range.
# Half of it takes a trend a fair way, and at most doubles the error in a slope.
most_extrapolation <- 0.5

# `x` held within the reach of each column's `range`.
within_reach <- function(x, range,
                         reach = most_extrapolation * diff(range)[1, ]) {
  x[] <- pmin(
    pmax(x, rep(range[1, ] - reach, each = nrow(x))),
    rep(range[2, ] + reach, each = nrow(x))
  )
  x
}

# The `lower` and `upper` ends of each covariate in each series, at the times
# with a count. Each is a matrix with a column for each series.
seen_ranges <- function(future) {
  columns <- ncol(future[[1]]$x)
  ranges <- vapply(future, function(one) {
    x <- one$past$x[!is.na(rough_counts(one$past)), , drop = FALSE]
    if (nrow(x) > 0) apply(x, 2, range) else NA_real_ * x[c(NA, NA), ]
  }, matrix(0, 2, columns))
  list(
    lower = matrix(ranges[1, , ], columns), upper = matrix(ranges[2, , ], columns)
  )
}

# The `future` with its covariates held within reach, and `notes` on those that
# were not. A series' own level absorbs a shift of its covariate, so what counts
# is how far the covariate moves. Each series may go as far from its own range
# as the covariate has moved within any series.
within_range <- function(future, design) {
  labels <- colnames(future[[1]]$x)
  if (length(labels) == 0) {
    return(list(future = future, notes = series_notes()))
  }
  ranges <- seen_ranges(future)
  width <- ranges$upper - ranges$lower
  widest <- apply(width, 1, max, na.rm = TRUE)
  # Centring can leave rounding error in a constant.
  rounding <- 1e-9 * (abs(design$centre[labels]) + widest)
  constant <- widest <= rounding
  far <- matrix(FALSE, length(labels), length(future))
  for (i in seq_along(future)) {
    spare <- widest - width[, i]
    held <- within_reach(
      future[[i]]$x, rbind(ranges$lower[, i], ranges$upper[, i]),
      spare + most_extrapolation * widest
    )
    far[, i] <- rowSums(t(abs(held - future[[i]]$x)) > rounding) > 0 & !constant
    future[[i]]$x <- held
  }
  at <- which(far, arr.ind = TRUE)
  list(future = future, notes = bind_notes(list(
    series_notes(
      at[, 2], "`", labels[at[, 1]], "` is far outside its range in the data, ",
      "so its effect is followed only half that range beyond it."
    ),
    if (any(constant)) {
      series_notes(seq_along(future), no_effect_note(labels[constant]))
    }
  )))
}

no_effect_note <- function(labels) {
  paste0(
    "The data cannot show an effect of ", listing(labels),
    " (constant or aliased), so there is taken to be none."
  )
}
