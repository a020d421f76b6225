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
