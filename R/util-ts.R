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
# does not vary, give zeros. Values that are stacked from `all` these series are
# paired only within each.
sample_correlations <- function(z, lags, all = list(NULL)) {
  z <- as.double(keep_apart(z, all, lags))
  rho <- stats::acf(z, lags, plot = FALSE, na.action = stats::na.pass)$acf
  rho <- rho[seq_len(lags) + 1]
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

# One field of each of these lists, end to end.
joined <- function(all, field) {
  unlist(lapply(all, `[[`, field), use.names = FALSE)
}

# Stacked values with `gap` missing ones between series, so that no lag up to
# that pairs two series.
keep_apart <- function(values, all, gap) {
  if (length(all) == 1) {
    return(values)
  }
  at <- seq_along(values) + gap * (series_of(all) - 1)
  replace(rep(NA_real_, max(at)), at, values)
}

# The number of the series that each of their stacked steps belongs to.
series_of <- function(all) {
  rep.int(seq_along(all), series_lengths(all))
}
