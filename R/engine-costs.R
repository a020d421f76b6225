# Every cost formula and threshold. Costs are rough nanoseconds. They are
# formulas and not timings, so a call makes the same choices on every machine.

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
      big_number(filter_limits[over]), ". ", remedy,
      argument = "size"
    )
  }
}

# Roughly the nanoseconds that the pruned filter takes for `observed` steps with
# a count and `missing` steps without one.
filter_cost <- function(size, order, shock, usual, observed, missing) {
  spread <- sqrt(usual * (1 - usual / size))
  band <- min(size, 18 * spread + 8) + 1
  nodes <- if (shock) shock_nodes(size) else 1
  if (order == 0) {
    return(observed * 300 + missing * nodes * band * 5)
  }
  window <- min(usual + 1, 0.6 * band)
  cells <- min(
    choose(round(size - usual) + order - 1, order - 1),
    window^(order - 1)
  )
  per_cell <- 0.3 * order * window + 50 * max(order - 2, 0) + 150 * shock
  missing_cells <- min(choose(size + order, order), cells * band)
  per_missing_cell <- 0.3 * order * band + 30 * (order - 1)
  observed * (300 + 10 * spread + cells * per_cell) +
    nodes * missing * (300 + missing_cells * per_missing_cell) +
    if (shock) start_cost(size, order, band) else 0
}

# The stationary law under a shock takes some dozens of steps over every state,
# which are cheap if the chain is small enough for a matrix.
start_cost <- function(size, order, band) {
  states <- choose(size + order, order)
  share <- size / (order + 1)
  entries <- states * (share + 1)^(order - 1) * (2 * share + 1)
  step <- shock_nodes(size) * states * (0.3 * band + 15 * (order - 1))
  if (entries <= 3e6 && size <= 300) 4 * step + 20 * entries else 30 * step
}

# The same for the series `y`, with `extra` more missing steps.
series_cost <- function(y, size, order, shock, extra = 0) {
  missing <- sum(is.na(y))
  filter_cost(
    size, order, shock, mean(y, na.rm = TRUE), length(y) - missing,
    missing + extra
  )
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
  if (single_cost(y) > most_single_cost) {
    abort(
      "too_large", "With this lifetime, the missing values in `y` need ",
      big_number(single_cost(y)), " operations, and the limit is ",
      big_number(most_single_cost), ". Split the series at its longest gap.",
      argument = "y"
    )
  }
}

# A fit takes some tens of passes, forward and back, so this keeps it to
# seconds. However long the series, a pass as cheap as the quasi-likelihood's is
# worth taking.
is_interactive_cost <- function(cost, n) {
  cost <= max(2e8, 1000 * n)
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

# The filter for one unit with any lifetime.
single_pass_cost <- function(y) {
  20 * single_cost(y) + 50 * length(y)
}

# R frees a pass's memory only at its next collection, so each pass would start
# on cold pages. One workspace for a whole search makes a small fit a fifth
# quicker. This holds a small chain's tape, up to the 8 MB of one segment.
workspace_bytes <- function(n) {
  min(2200 * n, 2^23)
}

# A rough latent grid has half the reach, and at orders 0 and 1 no transition.
rough_latent_share <- 1 / 3

search_limits <- c(
  # Maximising the surrogate first takes about this many of its evaluations.
  surrogate_ratio = 20,
  # Starts are screened on the exact likelihood only while it is this cheap.
  screening = 5e6,
  # The starts times the cost of an evaluation, for a multistart of seconds.
  multistart = 1.5e8,
  # A candidate with no effects gets a multistart if a pass is this cheap.
  plain_candidate = 5e5,
  # Above this size the mean count pins the hazards to a narrow ridge, and a
  # multinomial start is far narrower than a shock's stationary law.
  narrow_size = 30,
  # Above this size a forward difference across that ridge would swamp the
  # curvature along it.
  central_size = 200
)

# The further starts at orders 0, 1, ... that found the best maximum of 650
# random problems. Other lifetimes start from the best of a grid already.
multistart_count <- function(order, chain, frozen, latent) {
  if (frozen) {
    c(1, 2, 4, 8)[min(order, 3) + 1] + latent * (if (order > 0) 6 else 3)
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

# Whether the exact one-step distributions of a model that was fitted another
# way take a few seconds at most.
exact_is_affordable <- function(model, y) {
  if (!is_bounded(model)) {
    return(FALSE)
  }
  if (!has_hazards(model$lifetime)) {
    return(model$size == 1 && single_cost(y) < most_single_cost / 100)
  }
  order <- length(model$lifetime$hazard) - 1
  shock <- model$shock > 0
  # A large shock needs more nodes, and its stationary law takes far longer to
  # find if the oldest units hardly ever renew.
  slow <- shock && model$lifetime$hazard[order + 1] < 1e-3
  cost <- series_cost(y, model$size, order, shock, length(y)) *
    max(model$shock, 1) * if (slow) 50 else 1
  within_filter_limits(model$size, order, shock) &&
    cost <= 3e9 + 1e3 * length(y)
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
  far <- counted_law(model, "q", 1e-12, rate, lower.tail = FALSE)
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
# search may take `search`, plus `search_ratio` times the expected cost; in a
# stepwise search, `candidate` in place of the first. Past `forecast`, paths are
# simulated instead.
filter_budgets <- c(
  run = 6e10, search = 2e9, candidate = 1e8, search_ratio = 20, forecast = 2e9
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

# A fit takes about a hundred times one forward pass. A long series may take
# longer, at this much a time.
frozen_fit_limit <- function(n) {
  max(1e9, 1e5 * n)
}

# One forward pass with the frozen start, from the width of the law at each
# time. The constants are measured costs per node, cell and term.
frozen_cost <- function(y, size, order, effects) {
  shock <- effects[["shock"]]
  missing <- is.na(y)
  size <- rep_len(size, length(y))
  # A missing count is likely to be near the last one seen.
  seen <- c(which(!missing), NA)
  y <- y[seen[pmax(cumsum(!missing), 1)]]
  y <- pmin(replace(y, is.na(y), 0), size)
  sd <- sqrt(y * (1 - y / pmax(size, 1)))
  nodes <- if (effects[["latent"]]) 40 else 1
  if (order == 0) {
    return(length(y) * (200 + nodes * (100 + 300 * shock)))
  }
  band <- pmin(size, 18 * sd + 8) + 1
  window <- pmin(y + 1, 0.6 * band)
  changed <- c(0, abs(diff(replace(size, size == Inf, 0)))) / pmax(size, 1)
  moved <- pmin(
    window, 1 + 18 * sd * sqrt(pmin(changed, 0.25)) + 4 * (changed > 0)
  )
  cells <- pmin(window^(order - 1), choose(size - y + order - 1, order - 1))
  observed <- if (order == 1) {
    pmin(moved, 35) * (200 + 25 * pmin(sd, 150) + nodes * (5 + 100 * shock)) +
      nodes * (100 + 300 * shock)
  } else {
    cell <- 0.3 * order * window + 40 * order + 100 * shock + (nodes > 1) * 20
    nodes * (500 + cells * (moved * cell + (changed > 0) * moved^order))
  }
  hidden <- missing_cost(missing, y, size, band, cells, order, effects)
  if (order == 1) {
    on_grid <- count_grid_cost(missing, sd, changed > 0, effects)
    # Within a gap, a latent process can carry a small count up to the largest.
    carried <- effects[["latent"]] & changed == 0
    large <- ifelse(carried, max(band), band) >= 100
    hidden <- pmin(on_grid, replace(hidden, large, Inf))
  }
  sum(observed) + sum(hidden[missing])
}

# A missing count adds a dimension, which an effect widens in proportion to the
# count.
missing_cost <- function(missing, y, size, band, cells, order, effects) {
  mixed <- effects[["shock"]] || effects[["latent"]]
  nodes <- if (mixed) 30 + band / 3 else 1
  if (effects[["shock"]] && effects[["latent"]]) nodes <- 40 * nodes
  again <- c(FALSE, missing[-length(missing)])
  before <- ifelse(again, pmin(size + 1, band + mixed * 3 * y), 1)
  nodes * cells * band * (before + band / 2 + 20 * order)
}

# At order 1 a large missing count is summed over a grid, whose length hardly
# grows with the count. One that follows another is summed against it, and then
# costs far more if the total has `changed`. A latent grid must be fine enough
# for the largest count, and is dearest where counts swing down to nothing. At a
# constant total its nodes share one matrix.
count_grid_cost <- function(missing, sd, changed, effects) {
  again <- c(FALSE, missing[-length(missing)])
  cost <- if (effects[["latent"]] && !effects[["shock"]]) {
    swing <- max(sd) * log((1 + max(sd)) / (1 + min(sd)))
    (3e6 + 2e4 * sd + 2e5 * swing) * ifelse(again & !changed, 0.25, 1)
  } else {
    2e5 * 5^effects[["shock"]] * 20^effects[["latent"]]
  }
  cost * ifelse(again, ifelse(changed, 15, 1), 0.2)
}

# `y` and `size` are lists, with an entry for each series.
frozen_costs <- function(y, size, order, effects) {
  sum(unlist(Map(frozen_cost, y, size, order, list(effects))))
}

check_frozen_cost <- function(y, size, order, effects, limit) {
  cost <- frozen_costs(y, size, order, effects)
  if (cost > limit) {
    lower <- Find(
      function(p) frozen_costs(y, size, p, effects) <= limit,
      seq_len(min(order, 30)) - 1,
      right = TRUE
    )
    runs <- vapply(y, function(y) any(diff(which(is.na(y))) == 1), NA)
    abort(
      "too_large", "At order ", order, " the exact filter needs about ",
      big_number(signif(cost, 3)), " operations for one pass over these ",
      "counts, and the limit is ", big_number(limit), ". Use `order = ",
      lower %||% 0, "`.",
      if (any(runs)) " Runs of missing counts are what cost most.",
      argument = "order"
    )
  }
}

# The paths behind a simulated forecast: enough that a probability is within
# 0.005, unless the table of them would be large or each path is dear.
forecast_paths <- function(steps, exact) {
  max(min(if (exact) 1e5 else 2e4, floor(5e6 / steps)), 2000)
}

# A stepwise search fits a dozen candidates, at some twenty evaluations each.
is_quick_candidate <- function(cost, n) {
  cost <= max(2e7, 4e4 * n)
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
