# Covariates that lie far outside the values that the data have seen.

# A slope is followed this many times its covariate's range beyond that range.
# Half of it takes a trend a fair way, and at most doubles the error in a slope.
most_extrapolation <- 0.5

# `x` held within the reach of each column's `range`.
within_reach <- function(x, range) {
  reach <- most_extrapolation * (range[2, ] - range[1, ])
  x[] <- pmin(
    pmax(x, rep(range[1, ] - reach, each = nrow(x))),
    rep(range[2, ] + reach, each = nrow(x))
  )
  x
}

# The least and the greatest of each covariate, at the times with a count.
seen_range <- function(future) {
  ranges <- vapply(future, function(one) {
    x <- one$past$x[!is.na(rough_counts(one$past)), , drop = FALSE]
    if (nrow(x) > 0) apply(x, 2, range) else NA_real_ * x[c(NA, NA), ]
  }, matrix(0, 2, ncol(future[[1]]$x)))
  rbind(
    apply(ranges[1, , , drop = FALSE], 2, min, na.rm = TRUE),
    apply(ranges[2, , , drop = FALSE], 2, max, na.rm = TRUE)
  )
}

# The `future` with its covariates held within reach of the whole table's, and
# `notes` on those that were not.
within_range <- function(future, design) {
  labels <- colnames(future[[1]]$x)
  if (length(labels) == 0) {
    return(list(future = future, notes = series_notes()))
  }
  range <- seen_range(future)
  # Centring can leave rounding error in a constant.
  rounding <- 1e-9 * (abs(design$centre[labels]) + range[2, ] - range[1, ])
  constant <- range[2, ] - range[1, ] <= rounding
  far <- matrix(FALSE, length(labels), length(future))
  for (i in seq_along(future)) {
    held <- within_reach(future[[i]]$x, range)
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
