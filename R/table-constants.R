# Columns of a design that are constant within each series, as an intercept for
# each series is. They are kept once for each series, and not for each time.
#
# A series' `constant` is then a row of the whole design, with 0 in the columns
# that vary, and its `x` has only those. Stacked series have `constants`, a
# matrix of such rows.

# Fewer such columns cost less to treat like any other.
least_constants <- 5

# The model matrix of a frame with these `counts` of rows in each series, as `x`
# and perhaps `constants`. `whole` has all its columns and its attributes.
split_matrix <- function(terms, frame, contrasts, counts) {
  parts <- if (length(counts) > 1 && length(attr(terms, "factors")) > 0) {
    matrix_with_constants(terms, frame, contrasts, counts)
  }
  if (!is.null(parts)) {
    return(parts)
  }
  whole <- stats::model.matrix(terms, frame, contrasts)
  list(x = plain_matrix(whole, -1), whole = whole)
}

# NULL if too few columns are constant within each series.
matrix_with_constants <- function(terms, frame, contrasts, counts) {
  # Any rows of a factor give the same columns, which text would not.
  frame[] <- lapply(frame, function(x) if (is.character(x)) factor(x) else x)
  first <- cumsum(counts) - counts + 1
  varies <- vapply(frame, function(x) {
    any(x != take_rows(x, rep(first, counts)))
  }, NA)
  reads <- attr(terms, "factors") > 0
  moving <- colSums(reads[varies, , drop = FALSE]) > 0
  whole <- stats::model.matrix(terms, frame[first, , drop = FALSE], contrasts)
  constant <- attr(whole, "assign") %in% which(!moving)
  if (sum(constant) < least_constants) {
    return(NULL)
  }
  # A number in place of a variable that no moving term reads takes one column,
  # and leaves the coding of those terms as it was.
  unread <- rowSums(reads[, moving, drop = FALSE]) == 0
  frame[unread] <- 0
  x <- stats::model.matrix(
    terms, frame, contrasts[!names(contrasts) %in% names(frame)[unread]]
  )
  list(
    x = plain_matrix(x, attr(x, "assign") %in% which(moving)),
    constants = plain_matrix(whole * rep(constant, each = nrow(whole)), -1),
    whole = whole
  )
}

plain_matrix <- function(x, columns) {
  matrix(x[, columns], nrow(x), dimnames = list(NULL, colnames(x)[columns]))
}

# The mean of each covariate over all times.
covariate_means <- function(covariates, counts) {
  means <- colMeans(covariates$x)
  if (is.null(covariates$constants)) {
    return(means)
  }
  replace(
    colSums(counts * covariates$constants) / sum(counts), names(means), means
  )
}

# The names of the design's columns, for a series or for stacked ones.
design_names <- function(data) {
  colnames(data[["constants"]]) %||%
    names(data[["constant"]]) %||%
    colnames(data$x)
}

# Those that stacked series keep as constants.
constant_names <- function(data) {
  setdiff(colnames(data$constants), colnames(data$x))
}

# The series with every column of its design in `x`.
with_constants_in_x <- function(series) {
  if (!is.null(series[["constant"]])) {
    x <- outer(rep(1, nrow(series$x)), series$constant)
    x[, colnames(series$x)] <- series$x
    series$x <- x
    series$constant <- NULL
  }
  series
}

# The design of stacked data times these named slopes.
design_product <- function(data, slopes) {
  product <- drop(data$x %*% slopes[colnames(data$x)])
  if (is.null(data$constants)) {
    return(product)
  }
  product + rep(drop(data$constants %*% slopes), data$counts)
}

# The root mean square of each column of that design.
design_spreads <- function(data) {
  spreads <- apply(data$x, 2, root_mean_square)
  if (is.null(data$constants)) {
    return(spreads)
  }
  weights <- sqrt(data$counts / mean(data$counts))
  replace(
    apply(weights * data$constants, 2, root_mean_square), colnames(data$x),
    spreads
  )
}

root_mean_square <- function(x) {
  top <- max(abs(x))
  if (top > 0) top * sqrt(mean((x / top)^2)) else 1
}

# A matrix with the cross-products of the intercept, the design and `z` at these
# rows of stacked data, under `weights`. With constants it has far fewer rows:
# the series' means, and a triangle for what varies about those.
weighted_rows <- function(data, rows, weights, z = NULL) {
  if (is.null(data$constants)) {
    return(sqrt(weights) * cbind(1, data$x[rows, , drop = FALSE], z))
  }
  series <- rep(seq_along(data$counts), data$counts)[rows]
  weights <- rep_len(weights, length(series))
  labels <- colnames(data$constants)
  is_constant <- labels %in% constant_names(data)
  varies <- c(TRUE, !is_constant, if (!is.null(z)) TRUE)
  x <- cbind(1, data$x[rows, , drop = FALSE], z)
  totals <- drop(rowsum(weights, series))
  means <- rowsum(weights * x, series) / totals
  parts <- qr(
    sqrt(weights) * (x - means[match(series, unique(series)), , drop = FALSE]),
    LAPACK = TRUE
  )
  within <- qr.R(parts)[, order(parts$pivot), drop = FALSE]
  result <- matrix(0, length(totals) + nrow(within), length(varies))
  colnames(result) <- c("", labels, if (!is.null(z)) "z")
  result[, varies] <- rbind(sqrt(totals) * means, within)
  result[seq_along(totals), !varies] <- sqrt(totals) *
    data$constants[unique(series), is_constant]
  result
}
