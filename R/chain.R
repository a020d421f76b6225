# The chains of units by age that the C kernels take, and what they cost.

chain_of <- function(model, shift = NULL) {
  list(
    size = model$size, hazard = model$lifetime$hazard, shock = model$shock,
    shift = shift
  )
}

# Drops hazards that are never reached or that repeat the last.
distinct_hazards <- function(hazard) {
  hazard <- hazard[seq_len(min(which(hazard == 1), length(hazard)))]
  hazard[seq_len(max(0, which(hazard != hazard[length(hazard)])) + 1)]
}

# Over a path of `width` points, only renewals within the path tell units
# apart. Those with none wait in the last class, under the hazard of the first
# renewal. So every lifetime is a chain of order width - 1.
window_chain <- function(model, width, season) {
  waits <- wait_tables(model$lifetime, width, season)
  period <- ncol(waits$log_pmf) - 1
  hazards <- wait_hazards(waits)
  order <- width - 1
  hazard <- vapply(seq_len(width), function(t) {
    born <- (t - 1 - seq_len(order)) %% period + 1
    c(hazards[cbind(seq_len(order) + 1, born)], hazards[t, period + 1])
  }, numeric(width))
  first <- hazards[1, period + 1]
  list(
    size = model$size, hazard = matrix(hazard, width),
    start = if (order > 0) c(first, numeric(order - 1), 1 - first)
  )
}

# P(wait = k | wait >= k) from the tables; 1 where no unit waits that long.
wait_hazards <- function(waits) {
  reached <- rbind(0, waits$log_survival[-nrow(waits$log_pmf), , drop = FALSE])
  hazards <- pmin(exp(waits$log_pmf - reached), 1)
  replace(hazards, waits$log_survival == -Inf, 1)
}

# A periodic lifetime of hazards. Units of age `young` or more keep the last
# hazard of their season of birth, so unless those are all equal they need a
# class for each age modulo the period. The two classes that merge go last.
periodic_chain <- function(model, season) {
  lives <- model$lifetime$lifetimes
  period <- length(lives)
  hazards <- lapply(lives, function(life) distinct_hazards(life$hazard))
  young <- max(lengths(hazards) - 1, 2)
  last <- vapply(hazards, function(h) h[length(h)], 0)
  old <- if (all(last == last[1])) 1 else period
  ages <- c(seq_len(young - 1) - 1, young + seq_len(old - 1) - 1,
    young - 1, young + old - 1
  )
  order <- length(ages) - 1

  hazard <- vapply(seq_len(period), function(t) {
    born <- (season + t - 3 - ages) %% period + 1
    mapply(function(h, age) h[min(age + 1, length(h))], hazards[born], ages)
  }, numeric(order + 1))
  born <- (season - 1 - ages) %% period + 1
  start <- model$lifetime$rates[born] * mapply(
    plifetime, ages, lives[born],
    MoreArgs = list(lower.tail = FALSE)
  )
  is_old <- ages >= young
  start[is_old] <- if (old == 1) {
    max(1 - sum(start[!is_old]), 0)
  } else {
    start[is_old] / -expm1(period * log1p(-last[born[is_old]]))
  }
  list(
    size = model$size, hazard = hazard, start = start / sum(start),
    successor = match(ages[seq_len(order)] + 1, ages) - 1L
  )
}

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
  cells <- min(choose(round(size - level) + order - 1, order - 1),
    window^(order - 1)
  )
  per_cell <- 0.3 * order * window + 50 * max(order - 2, 0) + 150 * shock
  open_cells <- min(choose(size + order, order), cells * band)
  per_open_cell <- 0.3 * order * band + 30 * (order - 1)
  start <- if (shock) 40 * choose(size + order, order) else 0
  observed * (300 + 10 * spread + cells * per_cell) +
    nodes * (open * (300 + open_cells * per_open_cell) + start * per_open_cell)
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

# Tables just long enough for the longest wait that `y` allows.
single_waits <- function(lifetime, y, season = 1) {
  renewals <- c(1, which(y == 1), length(y))
  wait_tables(lifetime, max(diff(renewals)) + 1, season)
}
