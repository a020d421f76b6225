# At a large size the mean count confines the lifetime to a thin curved ridge,
# which any straight step leaves. The function returned here takes a step's two
# ends, and resets the lifetime's last coefficient so that the renewal
# probability changes only to first order. NULL where there is no such ridge.
ridge_follower <- function(problem) {
  spec <- problem$spec
  space <- problem$space
  last <- length(lifetime_kinds(spec))
  curved <- last > 1 & !spec$lifetime %in% c("ar", "nbinom")
  if (!isTRUE(spec$size > 30 & curved & space$free[last])) {
    return(NULL)
  }
  level <- function(theta) {
    coefficients <- to_coefficients(space, into_box(theta, space$box))
    renewal_rates(model_at(spec, coefficients)$lifetime)
  }
  function(from, to) {
    start <- level(from)
    target <- start + 1e4 * (level(from + 1e-4 * (to - from)) - start)
    move_to_level(level, target, to, sum(space$free[seq_len(last)]), space$box)
  }
}

# A few Newton steps in coordinate j toward level(theta) = target.
move_to_level <- function(level, target, theta, j, box) {
  nudge <- 1e-6 * theta_scale(box, theta, 1e-9)[j]
  if (theta[j] > 0.5) nudge <- -nudge
  for (i in 1:3) {
    now <- level(theta)
    slope <- (level(replace(theta, j, theta[j] + nudge)) - now) / nudge
    change <- (target - now) / slope
    if (!isTRUE(abs(change) <= 1e6 * abs(nudge))) break
    theta <- into_box(replace(theta, j, theta[j] + change), box)
  }
  theta
}
