# The coefficients of a fit, and the scale on which they are optimised. `theta`
# is always the free coefficients on that scale, inside a box.

# One row for each kind of coefficient. The optimiser's value is the coefficient
# itself, or its square, or the log of its excess over `least`. `lower` and
# `upper` bound the search; `least` and `most` bound a value that is fixed.
#
# A hazard's score is singular at 0 and 1, so the search stops just short, and
# a value found there is reported as the limit. The shock is squared because its
# own score vanishes at zero.
coefficient_kinds <- local({
  kind <- function(link, lower, upper, least, most) {
    data.frame(link, lower, upper, least, most)
  }
  rbind(
    hazard = kind("plain", 1e-9, 1 - 1e-9, 0, 1),
    last_hazard = kind("plain", 1e-9, 1 - 1e-9, 1e-150, 1),
    prob = kind("plain", 1e-9, 1 - 1e-9, 1e-12, 1 - 1e-12),
    ar = kind("plain", -1e3, 1e3, -1e3, 1e3),
    slope = kind("plain", -50, 50, -Inf, Inf),
    shock = kind("square", 1e-10, 100, 0, 20),
    shape = kind("log", log(0.05), log(200), 0, 1e4),
    tail = kind("log", log(1e-3), log(1e3), 1, 1e4),
    mean = kind("log", log(1e-9), log(1e12), 1, 1e15),
    scale = kind("log", log(1e-9), log(1e12), 0, 1e15),
    size = kind("log", log(1e-9), log(9e8), 0, 1e9),
    dispersion = kind("log", log(1e-4), log(1e6), 0, 1e15)
  )
})

lifetime_kinds <- function(spec) {
  p <- spec$order
  named <- function(kinds, names) stats::setNames(kinds, names)
  switch(spec$lifetime,
    hazard = named(c(rep("hazard", p), "last_hazard"), paste0("h", 1:(p + 1))),
    ar = c(prob = "prob", named(rep("ar", p), sprintf("ar%d", seq_len(p)))),
    nbinom = c(shape = "shape", mean = "mean"),
    weibull = c(shape = "shape", scale = "scale"),
    pareto = c(shape = "tail", scale = "scale")
  )
}

is_hazard_name <- function(names) {
  grepl("^h[0-9]+$", names)
}

new_space <- function(spec, design, y) {
  x <- design$x
  kinds <- c(
    lifetime_kinds(spec), stats::setNames(rep("slope", ncol(x)), colnames(x)),
    if (spec$shock) c(shock = "shock"),
    if (spec$marginal != "binomial") c(size = "size"),
    if (spec$marginal == "negbin") c(dispersion = "dispersion")
  )
  labels <- names(kinds)
  if (anyDuplicated(labels)) {
    abort(
      "argument", "`", labels[duplicated(labels)][1], "` names both a ",
      "covariate and another coefficient. Rename the covariate.",
      argument = "formula"
    )
  }
  rows <- match(kinds, rownames(coefficient_kinds))
  space <- lapply(coefficient_kinds, `[`, rows)
  space$names <- labels
  space$kind <- unname(kinds)
  # Slopes are optimised per standard deviation, so units do not matter.
  space$unit <- rep(1, length(kinds))
  space$unit[kinds == "slope"] <- apply(x, 2, root_mean_square)
  exposure <- (spec$size %||% 1) * length(y)
  space$lower[kinds %in% c("last_hazard", "prob")] <- min(1e-9, 1e-3 / exposure)

  space$value <- stats::setNames(rep(NA_real_, length(kinds)), labels)
  fixed <- c(spec$fixed, implied_fixed(spec))
  fixed <- check_coefficients(fixed[!duplicated(names(fixed))], "fixed", space)
  check_coefficients(spec$start, "start", space)
  space$value[names(fixed)] <- fixed
  space$free <- is.na(space$value)
  if (isTRUE(space$free["size"]) && spec$lifetime == "hazard") {
    space <- with_mean_for_size(space, spec$order + 1, y)
  }
  space$box <- lapply(
    space[c("link", "lower", "upper", "least", "most", "kind", "unit")],
    `[`, unname(space$free)
  )
  space
}

# The data fix the mean count far better than an estimated size, which grows
# without bound as the last hazard falls. So the search moves the mean instead,
# and stops where the size is still one that a model can have.
with_mean_for_size <- function(space, hazards, y) {
  level <- max(mean(y, na.rm = TRUE), 1)
  space$hazards_for_size <- seq_len(hazards)
  space$lower[hazards] <- min(max(1e-6, 1e-8 * level), 0.5)
  space
}

# What the search's value for `size` is multiplied by.
size_factor <- function(space, coefficients) {
  hazard <- coefficients[space$hazards_for_size]
  k <- length(hazard)
  sum(cumprod(c(1, 1 - hazard[-k])) / c(rep(1, k - 1), hazard[k]))
}

root_mean_square <- function(x) {
  top <- max(abs(x))
  if (top > 0) top * sqrt(mean((x / top)^2)) else 1
}

# A given `size` is not estimated. Independent unbounded counts cannot tell the
# number of units from their chance of renewal, so every unit renews.
implied_fixed <- function(spec) {
  if (spec$marginal == "binomial") {
    return(NULL)
  }
  if (!is.null(spec$size)) {
    return(c(size = spec$size))
  }
  if (spec$order == 0 && !"size" %in% names(spec$fixed)) {
    if (spec$lifetime == "hazard") c(h1 = 1) else c(prob = 1 - 1e-12)
  }
}

check_coefficients <- function(values, name, space) {
  at <- match(names(values), space$names)
  if (anyNA(at)) {
    abort(
      "argument", "`", name, "` names `", names(values)[is.na(at)][1],
      "`, which is not a coefficient. This model has ", listing(space$names),
      ".",
      argument = name
    )
  }
  for (i in seq_along(values)) {
    check_number(
      values[[i]], paste0(name, "[\"", names(values)[i], "\"]"),
      space$least[at[i]], space$most[at[i]],
      open = c(space$link[at[i]] == "log" && space$kind[at[i]] != "mean", FALSE)
    )
  }
  values
}

# All the coefficients, the fixed ones too.
to_coefficients <- function(space, theta) {
  box <- space$box
  square <- box$link == "square"
  logged <- box$link == "log"
  theta[square] <- sqrt(theta[square])
  theta[logged] <- box$least[logged] + exp(theta[logged])
  value <- space$value
  value[space$free] <- theta / box$unit
  if (!is.null(space$hazards_for_size)) {
    value[["size"]] <- min(value[["size"]] * size_factor(space, value), 1e9)
  }
  value
}

to_theta <- function(space, coefficients) {
  box <- space$box
  if (!is.null(space$hazards_for_size)) {
    at <- space$names == "size"
    coefficients[at] <- coefficients[at] / size_factor(space, coefficients)
  }
  theta <- unname(coefficients[space$free]) * box$unit
  square <- box$link == "square"
  logged <- box$link == "log"
  theta[square] <- theta[square]^2
  theta[logged] <- log(pmax(theta[logged] - box$least[logged], 0))
  into_box(theta, box)
}

into_box <- function(theta, box) {
  pmin.int(pmax.int(theta, box$lower), box$upper)
}

# The derivative of each free coefficient by its theta.
link_slopes <- function(box, theta) {
  slope <- 1 / box$unit
  square <- box$link == "square"
  logged <- box$link == "log"
  slope[square] <- 0.5 / sqrt(theta[square])
  slope[logged] <- exp(theta[logged])
  slope
}

# The covariance of the free coefficients, given that of theta.
coefficient_covariance <- function(space, theta, covariance) {
  box <- space$box
  slopes <- diag(link_slopes(box, theta), length(theta))
  if (!is.null(space$hazards_for_size)) {
    size <- function(x) to_coefficients(space, x)[["size"]]
    steps <- 1e-5 * theta_scale(box, theta, 1e-7)
    slopes[box$kind == "size", ] <- differences(
      size, theta, size(theta), steps, box
    )
  }
  known <- !is.na(diag(covariance))
  covariance[is.na(covariance)] <- 0
  only_known(slopes %*% covariance %*% t(slopes), known)
}

is_probability <- function(box) {
  box$kind %in% c("hazard", "last_hazard", "prob")
}

# The distance over which a function of theta may change appreciably.
theta_scale <- function(box, theta, least = 1e-3) {
  scale <- rep(1, length(theta))
  near <- is_probability(box) | box$link == "square"
  scale[near] <- pmax.int(pmin.int(theta, box$upper - theta), least)[near]
  scale
}

on_boundary <- function(box, theta) {
  theta <= box$lower + 1e-3 * pmin.int(abs(box$lower), 1e-6) |
    theta >= box$upper - 1e-9
}

# The model with these coefficients, or NULL if no lifetime has them.
model_at <- function(spec, coefficients) {
  own <- unname(
    coefficients[seq_len(if (has_order(spec)) spec$order + 1 else 2)]
  )
  life <- switch(spec$lifetime,
    hazard = new_lifetime("hazard", hazard = own),
    ar = ar_lifetime(own[1], own[-1]),
    nbinom = lifetime_nbinom(own[1], own[2]),
    weibull = lifetime_weibull(own[1], own[2]),
    pareto = lifetime_pareto(own[1], own[2])
  )
  if (!is.null(life)) model_with(life, spec, coefficients)
}

model_with <- function(lifetime, spec, coefficients) {
  new_model(
    lifetime,
    if (spec$marginal == "binomial") spec$size else coefficients[["size"]],
    spec$marginal,
    if (spec$marginal == "negbin") coefficients[["dispersion"]],
    if (spec$shock) coefficients[["shock"]] else 0
  )
}
