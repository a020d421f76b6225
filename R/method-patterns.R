#' The joint distribution of nearby times
#'
#' `renewal_patterns()` lists the probability of every 0/1 pattern of one unit
#' over `width` consecutive times. Width 3 gives the eight trivariate Bernoulli
#' probabilities. `renewal_mgf()` gives the joint moment generating function of
#' the counts, \eqn{E \exp(s_1 Y_t + s_2 Y_{t-1} + \dots)}.
#'
#' @param lifetime A lifetime, or a model or fit that has one.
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
  lifetime <- check_lifetime(lifetime)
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
    "periodic"
  )
  log <- check_flag(log, "log")
  values <- check_numbers(s, "s", -1e100, 1e100)
  s <- matrix(values, if (is.matrix(s)) nrow(s) else 1)
  check_limit(ncol(s), 1e4, "times", "s", "`s`", "Use fewer.")
  waits <- wait_tables(
    model$lifetime, ncol(s), earlier_season(season, ncol(s), model$lifetime)
  )
  unknown <- matrix(NA_integer_, 1, ncol(s))
  value <- model$size * apply(s, 1, function(row) {
    .Call(C_single, waits, unknown, rev(row))
  })
  if (log) value else exp(value)
}
