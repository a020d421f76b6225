# Where a latent process can hide further maxima. Without one, these find none.

# The places in theta of its standard deviation and coefficient; NULL unless
# both are free.
latent_places <- function(box) {
  places <- match(names(effect_components$latent$parameters), box$names)
  if (!anyNA(places)) places
}

# A variance within a few standard errors of zero leaves the coefficient free to
# have maxima anywhere.
has_faint_latent <- function(search, theta) {
  j <- latent_places(search$box)
  !is.null(j) && theta[j[1]] < 4 / sqrt(sum(search$problem$observed))
}

# With no variance at all, the curvature says nothing of the coefficient.
has_blank_latent <- function(box, theta) {
  any(on_boundary(box, theta)[latent_places(box)[1]])
}

# The best few peaks along the coefficient, with the variance held at about one
# of its standard errors there. That is in effect the score test at each value.
scanned_starts <- function(search, theta) {
  if (!has_faint_latent(search, theta)) {
    return(NULL)
  }
  j <- latent_places(search$box)
  n <- sum(search$problem$observed)
  starts <- lapply(seq(-3.6, 3.6, by = 0.6), function(link) {
    variance <- max(sqrt(2 / (n * cosh(2 * link))), 1 / n)
    into_box(replace(theta, j, c(log1p(variance), link)), search$box)
  })
  values <- values_at(search$objective, starts)
  peaks <- which(diff(sign(diff(c(-Inf, values, -Inf)))) < 0)
  starts[utils::head(peaks[order(-values[peaks])], 3)]
}

# A process that hardly moves can make up for a coefficient that is held.
drifting_starts <- function(space, theta) {
  values <- to_coefficients(space, theta)
  own <- names(effect_components$latent$parameters)
  if (all(own %in% names(values))) {
    values[own] <- c(max(values[[own[1]]], 0.15), 0.995)
    list(to_theta(space, values))
  }
}
