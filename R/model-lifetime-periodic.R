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
