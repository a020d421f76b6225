#' Lifetimes given by hazards or probabilities
#'
#' A lifetime is the number of steps, 1, 2, ..., from one renewal of a unit to
#' its next. These two constructors give the lifetimes of *order* p, whose
#' hazard is constant after p steps. Their series have an ARMA(p, p - 1)
#' autocorrelation at most, and an exact likelihood.
#'
#' The hazard \eqn{h_j} is the chance that a unit renews j steps after its last
#' renewal, given that it has not done so sooner. At order 0 the counts are
#' independent, and at order 1 they form the binomial AR(1) series with lag-1
#' autocorrelation \eqn{h_1 - h_2}.
#'
#' @param hazard The hazards \eqn{h_1, \dots, h_{p+1}}, each from 0 to 1. The
#'   last holds at all later ages and must be positive.
#' @param prob The probabilities \eqn{f_1, \dots, f_k} of lifetimes 1 to k.
#' @param ratio The ratio, from 0 to below 1, of each later probability to the
#'   one before. All the probabilities must sum to 1, to within `1.5e-8`.
#' @return An object of class `renewal_lifetime`, with `print()`, `summary()`,
#'   `plot()` and `mean()` methods.
#' @family lifetimes
#' @examples
#' life <- lifetime_hazard(c(0.2, 0.75, 0.3))
#' life
#' mean(life)
#'
#' # The same lifetime
#' lifetime_pmf(c(0.2, 0.6, 0.06), ratio = 0.7)
#' @export
lifetime_hazard <- function(hazard) {
  hazard <- check_numbers(hazard, "hazard", 0, 1)
  if (hazard[length(hazard)] < 1e-150) {
    abort(
      "argument", "The last value of `hazard` is ", hazard[length(hazard)],
      ", and it holds for ever, so the mean lifetime would be infinite. Make ",
      "it positive (at least 1e-150).", argument = "hazard"
    )
  }
  new_lifetime("hazard", hazard = hazard)
}

#' @rdname lifetime_hazard
#' @export
lifetime_pmf <- function(prob, ratio = 0) {
  prob <- check_numbers(prob, "prob", 0, 1)
  ratio <- check_number(ratio, "ratio", 0, 1, open = c(FALSE, TRUE))
  k <- length(prob)
  check_total(
    sum(prob[-k]) + prob[k] / (1 - ratio), "prob",
    if (ratio > 0) {
      paste0("`prob` and its tail with `ratio` = ", ratio)
    } else {
      "`prob`"
    }
  )
  new_lifetime("hazard", hazard = hazards_of_pmf(prob, ratio))
}

#' Parametric lifetimes
#'
#' Families with two parameters. The hazard of the first two rises with age if
#' `shape` is above 1, which makes the series negatively correlated, and falls
#' if it is below.
#'
#' * `lifetime_nbinom()`: L - 1 is negative binomial with size `shape`. For
#'   whole `shape` the generating function is rational, so there is an ARMA
#'   form.
#' * `lifetime_weibull()`: \eqn{P(L > n) = \exp(-(n / scale)^{shape})}.
#' * `lifetime_pareto()`: \eqn{P(L > n) = (1 + n / scale)^{-shape}}. The mean
#'   is finite for `shape` above 1. Up to 2 the variance is infinite, and the
#'   series has long memory: its autocorrelation falls as
#'   \eqn{h^{1 - shape}}.
#'
#' @param shape A positive number: at most 10,000, and at least 0.02 for the
#'   Weibull.
#' @param mean The mean lifetime, at least 1.
#' @param scale A positive number.
#' @inherit lifetime_hazard return
#' @family lifetimes
#' @examples
#' lifetime_nbinom(shape = 3, mean = 4)
#' plot(lifetime_weibull(shape = 2, scale = 5))
#' summary(lifetime_pareto(shape = 1.5))
#' @export
lifetime_nbinom <- function(shape, mean) {
  shape <- check_number(shape, "shape", 1e-8, 1e4)
  mean <- check_number(mean, "mean", 1, 1e15)
  new_lifetime("nbinom",
    shape = shape, mean = mean,
    hazard = if (shape == 1 || mean == 1) 1 / mean
  )
}

#' @rdname lifetime_nbinom
#' @export
lifetime_weibull <- function(shape, scale = 1) {
  shape <- check_number(shape, "shape", 0.02, 1e4)
  scale <- check_number(scale, "scale", 1e-15, 1e15)
  new_lifetime("weibull",
    shape = shape, scale = scale,
    hazard = if (shape == 1) -expm1(-1 / scale)
  )
}

#' @rdname lifetime_nbinom
#' @export
lifetime_pareto <- function(shape, scale = 1) {
  shape <- check_positive(shape, "shape", 1e4)
  if (shape <= 1) {
    abort(
      "no_lifetime", "With `shape` = ", shape, " the mean lifetime is ",
      "infinite, so there is no stationary series. Use a `shape` above 1.",
      argument = "shape"
    )
  }
  new_lifetime("pareto",
    shape = shape, scale = check_number(scale, "scale", 1e-15, 1e15)
  )
}

#' Lifetimes that depend on the season
#'
#' A unit that renews in season s draws its next lifetime from
#' `lifetimes[[s]]`, as in Fralix, Livsey and Lund's periodic renewal series.
#' The process starts in periodic equilibrium, so each season has its own mean
#' and autocovariances, the same in every cycle.
#'
#' A model with such a lifetime works with [renewal_sim()], [drenewal()],
#' [renewal_acf()] and `mean()`, which gives the seasonal means. To fit one,
#' use `lifetime = "periodic"` in [renewal_fit()].
#'
#' @param lifetimes A list of lifetimes, one for each of up to 1,000 seasons.
#' @return An object of class `renewal_lifetime`. Its `lifetimes` are those
#'   given, and its `rates` are the chances that a unit renews in each season.
#' @family lifetimes
#' @examples
#' life <- lifetime_periodic(list(
#'   lifetime_hazard(c(0.8, 0.5)), lifetime_hazard(c(0.2, 0.3)),
#'   lifetime_weibull(2, 3)
#' ))
#' model <- renewal_model(life, size = 20)
#' mean(model)
#' renewal_acf(model, lag.max = 3)
#' renewal_sim(model, 9)
#' @export
lifetime_periodic <- function(lifetimes) {
  wanted <- paste("a list of 1 to", most_degree, "lifetimes, one a season")
  if (missing(lifetimes)) stop_missing("lifetimes", wanted)
  if (!is.list(lifetimes) || is.object(lifetimes) ||
    !length(lifetimes) %in% seq_len(most_degree)) {
    stop_argument("lifetimes", lifetimes, wanted)
  }
  for (s in seq_along(lifetimes)) {
    lifetimes[[s]] <- check_lifetime(
      lifetimes[[s]], paste0("lifetimes[[", s, "]]"), FALSE
    )
  }
  found <- .Call(C_rates, lifetimes)
  if (found$status != 0) {
    abort("no_lifetime", c(
      paste(
        "These `lifetimes` have more than one periodic equilibrium, because",
        "some seasons never lead to others. Let a lifetime of 1 be possible."
      ),
      paste(
        "One of the `lifetimes` has a tail too long to sum by season.",
        "Give it by its hazards, or shorten its mean."
      )
    )[found$status], argument = "lifetimes")
  }
  new_lifetime("periodic", lifetimes = lifetimes, rates = pmin(found$rates, 1))
}

# What every lifetime has, whatever its family.

# A lifetime of any family has `hazard` if its hazard is constant after a time,
# and is then handled as a lifetime of hazards.
new_lifetime <- function(family, ...) {
  life <- list(family = family, ...)
  new_object(life[lengths(life) > 0], "renewal_lifetime")
}

# Each family's `words`, and its Hurst exponent if it can have long memory.
lifetime_families <- list(
  hazard = list(words = function(life, digits) {
    paste0(
      "order ", length(life$hazard) - 1, ", with hazard",
      if (length(life$hazard) > 1) "s", " ", few(life$hazard, digits),
      if (length(life$hazard) > 1) " (the last continues)"
    )
  }),
  rational = list(words = function(life, digits) {
    paste0(
      "rational, with numerator (", few(life$numerator, digits),
      ") and denominator (", few(life$denominator, digits), ")"
    )
  }),
  nbinom = list(words = function(life, digits) {
    shape_words("negative binomial", life, "mean", digits)
  }),
  weibull = list(words = function(life, digits) {
    shape_words("Weibull", life, "scale", digits)
  }),
  pareto = list(
    words = function(life, digits) shape_words("Pareto", life, "scale", digits),
    hurst = function(life) max((3 - life$shape) / 2, 0.5)
  ),
  periodic = list(words = function(life, digits) {
    paste("periodic, with", length(life$lifetimes), "seasons")
  })
)

shape_words <- function(family, life, other, digits) {
  paste0(
    family, " with shape ", number(life$shape, digits), " and ", other, " ",
    number(life[[other]], digits)
  )
}

check_lifetime <- function(lifetime, name = "lifetime", periodic = TRUE) {
  if (!missing(lifetime)) lifetime <- lifetime_within(lifetime, name)
  lifetime <- check_object(
    lifetime, name, "renewal_lifetime",
    "a lifetime, as from `lifetime_hazard()`"
  )
  check_parts(c(family = is_one_of(lifetime$family, names(lifetime_families))))
  if (!is_periodic(lifetime)) {
    # Reading it in C checks the rest.
    lifetime_values(lifetime, "log_survival", 0)
  } else if (periodic) {
    seasons <- lifetime$lifetimes
    check_parts(c(
      lifetimes = is.list(seasons) && length(seasons) > 0,
      rates = is.double(lifetime$rates) &&
        length(lifetime$rates) == length(seasons) &&
        isTRUE(all(lifetime$rates >= 0 & lifetime$rates <= 1))
    ))
    lifetime$lifetimes <- lapply(seasons, check_lifetime, periodic = FALSE)
  } else {
    stop_unsupported(
      "`", name, "` is periodic, so its distribution differs by season. ",
      "Take one season's with `", name, "$lifetimes[[season]]`."
    )
  }
  lifetime
}

# The lifetime of a model or a fit. Anything else is returned as it is.
lifetime_within <- function(x, name) {
  model <- if (inherits(x, "renewal_fit")) x[["model"]] else x
  if (!inherits(model, "renewal_model")) {
    return(x)
  }
  model[["lifetime"]] %||% stop_unsupported(
    "`", name, "` has no total, so a unit may never renew and there is no ",
    "proper lifetime. Its hazards are in `", name,
    if (inherits(x, "renewal_fit")) "$model", "$hazard`."
  )
}

is_periodic <- function(lifetime) {
  identical(lifetime$family, "periodic")
}

has_hazards <- function(lifetime) {
  !is.null(lifetime$hazard)
}

lifetime_values <- function(lifetime, what, x) {
  kinds <- c("log_pmf", "log_survival", "hazard", "quantile")
  .Call(C_lifetime_values, lifetime, match(what, kinds) - 1L, as.double(x))
}

# The mean, the variance, and the greatest common divisors of the possible
# lifetimes (`span`) and of their differences (`gap`).
lifetime_facts <- function(lifetime) {
  .Call(C_lifetime_facts, lifetime)
}

# A stationary lifetime has one season.
seasons_of <- function(lifetime) {
  if (is_periodic(lifetime)) lifetime$lifetimes else list(lifetime)
}

# The chance of a renewal in each season.
renewal_rates <- function(lifetime) {
  if (is_periodic(lifetime)) {
    lifetime$rates
  } else {
    1 / lifetime_facts(lifetime)$mean
  }
}

# The seasons of `count` times, the first being in season `first`.
seasons_from <- function(first, count, period) {
  (first + seq_len(count) - 2) %% period + 1
}

check_season <- function(season, lifetime) {
  check_count(season, "season", 1, length(seasons_of(lifetime)))
}

# Tables of log P(wait = k) and log P(wait > k) for k below `terms`: a column
# for a lifetime begun in each season from `season` on, and a last one for the
# first renewal in equilibrium.
wait_tables <- function(lifetime, terms, season = 1) {
  lives <- seasons_of(lifetime)
  check_cells(terms * (length(lives) + 1), "n", "The lifetime's tables")
  turn <- seasons_from(season, length(lives), length(lives))
  .Call(C_waits, lives[turn], renewal_rates(lifetime)[turn], terms)
}

lifetime_words <- function(life, digits = 4) {
  lifetime_families[[life$family]]$words(life, digits)
}

# NULL for a family that cannot have long memory.
hurst_exponent <- function(lifetime) {
  hurst <- lifetime_families[[lifetime$family]]$hurst
  if (!is.null(hurst)) hurst(lifetime)
}

check_total <- function(total, name, what, slack = 0) {
  if (!isTRUE(abs(total - 1) <= 1.5e-8 + slack)) {
    abort(
      "no_lifetime", "The probabilities from ", what, " total ",
      number(total, 10), ", not 1. Divide `", name, "` by that total.",
      argument = name
    )
  }
}

# Survival is summed from the far end, where it is smallest.
hazards_of_pmf <- function(prob, ratio) {
  k <- length(prob)
  reached <- rev(cumsum(c(prob[k] / (1 - ratio), rev(prob[-k]))))
  pmin(prob / reached, 1)[reached > 0]
}
