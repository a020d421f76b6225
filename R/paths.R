#' The probability of a path
#'
#' The exact probability that a model gives to consecutive counts. Three counts
#' give the trivariate binomial law.
#'
#' The counts are not a Markov chain beyond order 1, but the numbers of units
#' of each age are, so those are filtered. States of negligible probability are
#' dropped, and a backward pass estimates what that cost. If it could exceed
#' `1e-9` in the log probability, the filter runs again and drops less, in the
#' end nothing, on logarithms. Only an impossible path has probability 0 with
#' `log = TRUE`.
#'
#' @section Limits:
#' With `size` M and order p the filter has S = `choose(M + p, p)` states. It
#' refuses, before allocating, more than 2.5 million states, 1 GB a step, or
#' 5e10 operations a step. Those are counted as \eqn{S (M + p^2)}, times
#' \eqn{200 + 100 \sqrt{M}} under a shock. The largest sizes are:
#'
#' | Order | 1 | 2 | 3 | 4 | 5 | 10 |
#' | --- | --- | --- | --- | --- | --- | --- |
#' | No shock | 223,605 | 2,234 | 244 | 85 | 46 | 13 |
#' | Shock | 2,973 | 360 | 119 | 60 | 38 | 12 |
#'
#' Order 0 has no limit. A path of n points from any lifetime counts as order
#' n - 1 if that is less, and up to three observed points may have a size of
#' 100,000. At size 1, every lifetime and length works. A periodic lifetime of
#' hazards counts as its highest order (2 at least), plus the period less one
#' if the last hazards differ.
#'
#' @param y A series of counts, in any form that [renewal_fit()] takes, or a
#'   plain matrix with one path a row. `NA` is summed out.
#' @param model A binomial model, or a fit. A fit's covariates apply from the
#'   first point.
#' @param log Whether to return the logarithm.
#' @param season For a periodic lifetime, the season of the first point. By
#'   default that of a `ts` with the same period, and otherwise 1.
#' @return One probability a path. A count below 0 or above `size` makes it 0.
#' @seealso [renewal_patterns()] for one unit.
#' @examples
#' model <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), size = 5)
#' drenewal(c(2, 1, 3), model)
#' drenewal(c(2, 1, NA, 3, 0, 4, 2), model, log = TRUE)
#'
#' # All paths of length 3
#' sum(drenewal(as.matrix(expand.grid(0:5, 0:5, 0:5)), model))
#' @export
drenewal <- function(y, model, log = FALSE, season = NULL) {
  source <- if (!missing(model)) model
  model <- require_model(
    as_model(model), "drenewal",
    shock = TRUE, periodic = TRUE
  )
  log <- check_flag(log, "log")
  if (missing(y)) stop_missing("y", "a series of counts")
  if (is.matrix(y) && !is.object(y) && ncol(y) > 0) {
    paths <- matrix(whole_values(y, "y"), nrow(y), ncol(y))
  } else {
    y <- as_series(y, "y")
    paths <- matrix(y, 1)
  }
  season <- check_season(season %||% season_of(y, model$lifetime), model$lifetime)
  possible <- rowSums(paths < 0 | paths > model$size, na.rm = TRUE) == 0
  value <- rep(-Inf, nrow(paths))
  if (any(possible)) {
    paths <- paths[possible, , drop = FALSE]
    storage.mode(paths) <- "integer"
    shift <- shift_over(source, ncol(paths), "y")
    value[possible] <- path_logs(model, paths, shift, season)
  }
  if (log) value else exp(value)
}

# The log probability of each row of an integer matrix.
path_logs <- function(model, paths, shift = NULL, season = 1) {
  # Missing counts at the end sum to one, as do those at a stationary start.
  seen <- which(colSums(!is.na(paths)) > 0)
  if (length(seen) == 0) {
    return(numeric(nrow(paths)))
  }
  kept <- seq.int(if (is.null(shift)) seen[1] else 1, max(seen))
  paths <- paths[, kept, drop = FALSE]
  season <- seasons_from(season + kept[1] - 1, 1, length(seasons_of(model$lifetime)))
  if (model$size == 1 && !has_hazards(model$lifetime)) {
    return(single_logs(model$lifetime, paths, season))
  }
  value <- .Call(C_paths, path_chain(model, paths, shift[kept], season), paths)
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

# The chain of lowest order that gives these paths' probabilities.
path_chain <- function(model, paths, shift, season) {
  life <- model$lifetime
  chain <- NULL
  if (has_hazards(life)) {
    chain <- chain_of(model, shift)
    chain$hazard <- distinct_hazards(chain$hazard)
  } else if (all(vapply(seasons_of(life), has_hazards, NA))) {
    chain <- periodic_chain(model, season)
  }
  order <- if (is.null(chain)) Inf else NROW(chain$hazard) - 1
  plain <- model$shock == 0 && is.null(shift)
  windowed <- plain && ncol(paths) - 1 < order
  brief <- plain && ncol(paths) <= 3 && model$size <= 1e5 && !anyNA(paths)
  if (!brief) {
    check_filter_limits(
      model$size, if (windowed) ncol(paths) - 1 else order, model$shock > 0,
      if (windowed) {
        paste(
          "With this lifetime a path of n points has order n - 1.",
          "Use a shorter path, or a lifetime of fewer hazards."
        )
      } else {
        paste(
          "Use a lower order, or the quasi-likelihood:",
          "`renewal_fit(method = \"gaussian\")`."
        )
      }
    )
  }
  if (windowed) window_chain(model, ncol(paths), season) else chain
}

#' The joint law of nearby times
#'
#' `renewal_patterns()` lists the probability of every 0/1 pattern of one unit
#' over `width` consecutive times. Width 3 gives the eight trivariate Bernoulli
#' probabilities. `renewal_mgf()` gives the joint moment generating function of
#' the counts, \eqn{E \exp(s_1 Y_t + s_2 Y_{t-1} + \dots)}.
#'
#' @param lifetime A lifetime.
#' @param width The number of times, from 1 to 20.
#' @param s A vector of up to 10,000 numbers, the first for the latest time, or
#'   a matrix with one such vector a row.
#' @param model A binomial model or fit, with no shock or covariates.
#' @param log Whether to return the logarithm.
#' @param season For a periodic lifetime, the season of time t.
#' @return `renewal_patterns()` gives a data frame with a row for each pattern:
#'   `x0` (time t), `x1` (time t - 1), ..., its probability `prob`, and
#'   `conditional`, the probability of `x0` given the rest (`NA` if the rest is
#'   impossible). `renewal_mgf()` gives one value for each vector in `s`.
#' @examples
#' life <- lifetime_hazard(c(0.2, 0.75, 0.3))
#' renewal_patterns(life)
#' renewal_mgf(c(0.1, -0.2, 0.3), renewal_model(life, size = 5))
#' @export
renewal_patterns <- function(lifetime, width = 3, season = 1) {
  check_lifetime(lifetime)
  width <- check_count(width, "width", 1, 20,
    remedy = "For longer patterns, use `drenewal()` with a model of size 1."
  )
  first <- earlier_season(season, width, lifetime)
  patterns <- expand.grid(rep(list(0:1), width), KEEP.OUT.ATTRS = FALSE)
  names(patterns) <- paste0("x", seq_len(width) - 1)
  logs <- single_logs(lifetime, as.matrix(rev(patterns)), first)
  other <- as.vector(matrix(logs, 2)[2:1, ])
  conditional <- stats::plogis(logs - other)
  patterns$prob <- exp(logs)
  patterns$conditional <- replace(conditional, is.nan(conditional), NA)
  patterns
}

earlier_season <- function(season, width, lifetime) {
  season <- check_season(season, lifetime)
  (season - width) %% length(seasons_of(lifetime)) + 1
}

#' @rdname renewal_patterns
#' @export
renewal_mgf <- function(s, model, log = FALSE, season = 1) {
  model <- require_model(
    as_model(model, "renewal_mgf"), "renewal_mgf",
    periodic = TRUE
  )
  log <- check_flag(log, "log")
  values <- check_numbers(s, "s", -1e100, 1e100)
  s <- matrix(values, if (is.matrix(s)) nrow(s) else 1)
  if (ncol(s) > 1e4) {
    abort(
      "too_large", "`s` covers ", ncol(s), " times, and the limit is 10,000. ",
      "Use fewer.",
      argument = "s"
    )
  }
  waits <- wait_tables(
    model$lifetime, ncol(s), earlier_season(season, ncol(s), model$lifetime)
  )
  unknown <- matrix(NA_integer_, 1, ncol(s))
  value <- model$size * apply(s, 1, function(row) {
    .Call(C_single, waits, unknown, rev(row))
  })
  if (log) value else exp(value)
}
