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
  if (missing(n) && length(model$size) > 1) n <- length(model$size)
  n <- check_count(n, "n", 1)
  check_cells(n, "n", paste0("`n` = ", n, " points"))
  period <- model_period(model)
  frequency <- if (missing(frequency)) {
    period
  } else {
    check_positive(frequency, "frequency", 1e9)
  }
  start <- check_numbers(start, "start", -1e12, 1e12)
  if (length(start) > 2) stop_argument("start", start, "one or two numbers")
  first <- stats::ts(0, start = start, frequency = frequency)
  path <- path_over(source, n, "n")
  y <- draw_counts(
    path$model, n, path$shift, check_delay(delay), check_flag(units, "units"),
    season_of(first, period)
  )
  series_from(y, stats::tsp(first)[1], frequency)
}

#' @rdname renewal_sim
#' @export
simulate.renewal_model <- function(object, nsim = 1, seed = NULL, n = 100,
                                   ...) {
  settings <- function(start, frequency, delay, ...) check_no_dots(...)
  settings(...)
  size <- check_model(object, "object")$size
  if (missing(n) && length(size) > 1) n <- length(size)
  replicate_series(nsim, seed, n, function() renewal_sim(object, n, ...))
}

#' @rdname renewal_sim
#' @export
simulate.renewal_fit <- function(object, nsim = 1, seed = NULL,
                                 n = length(object$y), ...) {
  check_no_dots(...)
  object <- check_fit(object, "object")
  times <- stats::tsp(object$y)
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
