# Every threshold of cost. Costs are rough nanoseconds. They are counted and not
# timed, so a call makes the same choices on every machine.

# The most work for one forward pass of the exact filter: in all, or if it is
# more, for each time. A fit takes some tens of passes, forward and back.
pass_limits <- list(
  # A stepwise search fits a dozen candidates.
  candidate = c(2e7, 1500),
  # More effects beside a latent process seldom gain, and take many passes.
  beyond_latent = c(4e6, 1500),
  # Past this `method = "auto"` takes the quasi-likelihood, to keep to seconds.
  interactive = c(2e8, 1000),
  # One pass gives a quasi-likelihood fit its exact one-step distributions.
  forecast = c(5e9, 1500),
  # The frozen start has no other method, so it may take a few minutes.
  frozen = c(2e9, 3e5)
)

pass_limit <- function(kind, n) {
  max(pass_limits[[kind]] * c(1, n))
}

# Past these, one unpruned step would exhaust a laptop's memory or take a
# minute.
filter_limits <- c(states = 2.5e6, bytes = 1e9, work = 5e10)

# The nodes that integrate a typical shock, for this many units.
shock_nodes <- function(size) {
  20 + 10 * sqrt(size)
}

# What the exact filter needs for one step with a missing count, unpruned. The
# counts are doubles, so they cannot overflow.
filter_needs <- function(size, order, shock) {
  if (order == 0) {
    return(0 * filter_limits)
  }
  states <- exp(lchoose(size + order, order))
  lines <- order / (size + order)
  c(
    states = states,
    bytes = states * order * (48 + (32 + 4 * order) * lines),
    work = states * (size + order^2) * if (shock) 10 * shock_nodes(size) else 1
  )
}

within_filter_limits <- function(size, order, shock) {
  all(filter_needs(size, order, shock) <= filter_limits)
}

check_filter_limits <- function(size, order, shock, remedy) {
  needs <- filter_needs(size, order, shock)
  over <- which(needs > filter_limits)[1]
  if (!is.na(over)) {
    abort(
      "too_large", "The exact filter for `size` = ", big_number(size),
      " at order ", order, if (shock) " with a shock", " needs ",
      big_number(needs[over]), " ",
      c("states", "bytes", "operations a step")[over], ", and the limit is ",
      big_number(filter_limits[over]), ". ", remedy, argument = "size"
    )
  }
}

# The terms that the filter for one unit sums: each step meets every missing
# value since the last observed renewal.
single_cost <- function(y) {
  missing <- cumsum(is.na(y))
  renewed <- !is.na(y) & y == 1
  before <- c(0, cummax(missing * renewed)[-length(y)])
  sum((missing - before + 1)[is.na(y) | renewed])
}

# About ten seconds.
most_single_cost <- 1e9

check_single_cost <- function(y) {
  check_limit(
    single_cost(y), most_single_cost, "operations", "y",
    "With this lifetime, the missing values in `y`",
    "Split the series at its longest gap."
  )
}

# R's own part in one evaluation of an objective.
call_overhead <- 5e4

# The exact likelihood with its gradient: a pass forward and back.
evaluation_cost <- function(pass) {
  call_overhead + 2.5 * pass
}

# The quasi-likelihood with central differences in `k` coefficients.
quasi_cost <- function(n, k, shock) {
  (2 * k + 1) * (call_overhead + n * (40 + 300 * shock))
}

# The same under a periodic lifetime. Its Kalman filter has a class for each
# season and age, and each evaluation builds a lifetime for each.
periodic_quasi_cost <- function(n, k, period, order) {
  (2 * k + 1) * period * (call_overhead + 20 * n * (period + order + 3))
}

# A fit takes some hundreds of those, so this is a few minutes.
most_periodic_cost <- 1e9

# The filter for one unit with any lifetime.
single_pass_cost <- function(y) {
  20 * single_cost(y) + 50 * length(y)
}

# R frees a pass's memory only at its next collection, so each pass would start
# on cold pages, and a large one would set off a collection. One workspace
# serves a whole search. It holds a small chain's tape, up to the 8 MB of one
# segment. Steps through `gaps` are far larger, at about a byte for each unit of
# `cost`.
workspace_bytes <- function(n, cost, gaps) {
  max(min(2200 * n, 2^23), if (gaps) min(cost, 2^26))
}

# A rough latent grid has half the reach, and at orders 0 and 1 no transition.
rough_latent_share <- 1 / 3

search_limits <- c(
  # Maximising the surrogate first takes about this many of its evaluations.
  surrogate_ratio = 20,
  # A rolling refit stops a step early if an evaluation costs this much.
  dear_refit = 5e6,
  # Starts are screened on the exact likelihood only while it is this cheap.
  screening = 5e6,
  # The starts times the cost of an evaluation, for a multistart of seconds.
  multistart = 1.5e8,
  # A candidate with no effects gets a multistart if a pass is this cheap.
  plain_candidate = 5e5,
  # Above this size a forward difference across the mean count's narrow ridge
  # would swamp the curvature along it.
  central_size = 200
)

# The further starts at orders 0, 1, ... that found the best maximum of 650
# random problems. Other lifetimes start from the best of a grid already.
multistart_count <- function(order, chain, frozen, memory) {
  if (frozen) {
    c(1, 2, 4, 8)[min(order, 3) + 1] + memory * (if (order > 0) 6 else 3)
  } else if (chain) {
    c(1, 3, 8, 24, 32, 40)[min(order, 5) + 1]
  } else {
    3
  }
}

# Levinson's recursion is quadratic in the lags, and more than these change a
# prediction little even under long memory.
prediction_window <- 512

# The stationary covariance under a shock solves order^2 / 2 equations.
most_shock_order <- 60

check_shock_order <- function(order) {
  if (order > most_shock_order) {
    abort(
      "too_large", "Under a shock, moments are available up to order ",
      most_shock_order, ", not ", order, ". Use a lower order, or no shock.",
      argument = "order"
    )
  }
}

# With fewer particles than `least`, matching moments is the more accurate; more
# than `most` add little. `cost` is a second or two, and a particle's table
# grows as the square of its `units`.
particle_limits <- c(least = 400, most = 2000, cost = 1.5e9, units = 2000)

# The units to follow, or with a renewal probability as `rate`, the largest
# count to allow for. More are needed with a chance below 1e-12.
particle_bound <- function(model, y, rate = 1) {
  if (is_bounded(model)) {
    return(model$size)
  }
  far <- counted_distribution(model, "q", 1e-12, rate, lower.tail = FALSE)
  max(far, 2 * y, 1, na.rm = TRUE)
}

particle_count <- function(model, y) {
  most <- particle_bound(model, y, renewal_rates(model$lifetime))
  cost <- length(y) * (particle_bound(model, y) * (most + 25) + 100)
  min(particle_limits[["most"]], floor(particle_limits[["cost"]] / cost))
}

# Up to three observed counts need no table of states, only a double sum.
most_trivariate_size <- 1e5

# Draws in a simulation, or terms in a periodic renewal sequence: about a
# minute.
most_draws <- 1e10
most_periodic_terms <- 2e10

# The work at which the filter gives up on a model with the frozen start, whose
# cost depends on its coefficients. `run` is about a minute. One evaluation in a
# search may take `search`, plus `search_ratio` times the cost of a pass. In
# place of that, its start may take `first`, and a stepwise search has
# `candidate`. Past `forecast`, paths are simulated instead.
filter_budgets <- c(
  run = 6e10, first = 2e10, search = 2e9, candidate = 2e8, search_ratio = 20,
  forecast = 2e9
)

evaluation_budget <- function(kind, cost) {
  min(
    filter_budgets[[kind]] + filter_budgets[["search_ratio"]] * cost,
    filter_budgets[["run"]]
  )
}

# A search whose evaluations keep running over their budget is given up.
is_hopeless <- function(overruns, evaluations) {
  overruns >= 3 && overruns > evaluations / 4
}

# The paths behind a simulated forecast: enough that a probability is within
# 0.005, unless the table of them would be large or each path is dear.
forecast_paths <- function(steps, exact) {
  max(min(if (exact) 1e5 else 2e4, floor(5e6 / steps)), 2000)
}

# Of the starts that are `wanted`, those that take seconds, but `least`.
affordable_starts <- function(wanted, cost, least) {
  min(wanted, max(floor(search_limits[["multistart"]] / cost), least))
}

# A multistart ends after this many starts in a row find nothing new.
multistart_patience <- function(starts) {
  max(3, ceiling(starts / 3))
}

# The simplest models are as quick to fit afresh as from a neighbour.
worth_restarting <- function(order, effects) {
  order > 1 || effects
}

# The further starts for a simulated series, whose fit may have several maxima.
fresh_starts <- function(order) {
  order + 1
}
