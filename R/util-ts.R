# Time series, and their sample autocorrelations.

# As ts() would make it, which copies more.
series_from <- function(x, start, frequency) {
  if (is.matrix(x)) {
    return(stats::ts(x, start = start, frequency = frequency))
  }
  structure(x,
    tsp = c(start, start + (length(x) - 1) / frequency, frequency), class = "ts"
  )
}

take_rows <- function(x, rows) {
  if (length(dim(x)) == 2) x[rows, , drop = FALSE] else x[rows]
}

# Vectors, matrices or data frames of one kind, end to end.
bind_rows <- function(parts) {
  if (length(parts) == 1) {
    parts[[1]]
  } else if (is.matrix(parts[1][[1]])) {
    do.call(rbind, unname(parts))
  } else {
    vctrs::list_unchop(unname(parts))
  }
}

series_like <- function(x, y) {
  series_from(x, stats::tsp(y)[1], stats::tsp(y)[3])
}

# From lag 1, skipping missing values. Lags with no pairs, and a series that
# does not vary, give zeros.
sample_correlations <- function(z, lags) {
  z <- as.vector(z) - mean(z, na.rm = TRUE)
  n <- length(z)
  # As stats::acf() has it, without the cost of making a time series.
  moments <- vapply(0:lags, function(lag) {
    first <- seq_len(max(n - lag, 0))
    products <- z[first] * z[first + lag]
    sum(products, na.rm = TRUE) / (sum(!is.na(products)) + lag)
  }, 0)
  rho <- pmin.int(pmax.int(moments[-1] / moments[1], -1), 1)
  replace(rho, !is.finite(rho), 0)
}

series_lengths <- function(all) {
  vapply(all, function(series) length(series$y), 0L)
}

# The sums of the `values` that go to each `row`, from 1. A value whose row is
# NA goes to none.
add_up <- function(values, row) {
  used <- !is.na(row)
  c(unname(rowsum(as.double(values)[used], row[used])))
}
