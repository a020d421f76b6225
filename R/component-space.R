# The coefficients of a fit, and the scale on which they are optimised. `theta`
# is always the free coefficients on that scale, inside a box.

# Each field of a space has an entry for every coefficient; those of its `box`
# are for the free ones.
new_space <- function(spec, data) {
  y <- data$y
  parts <- spec_parameters(spec, design_names(data))
  kinds <- unlist(unname(parts))
  labels <- names(kinds)
  if (anyDuplicated(labels)) {
    abort(
      "argument", "`", labels[duplicated(labels)][1], "` names both a ",
      "covariate and another coefficient. Rename the covariate.",
      argument = "formula"
    )
  }
  rows <- match(kinds, rownames(parameter_kinds))
  space <- lapply(parameter_kinds, `[`, rows)
  space$names <- labels
  space$part <- rep(names(parts), lengths(parts))
  # Slopes are optimised per standard deviation, so units do not matter.
  space$unit <- rep(1, length(kinds))
  space$unit[space$part == "design"] <- design_spreads(data)
  spread <- space$link == "variance"
  if (any(spread)) {
    space$unit[spread] <- sqrt(count_information(y, data$size))
    space$upper[spread] <- log1p((most_searched_sd * space$unit[spread])^2)
  }
  trials <- (spec$size %||% 1) * length(y)
  space$lower[space$rare] <- min(1e-9, 1e-3 / trials)
  fields <- names(space)

  space$value <- stats::setNames(rep(NA_real_, length(kinds)), labels)
  fixed <- c(spec$fixed, implied_fixed(spec))
  fixed <- check_coefficients(fixed[!duplicated(names(fixed))], "fixed", space)
  check_coefficients(spec$start, "start", space)
  space$value[names(fixed)] <- fixed
  space$free <- is.na(space$value)
  space <- with_scaling(space, spec, y)
  space$box <- lapply(space[fields], `[`, unname(space$free))
  space$linked <- split(seq_along(space$box$link), space$box$link)
  space
}

# At this standard deviation nearly every count is 0 or the total.
most_searched_sd <- 10

# About what one count tells of its own linear predictor.
count_information <- function(y, size) {
  max(mean(pmin.int(y, size - y) + 0.5, na.rm = TRUE) / 2, 0.25)
}

with_scaling <- function(space, spec, y) {
  scaled <- marginal_of(spec)$scaled
  if (isTRUE(space$free[scaled$name]) && lifetime_of(spec)$chain) {
    space$scaled <- scaled
    space$scaled$hazards <- setdiff(
      names(lifetime_parameters(spec)), scaled$name
    )
    space$scaled$most <- space$most[space$names == scaled$name]
    if (any(space$rare)) {
      space$lower[space$rare] <- scaled$least_hazard(mean(y, na.rm = TRUE))
    }
  }
  space
}

check_coefficients <- function(values, name, space) {
  at <- match(names(values), space$names)
  if (anyNA(at)) {
    abort(
      "argument", "`", name, "` names `", names(values)[is.na(at)][1],
      "`, which is not a coefficient. This model has ", listing(space$names),
      ".", argument = name
    )
  }
  for (i in seq_along(values)) {
    check_number(
      values[[i]], paste0(name, "[\"", names(values)[i], "\"]"),
      space$least[at[i]], space$most[at[i]],
      open = c(space$open[at[i]], FALSE)
    )
  }
  values
}

# All the coefficients, the fixed ones too.
to_coefficients <- function(space, theta) {
  box <- space$box
  for (link in names(space$linked)) {
    at <- space$linked[[link]]
    theta[at] <- parameter_links[[link]]$value(theta[at], box$least[at])
  }
  value <- space$value
  value[space$free] <- theta / box$unit
  scaled <- space$scaled
  if (!is.null(scaled)) {
    value[[scaled$name]] <- min(
      value[[scaled$name]] * scaled$factor(value[scaled$hazards]), scaled$most
    )
  }
  value
}

# `coefficients` are matched by name, and must include the free ones.
to_theta <- function(space, coefficients) {
  box <- space$box
  value <- replace(space$value, box$names, coefficients[box$names])
  scaled <- space$scaled
  if (!is.null(scaled)) {
    value[[scaled$name]] <-
      value[[scaled$name]] / scaled$factor(value[scaled$hazards])
  }
  theta <- unname(value[space$free]) * box$unit
  for (link in names(space$linked)) {
    at <- space$linked[[link]]
    theta[at] <- parameter_links[[link]]$theta(theta[at], box$least[at])
  }
  into_box(theta, box)
}

# The derivative of each free coefficient by its own theta, before any scaling.
link_slopes <- function(space, theta) {
  for (link in names(space$linked)) {
    at <- space$linked[[link]]
    theta[at] <- parameter_links[[link]]$slope(theta[at])
  }
  theta / space$box$unit
}

# The gradient by theta, from the `score` by coefficient.
theta_gradient <- function(space, theta, coefficients, score) {
  scaled <- space$scaled
  if (!is.null(scaled)) {
    hazard <- coefficients[scaled$hazards]
    by_log <- score[[scaled$name]] * coefficients[[scaled$name]]
    score[scaled$hazards] <-
      score[scaled$hazards] + by_log * scaled$log_slopes(hazard)
    score[[scaled$name]] <- score[[scaled$name]] * scaled$factor(hazard)
  }
  unname(score[space$box$names]) * link_slopes(space, theta)
}

# The covariance of the free coefficients, given that of theta.
coefficient_covariance <- function(space, theta, covariance) {
  box <- space$box
  known <- !is.na(diag(covariance))
  covariance[is.na(covariance)] <- 0
  own <- link_slopes(space, theta)
  result <- covariance * tcrossprod(own)
  if (!is.null(space$scaled)) {
    name <- space$scaled$name
    value <- function(x) to_coefficients(space, x)[[name]]
    steps <- 1e-5 * theta_scale(box, theta, 1e-7)
    slopes <- drop(differences(value, theta, value(theta), steps, box))
    shared <- drop(covariance %*% slopes)
    j <- box$names == name
    result[j, ] <- result[, j] <- shared * own
    result[j, j] <- sum(slopes * shared)
  }
  only_known(result, known)
}

# A search stops just short of a limit that the coefficient itself can reach.
# Only those in `use` are moved to it.
snap_to_limits <- function(space, theta, use = TRUE) {
  box <- space$box
  limit <- ifelse(theta < (box$lower + box$upper) / 2, box$low, box$high)
  moved <- on_boundary(box, theta) & !is.na(limit) & use
  replace(to_coefficients(space, theta), box$names[moved], limit[moved])
}

# The kinds of coefficient, and how each is searched for.

# Each link maps the optimiser's value, theta, to the coefficient and back, and
# gives the derivative of the first. `least` is the coefficient's lower limit.
parameter_links <- list(
  plain = list(
    value = function(theta, least) theta, theta = function(value, least) value,
    slope = function(theta) 1
  ),
  # For a standard deviation, in units of one count's own noise. The likelihood
  # is nearly quadratic in the log of the two variances together, and unlike the
  # standard deviation's, that score does not vanish at zero.
  variance = list(
    value = function(theta, least) sqrt(expm1(theta)),
    theta = function(value, least) log1p(value^2),
    slope = function(theta) 0.5 * exp(theta) / sqrt(expm1(theta))
  ),
  atanh = list(
    value = function(theta, least) tanh(theta),
    theta = function(value, least) atanh(value),
    slope = function(theta) 1 / cosh(theta)^2
  ),
  log = list(
    value = function(theta, least) least + exp(theta),
    theta = function(value, least) log(pmax.int(value - least, 0)),
    slope = exp
  )
)

# `lower` and `upper` bound the search, on the link's scale. `least` and `most`
# bound a value that is fixed, and `open` excludes `least` itself. A search that
# ends at a bound is reported as `low` or `high` where one is given.
#
# `probability`: the score is singular at 0 and 1, so the search stops just
# short. `rare`: the lower bound falls with the number of trials, so that one
# renewal in all of them stays inside it. `testable`: zero means no effect and
# is not a boundary. `spread`: it moves the variance and not the mean.
parameter_kinds <- local({
  kind <- function(link, lower, upper, least, most, low = NA_real_,
                   high = NA_real_, open = link == "log", probability = FALSE,
                   rare = FALSE, testable = FALSE, spread = FALSE) {
    singular <- probability || link == "variance"
    data.frame(
      link, lower, upper, least, most, low, high, open, probability, rare,
      testable, spread, singular
    )
  }
  chance <- function(least, most, ...) {
    kind("plain", 1e-9, 1 - 1e-9, least, most, probability = TRUE, ...)
  }
  rbind(
    hazard = chance(0, 1, low = 0, high = 1),
    last_hazard = chance(1e-150, 1, high = 1, rare = TRUE),
    prob = chance(1e-12, 1 - 1e-12, rare = TRUE),
    ar = kind("plain", -1e3, 1e3, -1e3, 1e3, testable = TRUE),
    slope = kind("plain", -50, 50, -Inf, Inf, testable = TRUE),
    sd = kind("variance", 1e-10, NA, 0, 20, low = 0, spread = TRUE),
    correlation = kind(
      "atanh", -atanh(0.999), atanh(0.999), -0.9999, 0.9999,
      testable = TRUE
    ),
    decay = chance(0, 1, low = 0, high = 1),
    zeros = kind(
      "plain", 1e-9, 1 - 1e-6, 0, 1 - 1e-9,
      low = 0, probability = TRUE, spread = TRUE
    ),
    open_hazard = kind(
      "plain", 1e-9, 1 - 1e-6, 0, 1 - 1e-9,
      low = 0, probability = TRUE
    ),
    arrivals = kind("log", -200, 200, 0, 1e150),
    shape = kind("log", log(0.05), log(200), 0, 1e4),
    tail = kind("log", log(1e-3), log(1e3), 1, 1e4),
    mean = kind("log", log(1e-9), log(1e12), 1, 1e15, open = FALSE),
    scale = kind("log", log(1e-9), log(1e12), 0, 1e15),
    size = kind("log", log(1e-9), log(9e8), 0, 1e9),
    dispersion = kind("log", log(1e-4), log(1e6), 0, 1e15, spread = TRUE)
  )
})
