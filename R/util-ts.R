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
    return(parts[[1]])
  }
  # c() of thousands of dates or factors converts each one to the first's form.
  form <- if (inherits(parts[1][[1]], c("Date", "POSIXct", "factor"))) {
    attributes(parts[[1]])
  }
  if (!is.null(form) && is.null(form$names) &&
    all(vapply(parts, function(x) identical(attributes(x), form), NA))) {
    values <- unlist(lapply(parts, `attributes<-`, NULL), use.names = FALSE)
    return(`attributes<-`(values, form))
  }
  do.call(if (length(dim(parts[1][[1]])) == 2) rbind else c, unname(parts))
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
