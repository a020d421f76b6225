# The lifetimes that can be fitted. `own` is a lifetime's coefficients, by name.
#   label         how a fit is described, given its order and period;
#   parameters    the kind of each coefficient, given the order and the period;
#   build         the lifetime, or NULL if there is none;
#   fields        the model's fields, if they are not just that lifetime;
#   starts        candidates for `own`, given the renewal probability and the
#                 autocorrelations up to the order;
#   has_order     whether `order` applies;
#   periodic      whether a period does. `starts` is then for one season;
#   chain         whether `own` are the age chain's hazards, so that the filter
#                 gives their scores and covariates and effects can move them;
#   link_slopes   for those, the derivatives of the scales that the filter uses;
#   exact_order   the highest order with an exact likelihood above size 1;
#   shared_order  the highest order of hazards whose lifetimes it holds too;
#   certain       the values with which every unit renews, at order 0;
#   moments       the renewal probability, or with no total the mean count, and
#                 the autocorrelations of `own`;
#   match_moments `own` from those, and whether they are `valid` as they stand;
#   constrained   the coefficients whose valid region is not a box. `moments`
#                 must then hold outside that region too.
lifetime_component <- function(label, parameters, build, starts,
                               has_order = FALSE, periodic = FALSE,
                               chain = FALSE,
                               exact_order = -1, shared_order = -1,
                               certain = NULL, moments = NULL,
                               match_moments = NULL, constrained = NULL,
                               link_slopes = NULL, fields = NULL) {
  if (is.null(fields)) {
    fields <- function(own) {
      lifetime <- build(own)
      if (!is.null(lifetime)) list(lifetime = lifetime)
    }
  }
  as.list(environment())
}

lifetime_components <- list(
  hazard = lifetime_component(
    label = function(order, period) paste("Renewal model of order", order),
    parameters = function(order, period) {
      numbered(c(rep("hazard", order), "last_hazard"), "h")
    },
    build = function(own) new_lifetime("hazard", hazard = unname(own)),
    starts = function(prob, rho) {
      list(numbered(starting_hazards(prob, rho), "h"))
    },
    has_order = TRUE, chain = TRUE, exact_order = Inf, shared_order = Inf,
    certain = c(h1 = 1), link_slopes = function(own) 1 / (own * (1 - own)),
    moments = function(own, lags) hazard_moments(own, lags),
    match_moments = function(prob, rho) matching_hazards(prob, rho)
  ),
  ar = lifetime_component(
    label = function(order, period) paste0("Renewal AR(", order, ") model"),
    parameters = function(order, period) {
      c(prob = "prob", numbered(rep("ar", order), "ar"))
    },
    build = function(own) ar_lifetime(own[["prob"]], ar_part(own)),
    starts = function(prob, rho) {
      ar <- 0.98 * shrink_to_valid(prob, ar_of_correlations(rho))
      list(c(prob = prob, numbered(ar, "ar")))
    },
    has_order = TRUE, exact_order = 1, shared_order = 1,
    certain = c(prob = 1 - 1e-12),
    moments = function(own, lags) ar_moments(own, lags),
    match_moments = function(prob, rho) {
      ar <- ar_of_correlations(rho)
      list(
        own = c(prob = prob, numbered(ar, "ar")), valid = has_lifetime(prob, ar)
      )
    },
    constrained = function(order) names(numbered(numeric(order), "ar"))
  ),
  nbinom = lifetime_component(
    label = function(order, period) {
      "Renewal model with negative binomial lifetimes"
    },
    parameters = function(order, period) c(shape = "shape", mean = "mean"),
    build = function(own) lifetime_nbinom(own[["shape"]], own[["mean"]]),
    starts = function(prob, rho) {
      lapply(c(0.1, 0.3, 1.1, 3, 10), function(x) c(shape = x, mean = 1 / prob))
    },
    shared_order = 0
  ),
  weibull = lifetime_component(
    label = function(order, period) "Renewal model with Weibull lifetimes",
    parameters = function(order, period) c(shape = "shape", scale = "scale"),
    build = function(own) lifetime_weibull(own[["shape"]], own[["scale"]]),
    starts = function(prob, rho) {
      lapply(c(0.3, 0.6, 1.1, 2, 4), scaled_start, lifetime_weibull, prob)
    },
    shared_order = 0
  ),
  pareto = lifetime_component(
    label = function(order, period) "Renewal model with Pareto lifetimes",
    parameters = function(order, period) c(shape = "tail", scale = "scale"),
    build = function(own) lifetime_pareto(own[["shape"]], own[["scale"]]),
    starts = function(prob, rho) {
      lapply(c(1.1, 1.3, 1.6, 2, 3, 10), scaled_start, lifetime_pareto, prob)
    }
  ),
  periodic = lifetime_component(
    label = function(order, period) {
      paste("Periodic renewal model of order", order, "with", period, "seasons")
    },
    parameters = function(order, period) {
      kinds <- lifetime_components$hazard$parameters(order)
      seasons <- rep(seq_len(period), each = order + 1)
      stats::setNames(rep(kinds, period), paste0(names(kinds), "_", seasons))
    },
    build = function(own) {
      seasons <- split(unname(own), as.integer(sub(".*_", "", names(own))))
      lives <- lapply(unname(seasons), lifetime_components$hazard$build)
      tryCatch(lifetime_periodic(lives), renewalts_error = function(e) NULL)
    },
    # Each season begins with the same hazards, at three levels of persistence.
    starts = function(prob, rho) {
      lapply(list(rho, 0 * rho, 0.5^seq_along(rho)), starting_hazards,
        prob = prob
      )
    },
    has_order = TRUE, periodic = TRUE, exact_order = Inf, shared_order = Inf
  ),
  # With no total a unit may never renew again, and arrivals take the place of
  # the last hazard.
  defective = lifetime_component(
    label = function(order, period) paste("Open renewal model of order", order),
    parameters = function(order, period) {
      c(numbered(rep("open_hazard", order), "h"), arrivals = "arrivals")
    },
    build = NULL, starts = NULL,
    fields = function(own) {
      list(
        arrivals = max(own[["arrivals"]], 1e-150),
        hazard = unname(own[names(own) != "arrivals"])
      )
    },
    has_order = TRUE, chain = TRUE, exact_order = Inf,
    moments = function(own, lags) defective_moments(own, lags),
    match_moments = function(mean, rho) matching_defective(mean, rho),
    link_slopes = function(own) {
      1 / (own * (1 - own * (names(own) != "arrivals")))
    }
  )
)

# The values of the argument `lifetime`.
fitted_lifetimes <- setdiff(names(lifetime_components), "defective")

# The scale at which this shape has the renewal probability `prob`.
scaled_start <- function(shape, constructor, prob) {
  excess <- function(x) log(renewal_rates(constructor(shape, exp(x))) / prob)
  root <- stats::uniroot(excess, c(-34, 34), tol = 1e-10)$root
  c(shape = shape, scale = exp(root))
}
