# The chains of units by age that the C kernels take.

# `budget` bounds the filter's work; see `filter_budgets`.
chain_of <- function(model, eta = NULL,
                     budget = if (is_frozen(model)) filter_budgets[["run"]]) {
  list(
    size = model$size, hazard = chain_hazards(model), shock = model$shock,
    eta = eta, arrivals = model$arrivals, latent_sd = model$latent[["sd"]],
    latent_ar = model$latent[["ar"]], zeros = model$zeros,
    gamma = is_gamma(model), feedback_sd = model$feedback[["sd"]],
    feedback_decay = model$feedback[["decay"]], frozen = is_frozen(model),
    budget = budget
  )
}

# The chain that follows the counts of model data.
chain_over <- function(model_data, ...) {
  c(
    chain_of(model_data$model, model_data$eta, ...),
    list(ranges = model_data$ranges)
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
  ages <- c(
    seq_len(young - 1) - 1, young + seq_len(old - 1) - 1,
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
