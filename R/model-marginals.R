# The laws of the number of units that are counted. An entry has:
#   bounded      whether `size` bounds the counts;
#   dispersed    whether it takes a `dispersion`;
#   check_size   the check on a model's `size`;
#   law          a d, p, q or r function's value for the count, given the
#                renewal probability `rate`;
#   words        how a model's print describes it.
marginal_laws <- list(
  binomial = list(
    bounded = TRUE, dispersed = FALSE,
    check_size = function(size) check_count(size, "size", 1, most_size),
    law = function(model, what, x, rate, ...) {
      stats_law(what, "binom")(x, model$size, rate, ...)
    },
    words = function(model, digits) {
      paste("counts out of", big_number(model$size))
    }
  ),
  poisson = list(
    bounded = FALSE, dispersed = FALSE,
    check_size = function(size) check_positive(size, "size", most_mean_size),
    law = function(model, what, x, rate, ...) {
      stats_law(what, "pois")(x, model$size * rate, ...)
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
    law = function(model, what, x, rate, ...) {
      stats_law(what, "nbinom")(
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
  )
)

# The values of the argument `marginal`.
marginals <- c("binomial", "poisson", "negbin")

# A random number of units with this mean still fits in an integer.
most_mean_size <- 1e9

stats_law <- function(what, family) {
  getExportedValue("stats", paste0(what, family))
}

is_bounded <- function(model) {
  marginal_laws[[model$marginal]]$bounded
}

# The law of the number of units counted, or of the count itself if `rate` is
# the renewal probability. `what` is "d", "p", "q" or "r".
counted_law <- function(model, what, x, rate = 1, ...) {
  marginal_laws[[model$marginal]]$law(model, what, x, rate, ...)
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
