# What the exact filters cost, and the limits on that.

filter_limits <- c(states = 2.5e6, bytes = 1e9, work = 5e10)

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
# a count and `open` steps without one. It is a formula, not a timing, so the
# same call makes the same choices on every machine.
filter_cost <- function(size, order, shock, level, observed, open) {
  spread <- sqrt(level * (1 - level / size))
  band <- min(size, 18 * spread + 8) + 1
  nodes <- if (shock) shock_nodes(size) else 1
  if (order == 0) {
    return(observed * 300 + open * nodes * band * 5)
  }
  window <- min(level + 1, 0.6 * band)
  cells <- min(
    choose(round(size - level) + order - 1, order - 1),
    window^(order - 1)
  )
  per_cell <- 0.3 * order * window + 50 * max(order - 2, 0) + 150 * shock
  open_cells <- min(choose(size + order, order), cells * band)
  per_open_cell <- 0.3 * order * band + 30 * (order - 1)
  observed * (300 + 10 * spread + cells * per_cell) +
    nodes * open * (300 + open_cells * per_open_cell) +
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

# The same for the series `y`, with `extra` more open steps.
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
