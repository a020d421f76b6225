# At a large size the mean count confines the lifetime to a thin curved ridge,
# which any straight step leaves. The function returned here takes a step's two
# ends, and resets the lifetime's last coefficient so that the renewal
# probability changes only to first order. NULL where there is no such ridge.
ridge_follower <- function(problem) {
  spec <- problem$spec
  space <- problem$space
  ridge <- lifetime_of(spec)$ridge
  j <- if (!is.null(ridge)) which(space$box$names %in% ridge(spec$order))
  if (length(j) == 0 ||
    !has_narrow_ridge(spec, search_limits[["narrow_size"]])) {
    return(NULL)
  }
  rate <- function(theta) {
    coefficients <- to_coefficients(space, into_box(theta, space$box))
    renewal_rates(problem$model_at(coefficients)$lifetime)
  }
  structure(moves = j, function(from, to) {
    start <- rate(from)
    target <- start + 1e4 * (rate(from + 1e-4 * (to - from)) - start)
    move_to_rate(rate, target, to, j, space$box)
  })
}

# A few Newton steps in coordinate j toward rate(theta) = target.
move_to_rate <- function(rate, target, theta, j, box) {
  nudge <- 1e-6 * theta_scale(box, theta, 1e-9)[j]
  if (theta[j] > 0.5) nudge <- -nudge
  for (i in 1:3) {
    now <- rate(theta)
    slope <- (rate(replace(theta, j, theta[j] + nudge)) - now) / nudge
    change <- (target - now) / slope
    if (!isTRUE(abs(change) <= 1e6 * abs(nudge))) break
    theta <- into_box(replace(theta, j, theta[j] + change), box)
  }
  theta
}

# A latent process blurs the mean count, however large the total.
has_narrow_ridge <- function(spec, size) {
  isTRUE(spec$size > size) && !spec$latent &&
    (spec$order > 0 || !is_frozen(spec))
}
