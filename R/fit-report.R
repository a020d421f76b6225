# From an optimiser's result to coefficients, standard errors and notes.

# A search stops just short of a limit that the coefficient itself can reach.
snap_to_limits <- function(space, theta,
                           kinds = c("hazard", "last_hazard", "shock")) {
  box <- space$box
  edge <- on_boundary(box, theta) & box$kind %in% kinds
  low <- theta < (box$lower + box$upper) / 2
  coefficients <- to_coefficients(space, theta)
  free <- which(space$free)
  coefficients[free[edge & low & box$kind != "last_hazard"]] <- 0
  coefficients[free[edge & !low & box$kind != "shock"]] <- 1
  coefficients
}

# `found` has `theta`; its `covariance`, with NA where there is none; and
# perhaps `edge`, for further limits that it has reached.
report_estimates <- function(space, found) {
  k <- length(space$names)
  status <- stats::setNames(rep("fixed", k), space$names)
  vcov <- matrix(NA_real_, k, k, dimnames = list(space$names, space$names))
  if (length(found$theta) > 0) {
    edge <- on_boundary(space$box, found$theta) | (found$edge %||% FALSE)
    # If the baseline has run off to zero, only its bound has held the slopes.
    last <- space$box$kind == "last_hazard"
    adrift <- space$box$kind == "slope" & any(edge & last & found$theta < 0.5)
    covariance <- coefficient_covariance(
      space, found$theta, only_known(found$covariance, !edge & !adrift)
    )
    vcov[space$free, space$free] <- covariance
    status[space$free] <- ifelse(
      edge, "boundary",
      ifelse(is.na(diag(covariance)), "unidentified", "estimated")
    )
  }
  list(
    coefficients = found$coefficients %||% snap_to_limits(space, found$theta),
    vcov = vcov, status = status
  )
}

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

fit_notes <- function(problem, estimates, method) {
  having <- function(status) names(which(estimates$status == status))
  boundary <- having("boundary")
  flat <- having("unidentified")
  c(
    if (any(problem$space$free)) sparse_note(problem),
    if (method == "cls" && any(is_hazard_name(boundary))) no_lifetime_note,
    if (length(boundary) > 0) {
      paste0(
        listing(boundary, ""), if (length(boundary) > 1) " are" else " is",
        " on the boundary, where a standard error cannot be estimated."
      )
    },
    if (length(flat) > 0) {
      paste0(
        listing(flat, ""), " cannot be estimated from these data: other ",
        "values fit as well."
      )
    },
    if (size_is_unbounded(problem$space, estimates)) {
      paste(
        "The fit improves without limit as `size` grows, toward an integer",
        "autoregression, so `size` itself means little."
      )
    },
    if (is.null(problem$spec$size) && length(implied_fixed(problem$spec)) > 0) {
      "At order 0 only the mean count can be estimated, so every unit renews."
    }
  )
}

size_is_unbounded <- function(space, estimates) {
  last <- utils::tail(space$hazards_for_size, 1)
  isTRUE(
    estimates$status[last] == "boundary" & estimates$coefficients[last] < 1
  )
}

sparse_note <- function(problem) {
  y <- problem$y[problem$observed]
  size <- if (problem$spec$marginal == "binomial") problem$spec$size else Inf
  lacking <- "so the dependence between counts cannot be estimated."
  if (all(y == y[1])) {
    paste0("Every count is ", y[1], ", ", lacking)
  } else if (sum(y > 0) == 1 || sum(y < size) == 1) {
    paste0("Every count but one is ", stats::median(y), ", ", lacking)
  }
}
