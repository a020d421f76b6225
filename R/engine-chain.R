# The chains of units by age that the C kernels take, and their paths'
# probabilities.

# `budget` bounds the filter's work; see `filter_budgets`. Only a periodic
# lifetime reads the `season` of the first time, and `merges`.
chain_of <- function(model, eta = NULL,
                     budget = if (is_frozen(model)) filter_budgets[["run"]],
                     season = NULL, merges = TRUE) {
  if (is_periodic(model$lifetime)) {
    return(c(periodic_chain(model, season %||% 1, merges), budget = budget))
  }
  list(
    size = model$size, hazard = chain_hazards(model), shock = model$shock,
    eta = eta, arrivals = model$arrivals, latent_sd = model$latent[["sd"]],
    latent_ar = model$latent[["ar"]], zeros = model$zeros,
    gamma = is_gamma(model), feedback_sd = model$feedback[["sd"]],
    feedback_decay = model$feedback[["decay"]], level_sd = model$level_sd,
    frozen = is_frozen(model), budget = budget
  )
}

# The chain that follows the counts of model data.
chain_over <- function(model_data, ...) {
  c(
    chain_of(model_data$model, model_data$eta, ..., season = model_data$season),
    list(ranges = model_data$ranges)
  )
}

# The filter's smoothed states, without the distributions of missing counts.
smoothed_states <- function(model_data) {
  .Call(
    C_states, chain_over(model_data), model_data$y, list(width = 1, tail = 1)
  )
}

# Whether the units of a model form a chain with finitely many classes.
has_classes <- function(model) {
  is_open(model) || all(vapply(seasons_of(model$lifetime), has_hazards, NA))
}

# The number of those classes, less one.
chain_order <- function(model) {
  NROW(chain_of(model)$hazard) - 1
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
# `cells` says which of the lifetimes' hazards, taken end to end, each class has
# in each season. With `merges = FALSE`, equal hazards are kept apart.
periodic_chain <- function(model, season, merges = TRUE) {
  lives <- model$lifetime$lifetimes
  period <- length(lives)
  hazards <- lapply(lives, `[[`, "hazard")
  if (merges) hazards <- lapply(hazards, distinct_hazards)
  counts <- lengths(hazards)
  young <- max(counts - 1, 2)
  last <- unlist(hazards)[cumsum(counts)]
  old <- if (merges && all(last == last[1])) 1 else period
  ages <- c(
    seq_len(young - 1) - 1, young + seq_len(old - 1) - 1,
    young - 1, young + old - 1
  )
  order <- length(ages) - 1

  born <- outer(season - 3 - ages, seq_len(period), `+`) %% period + 1
  cells <- cumsum(counts)[born] - pmax(counts[born] - ages - 1, 0)
  born <- (season - 1 - ages) %% period + 1
  start <- model$lifetime$rates[born] * mapply(function(h, age) {
    prod(1 - h[pmin(seq_len(age), length(h))])
  }, hazards[born], ages)
  is_old <- ages >= young
  start[is_old] <- if (old == 1) {
    max(1 - sum(start[!is_old]), 0)
  } else {
    start[is_old] / -expm1(period * log1p(-last[born[is_old]]))
  }
  list(
    size = model$size, hazard = matrix(unlist(hazards)[cells], order + 1),
    cells = cells, start = start / sum(start),
    successor = match(ages[seq_len(order)] + 1, ages) - 1L
  )
}

# Tables just long enough for the longest wait that `y` allows.
single_waits <- function(lifetime, y, season = 1) {
  renewals <- c(1, which(y == 1), length(y))
  wait_tables(lifetime, max(diff(renewals)) + 1, season)
}

model_data_at <- function(model_data, times) {
  model_data$y <- model_data$y[times]
  model_data$ranges <- range_rows(model_data$ranges, times)
  model_data["eta"] <- list(model_data$eta[times])
  if (length(model_data$model$size) > 1) {
    model_data$model$size <- model_data$model$size[times]
  }
  model_data
}

# The time of the last count or range that the data hold; 0 if there is none.
last_seen <- function(model_data) {
  y <- least_counts(model_data$y, model_data$ranges)
  max(which(!is.na(y[seq_len(model_data$known %||% 0)])), 0)
}

# Model data as far as time `to`, as they look from time `known`: the counts
# between the two are missing.
model_data_from <- function(model_data, known, to) {
  model_data <- model_data_at(model_data, seq_len(to))
  model_data$y[known + seq_len(to - known - 1)] <- NA
  model_data$ranges <- range_rows(model_data$ranges, seq_len(known))
  model_data$known <- known
  model_data
}

# The log probability of each row of an integer matrix, or of its one row with
# these `ranges`. `...` may hold a frozen chain's `budget`.
path_logs <- function(model, paths, eta = NULL, season = 1, ...,
                      ranges = NULL) {
  if (is_frozen(model)) {
    chain <- c(chain_of(model, eta, ...), list(ranges = ranges))
    chain$hazard <- distinct_hazards(chain$hazard)
    return(pmin(.Call(C_paths, chain, paths), 0))
  }
  # Missing counts at the end sum to one, as do those at a stationary start.
  least <- least_counts(paths, ranges)
  seen <- which(colSums(!is.na(least)) > 0)
  if (length(seen) == 0) {
    return(numeric(nrow(paths)))
  }
  kept <- seq.int(if (is.null(eta)) seen[1] else 1, max(seen))
  season <- seasons_from(
    season + kept[1] - 1, 1, length(seasons_of(model$lifetime))
  )
  if (model$size == 1 && !has_hazards(model$lifetime)) {
    # For one unit, a range holds either both counts or only 1.
    paths[which(is.na(paths) & least == 1)] <- 1L
    return(single_logs(model$lifetime, paths[, kept, drop = FALSE], season))
  }
  paths <- paths[, kept, drop = FALSE]
  chain <- path_chain(model, paths, eta[kept], season)
  chain$ranges <- range_rows(ranges, kept)
  value <- .Call(C_paths, chain, paths)
  if (anyNA(value)) stop_slow_mixing()
  pmin(value, 0)
}

single_logs <- function(lifetime, paths, season = 1) {
  if (ncol(paths) > 1000) apply(paths, 1, check_single_cost)
  waits <- if (nrow(paths) == 1) {
    single_waits(lifetime, paths, season)
  } else {
    wait_tables(lifetime, ncol(paths), season)
  }
  pmin(.Call(C_single, waits, paths, NULL), 0)
}

# The chain for paths of any length, or NULL if the lifetime has none.
lasting_chain <- function(model, eta, season) {
  if (has_hazards(model$lifetime)) {
    model$lifetime$hazard <- distinct_hazards(model$lifetime$hazard)
    chain_of(model, eta)
  } else if (has_classes(model)) {
    periodic_chain(model, season)
  }
}

# The chain of lowest order that gives these paths' probabilities.
path_chain <- function(model, paths, eta, season) {
  chain <- lasting_chain(model, eta, season)
  order <- if (is.null(chain)) Inf else NROW(chain$hazard) - 1
  width <- ncol(paths)
  plain <- model$shock == 0 & is.null(eta)
  windowed <- plain & width - 1 < order
  brief <- plain & width <= 3 & model$size <= most_trivariate_size &
    !anyNA(paths)
  if (!brief) {
    check_filter_limits(
      model$size, if (windowed) width - 1 else order, model$shock > 0,
      path_remedies[[1 + windowed]]
    )
  }
  if (windowed) window_chain(model, width, season) else chain
}

path_remedies <- c(
  paste(
    "Use a lower order, or the quasi-likelihood:",
    "`renewal_fit(method = \"gaussian\")`."
  ),
  paste(
    "With this lifetime a path of n points has order n - 1.",
    "Use a shorter path, or a lifetime of fewer hazards."
  )
)

# How hard the filter tries on very improbable paths; see src/filter/filter.h.
filter_efforts <- c(verified = 0L, search = 1L, rough = 2L)

# One run of the age filter, over model data that may hold series of these
# `lengths` end to end. It may overwrite `work`, a raw vector.
run_filter <- function(model_data, effort, score, ..., work = NULL) {
  run <- .Call(
    C_filter, chain_over(model_data, ...), model_data$y,
    model_data$lengths %||% length(model_data$y), filter_efforts[[effort]],
    score, work
  )
  colnames(run$effects) <- c(
    "shock", "latent_sd", "latent_ar", "zeros", "feedback_sd", "feedback_decay",
    "level_sd"
  )
  run
}

# The work of one forward pass, `all` and for the `last` step; Inf past `limit`.
pilot_work <- function(model_data, limit, ...) {
  work <- tryCatch(
    .Call(C_pilot, chain_over(model_data, limit, ...), model_data$y),
    renewalts_error_too_large = function(e) c(Inf, Inf)
  )
  c(all = work[1], last = work[2])
}
