# Covariance matrices of estimates.

# Inverts what can be inverted of an information matrix, over the coordinates in
# `use`. Returns the generalised `inverse`, and which coordinates are `known`:
# those that no flat or convex direction involves.
invert_information <- function(information, use) {
  k <- length(use)
  inverse <- matrix(0, k, k)
  known <- use & is.finite(rowSums(information[, use, drop = FALSE])) &
    diag(information) > 1e-5
  known[is.na(known)] <- FALSE
  if (any(known)) {
    scale <- 1 / sqrt(diag(information)[known])
    parts <- eigen(information[known, known] * tcrossprod(scale), TRUE)
    flat <- parts$values < 1e-9
    kept <- scale * parts$vectors[, !flat, drop = FALSE]
    inverse[known, known] <- kept %*% (t(kept) / parts$values[!flat])
    known[known] <- rowSums(parts$vectors[, flat, drop = FALSE]^2) < 1e-6
  }
  list(inverse = inverse, known = known)
}

# A positive definite stand-in for a symmetric matrix: scaled to a unit
# diagonal, each eigenvalue is replaced by its size.
positive_part <- function(x) {
  x[!is.finite(x)] <- 0
  scale <- tcrossprod(sqrt(pmax(abs(diag(x)), 1e-2)))
  parts <- eigen(x / scale, TRUE)
  scale * (parts$vectors %*% (t(parts$vectors) * pmax(abs(parts$values), 1e-7)))
}

only_known <- function(covariance, known) {
  covariance[!known, ] <- covariance[, !known] <- NA
  covariance
}

# The covariance of the column sums of a series of vectors: a first-order
# autoregression takes out most of the serial correlation, and Bartlett's
# weights allow for the rest (Andrews and Monahan 1992).
long_run_covariance <- function(x) {
  n <- nrow(x)
  parts <- svd(sweep(x, 2, colMeans(x)))
  kept <- parts$d > 1e-10 * parts$d[1]
  if (!any(kept)) {
    return(crossprod(x) * 0)
  }
  white <- parts$u[, kept, drop = FALSE]
  back <- t(parts$v[, kept, drop = FALSE]) * parts$d[kept]
  lagged <- function(z, h) {
    crossprod(
      z[seq_len(nrow(z) - h), , drop = FALSE], z[-seq_len(h), , drop = FALSE]
    )
  }
  if (n >= 20 * sum(kept)) {
    ar <- lagged(white, 1)
    ar <- ar * min(1, 0.97 / norm(ar, "2"))
    white <- white[-1, , drop = FALSE] - white[-n, , drop = FALSE] %*% ar
    back <- solve(diag(sum(kept)) - ar, back)
  }
  total <- crossprod(white)
  width <- floor(n^(1 / 3))
  for (h in seq_len(width - 1)) {
    part <- (1 - h / width) * lagged(white, h)
    total <- total + part + t(part)
  }
  crossprod(back, total %*% back)
}
