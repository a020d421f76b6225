#' The distribution of a lifetime
#'
#' Probabilities, distribution function, quantiles, random draws and hazards,
#' in the manner of R's other distributions. No tail is truncated.
#'
#' @param x,q Lifetimes. A value that is not a positive whole number has
#'   probability and hazard 0.
#' @param p Probabilities.
#' @param n The number of draws.
#' @param lifetime A lifetime that is not periodic, or a model or fit that has
#'   one. A fit's is that at its covariates' means, with no effects.
#' @param log,log.p Whether probabilities are logarithms.
#' @param lower.tail If `FALSE`, probabilities are \eqn{P(L > q)}.
#' @return A numeric vector; `NA` in gives `NA` out. `hlifetime()` is
#'   \eqn{P(L = x \mid L \ge x)}, and `NaN` at an age that no unit reaches.
#'   `rlifetime()` returns integers unless a draw is too large for one.
#' @family lifetimes
#' @examples
#' life <- lifetime_pareto(shape = 1.5)
#' dlifetime(1:3, life)
#' plifetime(1e6, life, lower.tail = FALSE)
#' qlifetime(c(0.5, 0.999), life)
#' hlifetime(1:3, life)
#' rlifetime(10, life)
#' @export
dlifetime <- function(x, lifetime, log = FALSE) {
  log <- check_flag(log, "log")
  value <- at_ages(x, lifetime, "log_pmf", -Inf)
  if (log) value else exp(value)
}

#' @rdname dlifetime
#' @export
plifetime <- function(q, lifetime, lower.tail = TRUE, log.p = FALSE) {
  value <- check_points(q, "q")
  lifetime <- check_lifetime(lifetime, periodic = FALSE)
  lower <- check_flag(lower.tail, "lower.tail")
  log.p <- check_flag(log.p, "log.p")
  finite <- is.finite(value)
  ages <- ifelse(is_whole(value), round(value), floor(value))[finite]
  value[is.infinite(value)] <- pmin(-value[is.infinite(value)], 0)
  value[finite] <- lifetime_values(lifetime, "log_survival", pmax(ages, 0))
  if (lower) {
    if (log.p) log_complement(value) else 0 - expm1(value)
  } else {
    if (log.p) value else exp(value)
  }
}

#' @rdname dlifetime
#' @export
qlifetime <- function(p, lifetime, lower.tail = TRUE, log.p = FALSE) {
  value <- check_points(p, "p")
  lifetime <- check_lifetime(lifetime, periodic = FALSE)
  lower <- check_flag(lower.tail, "lower.tail")
  log.p <- check_flag(log.p, "log.p")
  known <- !is.na(value)
  p <- value[known]
  bad <- if (log.p) p > 0 else p < 0 | p > 1
  if (any(bad)) {
    stop_argument("p", p[bad][1], if (log.p) "at most 0" else "from 0 to 1")
  }
  # The allowance keeps qlifetime(plifetime(x)) from passing x by rounding.
  logs <- if (log.p) p else log(p)
  slack <- 4 * .Machine$double.eps * (abs(logs) + !log.p)
  slack[!is.finite(logs) | logs == 0] <- 0
  upper <- if (lower) log_complement(logs - slack) else pmin(logs + slack, 0)
  value[known] <- lifetime_values(lifetime, "quantile", upper)
  value
}

#' @rdname dlifetime
#' @export
rlifetime <- function(n, lifetime) {
  n <- check_count(n, "n")
  check_cells(n, "n", "`n` draws")
  lifetime <- check_lifetime(lifetime, periodic = FALSE)
  # Two uniforms a draw, since one resolves a tail only to 2^-32.
  u <- matrix(stats::runif(2 * n), 2)
  upper <- log(floor(u[1, ] * 2^27) + u[2, ]) - 27 * log(2)
  draws <- lifetime_values(lifetime, "quantile", pmin(upper, 0))
  if (all(draws <= .Machine$integer.max)) as.integer(draws) else draws
}

#' @rdname dlifetime
#' @export
hlifetime <- function(x, lifetime) {
  at_ages(x, lifetime, "hazard", 0)
}

# Numbers or NA, as doubles that keep their names and dimensions.
check_points <- function(x, name) {
  if (missing(x)) stop_missing(name, "a numeric vector")
  if (!is_plain_number(x) && !(is.logical(x) && all(is.na(x)))) {
    stop_argument(name, x, "a numeric vector")
  }
  storage.mode(x) <- "double"
  x
}

at_ages <- function(x, lifetime, what, otherwise) {
  value <- check_points(x, "x")
  lifetime <- check_lifetime(lifetime, periodic = FALSE)
  inside <- is_whole(value) & round(value) >= 1
  ages <- round(value[inside])
  value[!is.na(value)] <- otherwise
  value[inside] <- lifetime_values(lifetime, what, ages)
  value
}

# log(1 - exp(x)) for x <= 0.
log_complement <- function(x) {
  ifelse(x > -log(2), log(-expm1(x)), log1p(-exp(x)))
}

#' Describe a lifetime
#'
#' @param x,object A lifetime.
#' @param ages The ages to draw; by default, those that hold most of the mass.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @return `mean()` gives the mean lifetime. `summary()` gives a list of the
#'   `mean`, the `variance`, the lattice `span` (the greatest common divisor of
#'   the possible lifetimes), `long_memory` (whether the variance is infinite)
#'   and the Hurst exponent `hurst` of the series. For a periodic lifetime each
#'   has one entry a season. `print()` and `plot()` return `x` invisibly.
#' @family lifetimes
#' @examples
#' life <- lifetime_nbinom(shape = 3, mean = 4)
#' mean(life)
#' summary(life)
#' plot(life)
#' @export
summary.renewal_lifetime <- function(object, ...) {
  check_no_dots(...)
  object <- check_lifetime(object, "object")
  lives <- seasons_of(object)
  facts <- lapply(lives, lifetime_facts)
  fact <- function(name) vapply(facts, `[[`, 0, name)
  structure(
    list(
      lifetime = object, mean = fact("mean"), variance = fact("variance"),
      span = fact("span"), long_memory = is.infinite(fact("variance")),
      hurst = vapply(lives, function(life) hurst_exponent(life) %||% 0.5, 0)
    ),
    class = "summary.renewal_lifetime"
  )
}

#' @rdname summary.renewal_lifetime
#' @export
mean.renewal_lifetime <- function(x, ...) {
  check_no_dots(...)
  lives <- seasons_of(check_lifetime(x, "x"))
  vapply(lives, function(life) lifetime_facts(life)$mean, 0)
}

#' @rdname summary.renewal_lifetime
#' @export
print.renewal_lifetime <- function(x, digits = 4, ...) {
  x <- check_lifetime(x, "x")
  say("Renewal lifetime: ", lifetime_words(x, digits), indent = 2)
  if (is_periodic(x)) {
    words <- vapply(x$lifetimes, lifetime_words, "", digits)
    writeLines(paste0("  ", format(seq_along(words)), ": ", words))
    say("Renewal probability by season: ", few(x$rates, digits), indent = 2)
  } else {
    say(
      "Mean ", number(mean(x), digits), ", so a unit renews with probability ",
      number(1 / mean(x), digits)
    )
  }
  invisible(x)
}

#' @export
print.summary.renewal_lifetime <- function(x, digits = 4, ...) {
  print(x$lifetime, digits = digits)
  say("Variance: ", few(x$variance, digits), indent = 2)
  say(
    "Lattice span: ", few(x$span, digits),
    if (all(x$span == 1)) " (not a lattice)", indent = 2
  )
  say("Long memory: ", if (any(x$long_memory)) {
    c("yes, with Hurst exponent ", number(max(x$hurst), digits))
  } else {
    "no"
  })
  invisible(x)
}

#' @rdname summary.renewal_lifetime
#' @export
plot.renewal_lifetime <- function(x, ages = NULL, ...) {
  x <- check_lifetime(x, "x")
  ages <- check_ages(ages, x)
  in_panels(2, {
    draw_lifetime(x, ages, dlifetime, "Probability", "Lifetime", ...)
    draw_hazard(x, ages, ...)
  })
  invisible(x)
}

check_ages <- function(ages, lifetime) {
  if (is.null(ages)) usual_ages(lifetime) else check_numbers(ages, "ages", 1)
}

usual_ages <- function(lifetime) {
  last <- max(vapply(seasons_of(lifetime), function(life) {
    usual <- min(qlifetime(0.99, life), 5 * qlifetime(0.75, life))
    max(usual, length(life$hazard) + 2, 5)
  }, 0))
  some_of(last, 200)
}

draw_hazard <- function(lifetime, ages, ..., heading = "Hazard") {
  draw_lifetime(lifetime, ages, hlifetime, "Chance of renewal", heading, ...)
}

draw_lifetime <- function(lifetime, ages, values, label, heading, ...) {
  draw_seasons(ages, by_season(lifetime, values, ages), list(
    xlab = "Steps since the last renewal", ylab = label, main = heading
  ), ...)
}

# A function of a lifetime at these ages, with a column for each season.
by_season <- function(lifetime, values, ages) {
  y <- vapply(seasons_of(lifetime), values, as.double(ages), x = ages)
  matrix(y, length(ages))
}
