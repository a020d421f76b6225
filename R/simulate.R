#' Simulate a count series
#'
#' `renewal_sim()` draws one series from the model's own start, with no burn-in.
#' `simulate()` draws several; or, for a fit with `n.ahead` or `newdata`, future
#' paths given the data. All follow [set.seed()].
#'
#' For a lifetime of hazards each step takes one binomial draw for each age, so
#' a million units cost little more than ten. Other lifetimes are drawn whole,
#' with no truncation of their tails or of the equilibrium delay's.
#'
#' A fit is simulated with its own covariates and offset, so for at most the
#' length of its data; harmonics continue for any length. Future paths start
#' from the filtered state, and are as exact as the engine that
#' [predict.renewal_fit()] names for one step. They leave out the uncertainty in
#' the coefficients. With a random level, future paths keep the series' own
#' level, and any other simulated series draws a new one.
#'
#' @param model,object A model or a fit.
#' @param n The length of the series. By default that of a fit's data, or of a
#'   model's `size` or an `offset` if that is a vector.
#' @param offset What to add at each time to the logit hazards, or with no total
#'   to the log arrivals. It gives a model covariates or an intervention, as
#'   `x %*% beta`. A fit's own are kept too.
#' @param start,frequency As in [stats::ts()]. For a periodic lifetime,
#'   `frequency` defaults to its period, and `start = c(year, season)` then sets
#'   the first season; with another frequency the first season is 1.
#' @param delay When each unit first renews: `"stationary"` for equilibrium;
#'   `"none"` for the first point, whose count is then `size`; or the
#'   probabilities \eqn{b_0, b_1, \dots} of the first, second, ... point. This
#'   and `units` need a model with the stationary start.
#' @param units If `TRUE`, return each unit's own 0/1 series. With an unbounded
#'   marginal, a unit is 0 at the times when it is not counted.
#' @param n.ahead,newdata,size The future, as for [predict.renewal_fit()].
#' @param nsim The number of series.
#' @param seed `NULL`, or a seed for this call alone, as in [stats::simulate()].
#' @param ... For a model, further arguments of `renewal_sim()` other than
#'   `units`.
#' @return `renewal_sim()` gives an integer `ts`, with a column for each unit
#'   if `units = TRUE`. `simulate()` gives a data frame of `nsim` such series,
#'   which for a fit with a key follow the key and the `index` or `time`.
#' @examples
#' set.seed(1)
#' model <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), size = 10)
#' renewal_sim(model, 24, start = 2020, frequency = 12)
#' renewal_sim(model, 5, delay = "none", units = TRUE)
#' simulate(model, nsim = 3, n = 5, seed = 1)
#'
#' # The arrivals halve after a year
#' renewal_sim(renewal_open(20, 0.3), offset = rep(c(0, log(0.5)), each = 12))
#'
#' fit <- renewal_fit(discoveries, size = Inf, latent = TRUE, order = 0)
#' paths <- simulate(fit, nsim = 1000, n.ahead = 10)
#' mean(vapply(paths, max, 0) >= 6) # some year with six or more
#' @export
renewal_sim <- function(model, n, start = 1, frequency = 1,
                        delay = "stationary", units = FALSE, offset = NULL) {
  source <- if (!missing(model)) model
  model <- as_model(model)
  own <- implied_length(model, offset)
  if (missing(n) && !is.null(own)) n <- own
  n <- check_length(n)
  period <- model_period(model)
  frequency <- if (missing(frequency)) {
    period
  } else {
    check_positive(frequency, "frequency", 1e9)
  }
  start <- check_numbers(start, "start", -1e12, 1e12)
  if (length(start) > 2) stop_argument("start", start, "one or two numbers")
  first <- stats::ts(0, start = start, frequency = frequency)
  model_data <- model_data_over(source, n, "n")
  eta <- with_offset(model_data, offset, n)
  y <- draw_counts(
    model_data$model, n, eta, check_delay(delay), check_flag(units, "units"),
    first_season(first, period)
  )
  series_from(y, stats::tsp(first)[1], frequency)
}

# The length that a model's totals or an offset imply, or NULL.
implied_length <- function(model, offset) {
  Find(function(n) n > 1, c(length(model$size), length(offset)))
}

# The linear predictor, with the user's offset added.
with_offset <- function(model_data, offset, n) {
  if (is.null(offset)) {
    return(model_data$eta)
  }
  if (!length(check_numbers(offset, "offset")) %in% c(1, n)) {
    stop_argument(
      "offset", offset,
      paste("one number, or one for each of", counted(n, "time"))
    )
  }
  if (is.null(chain_hazards(model_data$model))) {
    stop_unsupported(
      "`offset` moves the hazards, and this lifetime has no finite set of ",
      "them. Use `lifetime_hazard()`."
    )
  }
  check_eta((model_data$eta %||% 0) + rep_len(as.double(offset), n), "offset")
}

#' @rdname renewal_sim
#' @export
simulate.renewal_model <- function(object, nsim = 1, seed = NULL, n = 100,
                                   ...) {
  offset_of <- function(start, frequency, delay, offset = NULL, ...) {
    check_no_dots(...)
    offset
  }
  own <- implied_length(check_model(object, "object"), offset_of(...))
  if (missing(n)) n <- own %||% n
  nsim <- check_count(nsim, "nsim", 1, 1e6)
  check_cells(nsim * check_count(n, "n", 1), "nsim", "`nsim` series of `n`")
  with_simulation_seed(seed, {
    paths <- lapply(seq_len(nsim), function(i) renewal_sim(object, n, ...))
    list2DF(numbered(paths, "sim_"))
  })
}

#' @rdname renewal_sim
#' @export
simulate.renewal_fit <- function(object, nsim = 1, seed = NULL,
                                 n = length(object$y), ..., n.ahead = NULL,
                                 newdata = NULL, size = NULL) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  ahead <- length(c(n.ahead, newdata, size)) > 0
  simulate_fit(
    fit, nsim, seed, if (!missing(n)) n, n.ahead, newdata, size,
    if (ahead) fit$draws
  )
}

# With `draws` of the coefficients, each path has one of those.
simulate_fit <- function(fit, nsim, seed, n, n.ahead, newdata, size,
                         draws = NULL) {
  nsim <- check_count(nsim, "nsim", 1, 1e6)
  ahead <- !all(is.null(n.ahead), is.null(newdata), is.null(size))
  if (!is.null(n) && (ahead || is_keyed(fit))) {
    stop_argument(
      "n", n, "left out with a key, or for paths ahead", "Use `n.ahead`."
    )
  }
  if (!ahead) check_exogenous(fit, "Simulating the data's own times")
  series <- if (ahead) {
    fit_series_ahead(fit, if (!is.null(n.ahead)) list(n.ahead), newdata, size)
  } else if (is_keyed(fit)) {
    fit$series
  } else {
    list(
      list(y = series_like(integer(check_length(n %||% length(fit$y))), fit$y))
    )
  }
  check_cells(nsim * sum(series_lengths(series)), "nsim", "The simulated paths")
  draw <- function(fit, count) {
    bind_rows(lapply(series, function(one) {
      if (ahead) {
        return(draw_ahead(fit, one, count))
      }
      if (is_keyed(fit)) {
        return(draw_again(one, fit, count))
      }
      draw_copies(model_data_over(fit, length(one$y), "n"), count)
    }))
  }
  with_simulation_seed(seed, paths_table(
    fit, series,
    if (is.null(draws)) draw(fit, nsim) else draw_each(fit, draws, nsim, draw)
  ))
}

# Every draw is used before any is used again.
draw_each <- function(fit, draws, nsim, draw) {
  counts <- tabulate(rep_len(sample.int(nrow(draws)), nsim), nrow(draws))
  fits <- draw_fits(fit, draws[counts > 0, , drop = FALSE])
  paths <- do.call(cbind, Map(draw, fits, counts[counts > 0]))
  paths[, sample.int(nsim), drop = FALSE]
}

draw_again <- function(series, fit, nsim) {
  draw_copies(fit_model_data(fit, list(series))[[1]], nsim)
}

draw_copies <- function(model_data, nsim) {
  matrix(replicate(nsim, draw_like(model_data)), ncol = nsim)
}

# Counts are integers wherever those can hold them.
path_columns <- function(draws) {
  if (max(draws) <= .Machine$integer.max) storage.mode(draws) <- "integer"
  columns <- lapply(seq_len(ncol(draws)), function(j) draws[, j])
  numbered(columns, "sim_")
}

paths_table <- function(fit, series, draws) {
  columns <- path_columns(draws)
  if (is_keyed(fit)) {
    return(long_table(series, columns))
  }
  table <- list2DF(lapply(columns, series_like, series[[1]]$y))
  if (!is.null(series[[1]]$index)) {
    rownames(table) <- index_labels(series[[1]]$index)
  }
  table
}

check_length <- function(n) {
  n <- check_count(n, "n", 1)
  check_cells(n, "n", paste0("`n` = ", n, " points"))
  n
}

# As the methods of stats::simulate() do, the result records how to repeat it.
with_simulation_seed <- function(seed, code) {
  if (is.null(seed)) {
    if (is.null(globalenv()[[".Random.seed"]])) stats::runif(1)
    state <- globalenv()[[".Random.seed"]]
    return(structure(code, seed = state))
  }
  most <- .Machine$integer.max
  result <- with_seed(check_count(seed, "seed", -most, most), code)
  structure(result, seed = structure(seed, kind = as.list(RNGkind())))
}
