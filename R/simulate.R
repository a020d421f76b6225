#' Simulate a count series
#'
#' `renewal_sim()` draws one series, which is stationary from its first point:
#' there is no burn-in. `simulate()` draws several. Both follow [set.seed()].
#'
#' For a lifetime of hazards each step takes one binomial draw for each age, so
#' a million units cost little more than ten. Other lifetimes are drawn whole,
#' with no truncation of their tails or of the equilibrium delay's.
#'
#' A fit is simulated with its own covariates and offset, so for at most the
#' length of its data; harmonics continue for any length.
#'
#' @param model,object A model or a fit.
#' @param n The length of the series. For `simulate()` on a fit, that of its
#'   data.
#' @param start,frequency As in [stats::ts()]. For a periodic lifetime,
#'   `frequency` defaults to its period, and `start = c(year, season)` then sets
#'   the first season; with another frequency the first season is 1.
#' @param delay When each unit first renews: `"stationary"` for equilibrium;
#'   `"none"` for the first point, whose count is then `size`; or the
#'   probabilities \eqn{b_0, b_1, \dots} of the first, second, ... point.
#' @param units If `TRUE`, return each unit's own 0/1 series. With an unbounded
#'   marginal, a unit is 0 at the times when it is not counted.
#' @param nsim The number of series.
#' @param seed `NULL`, or a seed for this call alone, as in [stats::simulate()].
#' @param ... For a model, further arguments of `renewal_sim()` other than
#'   `units`.
#' @return `renewal_sim()` gives an integer `ts`, with a column for each unit
#'   if `units = TRUE`. `simulate()` gives a data frame of `nsim` such series.
#' @examples
#' set.seed(1)
#' model <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), size = 10)
#' renewal_sim(model, 24, start = 2020, frequency = 12)
#' renewal_sim(model, 5, delay = "none", units = TRUE)
#' simulate(model, nsim = 3, n = 5, seed = 1)
#' @export
renewal_sim <- function(model, n, start = 1, frequency = 1,
                        delay = "stationary", units = FALSE) {
  source <- if (!missing(model)) model
  model <- as_model(model)
  n <- check_count(n, "n", 1)
  check_cells(n, "n", paste0("`n` = ", n, " points"))
  period <- length(seasons_of(model$lifetime))
  frequency <- if (missing(frequency)) {
    period
  } else {
    check_positive(frequency, "frequency", 1e9)
  }
  start <- check_numbers(start, "start", -1e12, 1e12)
  if (length(start) > 2) stop_argument("start", start, "one or two numbers")
  first <- stats::ts(0, start = start, frequency = frequency)
  y <- draw_counts(
    model, n, shift_over(source, n, "n"), check_delay(delay),
    check_flag(units, "units"), season_of(first, model$lifetime)
  )
  series_from(y, stats::tsp(first)[1], frequency)
}

#' @rdname renewal_sim
#' @export
simulate.renewal_model <- function(object, nsim = 1, seed = NULL, n = 100,
                                   ...) {
  settings <- function(start, frequency, delay, ...) check_no_dots(...)
  settings(...)
  replicate_series(nsim, seed, n, function() renewal_sim(object, n, ...))
}

#' @rdname renewal_sim
#' @export
simulate.renewal_fit <- function(object, nsim = 1, seed = NULL,
                                 n = length(object$y), ...) {
  check_no_dots(...)
  times <- stats::tsp(check_fit(object, "object")$y)
  replicate_series(nsim, seed, n, function() {
    renewal_sim(object, n, start = times[1], frequency = times[3])
  })
}

replicate_series <- function(nsim, seed, n, draw) {
  nsim <- check_count(nsim, "nsim", 1, 1e6)
  check_cells(nsim * check_count(n, "n", 1), "nsim", "`nsim` series of `n`")
  draw_all <- function() lapply(seq_len(nsim), function(i) draw())
  if (is.null(seed)) {
    if (is.null(globalenv()[[".Random.seed"]])) stats::runif(1)
    state <- globalenv()[[".Random.seed"]]
    columns <- draw_all()
  } else {
    most <- .Machine$integer.max
    columns <- with_seed(check_count(seed, "seed", -most, most), draw_all())
    state <- structure(seed, kind = as.list(RNGkind()))
  }
  structure(columns,
    names = paste0("sim_", seq_len(nsim)), row.names = c(NA, -as.integer(n)),
    class = "data.frame", seed = state
  )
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

season_of <- function(y, lifetime) {
  period <- length(seasons_of(lifetime))
  if (!stats::is.ts(y) || stats::frequency(y) != period) {
    return(1)
  }
  round(stats::tsp(y)[1] * period) %% period + 1
}

draw_counts <- function(model, n, shift = NULL, delay = NULL, units = FALSE,
                        season = 1) {
  layout <- unit_groups(model, n, units)
  y <- if (has_hazards(model$lifetime)) {
    draw_by_ages(model, layout, shift, delay)
  } else {
    draw_by_cohorts(model$lifetime, layout, delay, season)
  }
  if (units) colnames(y) <- sprintf("unit_%d", seq_len(ncol(y)))
  y
}

# Units that are counted at exactly the same times can be drawn together.
unit_groups <- function(model, n, units) {
  counted <- if (!is_bounded(model)) as.double(counted_law(model, "r", n))
  most <- max(counted %||% model$size, 1)
  if (most > most_size) {
    abort(
      "too_large", big_number(most), " units were to be counted at once, ",
      "which is over the range of an integer. Use a smaller `size`.",
      argument = "size"
    )
  }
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
  if (n * length(groups) > 1e10) {
    abort(
      "too_large", "`n` = ", n, " points with this unbounded marginal need ",
      big_number(n * length(groups)), " draws, and the limit is 1e+10. ",
      "Use a smaller `n` or `size`.",
      argument = "n"
    )
  }
  list(n = n, groups = groups, counted = counted, separate = units)
}

# The layout has the sizes, so the chain is that of one unit.
draw_by_ages <- function(model, layout, shift, delay) {
  chain <- replace(chain_of(model, shift[1]), "size", 1)
  if (is.null(delay)) {
    chain$start <- .Call(C_draw_start, chain) %||% stop_slow_mixing()
  } else {
    delay <- hazards_of_pmf(delay, 0)
  }
  if (model$shock > 0) {
    shift <- (shift %||% 0) + model$shock * stats::rnorm(layout$n)
  }
  chain[c("shock", "shift")] <- list(0, shift)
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
