# The distributions of the number of units that are counted. An entry has:
#   bounded       whether `size` bounds the counts;
#   dispersed     whether it takes a `dispersion`;
#   check_size    the check on a model's `size`;
#   distribution  a d, p, q or r function's value for the count, given the
#                 renewal probability `rate`;
#   words         how a model's print describes it.
marginal_distributions <- list(
  binomial = list(
    bounded = TRUE, dispersed = FALSE,
    check_size = function(size) check_total_units(size),
    distribution = function(model, what, x, rate, ...) {
      stats_distribution(what, "binom")(x, model$size, rate, ...)
    },
    words = function(model, digits) {
      paste("counts out of", size_words(model$size))
    }
  ),
  poisson = list(
    bounded = FALSE, dispersed = FALSE,
    check_size = function(size) check_positive(size, "size", most_mean_size),
    distribution = function(model, what, x, rate, ...) {
      stats_distribution(what, "pois")(x, model$size * rate, ...)
    },
    words = function(model, digits) {
      paste(
        "Poisson counts, from", number(model$size, digits), "units on average"
      )
    }
  ),
  negbin = list(
    bounded = FALSE, dispersed = TRUE,
    check_size = function(size) check_positive(size, "size", most_mean_size),
    distribution = function(model, what, x, rate, ...) {
      stats_distribution(what, "nbinom")(
        x, model$dispersion, mu = model$size * rate, ...
      )
    },
    words = function(model, digits) {
      paste0(
        "negative binomial counts with dispersion ",
        number(model$dispersion, digits), ", from ", number(model$size, digits),
        " units on average"
      )
    }
  ),
  # No total: the limit of many units, of which a Poisson number arrive.
  open = list(
    bounded = FALSE, dispersed = FALSE,
    distribution = function(model, what, x, rate, ...) {
      stats_distribution(what, "pois")(x, open_mean(model), ...)
    },
    words = function(model, digits) {
      paste(
        "counts with no total, from", number(model$arrivals, digits),
        "arrivals a step"
      )
    }
  )
)

# The values of the argument `marginal`.
marginals <- c("binomial", "poisson", "negbin")

# A random number of units with this mean still fits in an integer.
most_mean_size <- 1e9

# One total, or one for each time. A constant vector still fixes the length.
check_total_units <- function(size) {
  if (!missing(size) && identical(size, Inf)) {
    stop_argument("size", size, "finite", "For no total, use `renewal_open()`.")
  }
  if (missing(size) || length(size) < 2) {
    return(check_count(size, "size", 1, most_size))
  }
  values <- check_numbers(size, "size", 0, most_size)
  if (!all(is_whole(values))) stop_argument("size", size, "whole numbers")
  round(values)
}

size_words <- function(size) {
  limits <- vapply(unique(range(size)), big_number, "")
  paste(limits, collapse = " to ")
}

is_open <- function(model) {
  !is.null(model$arrivals)
}

# With constant rates and no effects, the counts are Poisson with this mean.
open_mean <- function(model) {
  model$arrivals / prod(1 - model$hazard)
}

stats_distribution <- function(what, family) {
  getExportedValue("stats", paste0(what, family))
}

is_bounded <- function(model) {
  marginal_distributions[[model$marginal]]$bounded
}

# The distribution of the number of units counted, or of the count itself if
# `rate` is the renewal probability. `what` is "d", "p", "q" or "r".
counted_distribution <- function(model, what, x, rate = 1, ...) {
  marginal_distributions[[model$marginal]]$distribution(
    model, what, x, rate, ...
  )
}

# The variance of the number of units counted, and how many are counted at both
# of two times, on average.
counted_moments <- function(model) {
  if (is_bounded(model)) {
    return(list(variance = 0, overlap = model$size))
  }
  dispersion <- model$dispersion %||% Inf
  list(
    variance = model$size + model$size^2 / dispersion,
    overlap = .Call(C_overlap, model$size, dispersion)
  )
}
