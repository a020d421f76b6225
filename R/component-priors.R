# Priors, and the scale on which a posterior is explored. `phi` is the free
# coefficients on that scale, where it is closest to normal: theta, but with the
# logit of a probability and the logarithm of a standard deviation.

phi_box <- function(space) {
  box <- space$box
  sd <- box$link == "variance"
  box$lower[box$probability | sd] <- -phi_reach
  box$upper[box$probability] <- phi_reach
  box$upper[sd] <- log(most_searched_sd)
  box
}

# No default prior has a mass of 1e-12 beyond this.
phi_reach <- 30

# `phi` may have a column for each of several points.
theta_of_phi <- function(box, phi) {
  chance <- rep_len(box$probability, length(phi))
  sd <- rep_len(box$link == "variance", length(phi))
  phi[chance] <- into_box(stats::plogis(phi), box)[chance]
  phi[sd] <- log1p((exp(phi) * box$unit)[sd]^2)
  phi
}

phi_of_theta <- function(box, theta) {
  chance <- box$probability
  sd <- box$link == "variance"
  theta[chance] <- stats::qlogis(theta[chance])
  theta[sd] <- log(sqrt(expm1(theta[sd])) / box$unit[sd])
  theta
}

# The derivative of each theta by its own phi.
phi_slopes <- function(box, theta) {
  slopes <- rep(1, length(theta))
  slopes[box$probability] <- (theta * (1 - theta))[box$probability]
  sd <- box$link == "variance"
  replace(slopes, sd, -2 * expm1(-theta[sd]))
}

# The log derivative of each free coefficient by its own phi.
log_jacobians <- function(space, theta, coefficients) {
  box <- space$box
  slopes <- link_slopes(space, theta) * phi_slopes(box, theta)
  scaled <- box$names %in% space$scaled$name
  log(replace(slopes, scaled, coefficients[box$names][scaled]))
}

# The log density of phi under each default prior, and its derivative, where
# z is phi less its centre, over its scale.
prior_families <- list(
  # Logistic, so that a probability or a correlation is uniform.
  uniform = list(
    log = function(z) stats::dlogis(z, log = TRUE),
    slope = function(z) -tanh(z / 2)
  ),
  normal = list(
    log = function(z) stats::dnorm(z, log = TRUE), slope = function(z) -z
  ),
  half_normal = list(
    log = function(z) z - exp(2 * z) / 2 + log(2 / pi) / 2,
    slope = function(z) 1 - exp(2 * z)
  )
)

# On the log or logit scale this allows a factor of a hundred either way.
wide_prior_sd <- 2.5

# For each free coefficient: the `law`, which names one of `prior_families`, and
# its `centre` and `scale`.
default_priors <- function(problem) {
  box <- problem$space$box
  k <- length(box$names)
  mean <- mean(problem$y[problem$observed]) + 1 / sum(problem$observed)
  priors <- list(
    law = rep("normal", k), centre = numeric(k), scale = rep(wide_prior_sd, k)
  )
  set <- function(at, distribution, centre, scale) {
    priors$law[at] <<- distribution
    priors$centre[at] <<- centre
    priors$scale[at] <<- scale
  }
  set(box$probability, "uniform", 0, 1)
  set(box$link == "atanh", "uniform", 0, 1 / 2)
  set(box$link == "variance", "half_normal", 0, 1)
  exposure <- mean(exp(problem$offset[problem$observed] %||% 0))
  set(
    box$names == "arrivals" & box$part == "lifetime", "normal",
    log(mean / exposure), wide_prior_sd
  )
  for (effect in effects_of(problem$spec)) {
    own <- effect$priors(mean, sum(problem$observed))
    for (name in names(own)) {
      set(box$names == name, "normal", own[[name]][1], own[[name]][2])
    }
  }
  priors
}

# The default log densities, or with `part = "slope"` their derivatives.
prior_terms <- function(priors, phi, part = "log") {
  z <- (phi - priors$centre) / priors$scale
  for (distribution in unique(priors$law)) {
    at <- priors$law == distribution
    z[at] <- prior_families[[distribution]][[part]](z[at])
  }
  if (part == "log") z - log(priors$scale) else z / priors$scale
}

# The log prior density of phi. Those that the user has `given` are on the
# coefficients' own scales.
log_prior <- function(priors, space, phi) {
  terms <- prior_terms(priors, phi)
  if (length(priors$given) > 0) {
    theta <- theta_of_phi(space$box, phi)
    values <- to_coefficients(space, theta)
    at <- match(names(priors$given), space$box$names)
    terms[at] <- log_jacobians(space, theta, values)[at] +
      mapply(
        given_density, names(priors$given), priors$given,
        values[names(priors$given)]
      )
  }
  sum(terms)
}

given_density <- function(name, density, value) {
  result <- tryCatch(density(unname(value)), error = conditionMessage)
  if (!is_number(result) || result == Inf) {
    stop_argument(
      paste0("prior$", name, "(", number(value), ")"), result,
      "one log density, which may be -Inf",
      "For example, `function(x) dnorm(x, 0, 1, log = TRUE)`."
    )
  }
  result
}

check_priors <- function(prior, space) {
  labels <- names(prior) %||% character(length(prior))
  if (!is.list(prior) || !all(vapply(prior, is.function, NA)) ||
    !all(labels %in% space$box$names) || anyDuplicated(labels)) {
    stop_argument(
      "prior", if (is.list(prior)) labels else prior,
      paste("a list of functions, named among", listing(space$box$names)),
      "Each gives a log density, as `function(x) dnorm(x, log = TRUE)` does."
    )
  }
  prior
}

prior_words <- function(priors, space) {
  box <- space$box
  if (length(box$names) == 0) {
    return(character())
  }
  of <- ifelse(
    box$probability, "logit-", ifelse(box$link == "plain", "", "log-")
  )
  centre <- number(priors$centre / ifelse(of == "", box$unit, 1), 3)
  scale <- number(priors$scale / ifelse(of == "", box$unit, 1), 3)
  words <- paste0(of, "normal, centre ", centre, ", sd ", scale)
  words[priors$law == "uniform"] <- "uniform"
  words[priors$law == "half_normal"] <- "half-normal, sd 1"
  carried <- box$names %in% space$scaled$name & length(space$scaled$hazards) > 0
  words[carried] <- paste0(words[carried], ", for the long-run mean count")
  given <- match(names(priors$given), box$names)
  words[given] <- vapply(priors$given, function(f) {
    gsub("\\s+", " ", deparse1(if (is.primitive(f)) f else body(f)))
  }, "")
  stats::setNames(words, box$names)
}

# A row of all the coefficients for each row of `phi`. It is to_coefficients()
# for many points at once.
coefficient_rows <- function(space, phi) {
  box <- space$box
  free <- theta_of_phi(box, t(phi))
  for (link in names(space$linked)) {
    at <- space$linked[[link]]
    free[at, ] <- parameter_links[[link]]$value(free[at, ], box$least[at])
  }
  values <- matrix(space$value, length(space$value), nrow(phi))
  rownames(values) <- space$names
  values[space$free, ] <- free / box$unit
  scaled <- space$scaled
  if (length(scaled$hazards) > 0) {
    values[scaled$name, ] <- values[scaled$name, ] *
      apply(values[scaled$hazards, , drop = FALSE], 2, scaled$factor)
  }
  t(values)
}
