# Draws series from a model.

# A series as long as these model data, and independent of their counts.
draw_like <- function(model_data) {
  draw_counts(
    model_data$model, length(model_data$y), model_data$eta,
    season = model_data$season %||% 1
  )
}

draw_counts <- function(model, n, eta = NULL, delay = NULL, units = FALSE,
                        season = 1) {
  if (is_frozen(model)) {
    if (units || !is.null(delay)) {
      stop_unsupported(
        "`units` and `delay` need the stationary start, and this model has ",
        "the frozen one, which follows only how many units have each age. ",
        "Leave them out."
      )
    }
    model_data <- list(model = model, y = rep(NA_integer_, n), eta = eta)
    return(as.vector(draw_chain(model_data, 1)))
  }
  layout <- unit_groups(model, n, units)
  y <- if (has_hazards(model$lifetime)) {
    draw_by_ages(model, layout, eta, delay)
  } else {
    draw_by_cohorts(model$lifetime, layout, delay, season)
  }
  if (units) colnames(y) <- sprintf("unit_%d", seq_len(ncol(y)))
  y
}

# A column for each draw of the counts after the last that the data hold, given
# those; NULL if they are impossible. If they end in a count beyond the
# data, the attribute `log_prob` estimates its probability.
draw_chain <- function(model_data, count) {
  seen <- last_seen(model_data)
  check_cells(
    (length(model_data$y) - seen) * count, "nsim", "The simulated paths"
  )
  chain <- chain_over(model_data)
  chain$inflation <- model_data$inflation
  .Call(C_simulate_chain, chain, model_data$y, seen, count)
}

# Units that are counted at exactly the same times can be drawn together.
unit_groups <- function(model, n, units) {
  counted <- if (!is_bounded(model)) {
    as.double(counted_distribution(model, "r", n))
  }
  most <- max(counted %||% model$size, 1)
  check_limit(
    most, most_size, "units", "size", "One count", "Use a smaller `size`."
  )
  if (units) {
    check_cells(n * most, "units", "A series for each unit",
      remedy = "Use `units = FALSE`, or a smaller `size` or `n`."
    )
  }
  groups <- if (units) {
    rep(1, most)
  } else {
    diff(c(0, sort(unique(counted %||% most))))
  }
  check_limit(
    n * length(groups), most_draws, "draws", "n",
    c("`n` = ", n, " points with this marginal"), "Use a smaller `n` or `size`."
  )
  list(n = n, groups = groups, counted = counted, separate = units)
}

# The layout has the sizes, so the chain is that of one unit.
draw_by_ages <- function(model, layout, eta, delay) {
  chain <- replace(chain_of(model, eta[1]), "size", 1)
  if (is.null(delay)) {
    chain$start <- .Call(C_draw_start, chain) %||% stop_slow_mixing()
  } else {
    delay <- hazards_of_pmf(delay, 0)
  }
  if (model$shock > 0) {
    eta <- (eta %||% 0) + model$shock * stats::rnorm(layout$n)
  }
  chain[c("shock", "eta")] <- list(0, eta)
  .Call(C_simulate_ages, chain, delay, layout)
}

draw_by_cohorts <- function(lifetime, layout, delay, season) {
  # Beyond this age, survival is below the smallest double.
  lives <- seasons_of(lifetime)
  reach <- if (layout$n > 1000) {
    max(vapply(lives, lifetime_values, 0, "quantile", -750)) + 1
  } else {
    Inf
  }
  terms <- min(layout$n, max(reach, length(delay)))
  waits <- wait_tables(lifetime, terms, season)
  if (!is.null(delay)) {
    later <- c(rev(cumsum(rev(delay)))[-1], numeric(terms))
    waits$log_survival[, length(lives) + 1] <- log(
      pmin(later[seq_len(terms)], 1)
    )
  }
  .Call(C_simulate_cohorts, waits, layout)
}

# NULL for equilibrium, or the probabilities of the first renewal's time.
check_delay <- function(delay) {
  if (is.character(delay)) {
    pure <- check_choice(delay, "delay", c("stationary", "none")) == "none"
    return(if (pure) 1)
  }
  delay <- check_numbers(delay, "delay", 0, 1)
  check_total(sum(delay), "delay", "`delay`")
  delay / sum(delay)
}

first_season <- function(y, period) {
  if (!stats::is.ts(y) || stats::frequency(y) != period) {
    return(1)
  }
  round(stats::tsp(y)[1] * period) %% period + 1
}
