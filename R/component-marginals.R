# The marginals that can be fitted; the distributions of their models are in
# `marginal_distributions`. `size` chooses between the first three.
#   noun          what a fit calls its counts;
#   parameters    the kind of each coefficient of its own;
#   needs         what it asks of an estimator;
#   chain         whether its units form the age chain;
#   frozen        if it has only the frozen start, why, in words;
#   lifetime      the component that replaces the lifetime of hazards;
#   distribution  its entry of `marginal_distributions`, if of another name;
#   link          the scale on which covariates act, as a family from stats;
#   ratios        what their exponentials are called, at order 0 and above;
#   within        the marginals that hold it as a limit;
#   wider         what to try if the counts vary more than it allows;
#   start         starts for its coefficients, other than `size`;
#   scaled        a coefficient that is searched as a multiple of a function of
#                 the hazards, because the data fix the mean count far better.
marginal_component <- function(noun, parameters = NULL, needs = NULL,
                               chain = FALSE, within = NULL, wider = NULL,
                               start = function(moments) NULL, scaled = NULL,
                               frozen = NULL, lifetime = NULL,
                               distribution = NULL, link = stats::quasibinomial,
                               ratios = c("Odds ratio", "Hazard odds ratio")) {
  as.list(environment())
}

# An estimated size grows without bound as the last hazard falls, so that stops
# where the size is still one that a model can have.
size_as_mean <- list(
  name = "size", factor = function(hazard) mean_of_hazards(hazard),
  least_hazard = function(mean_count) min(max(1e-6, 1e-8 * mean_count), 0.5)
)

open_remedy <- "`size = Inf` with `shock = \"gamma\"` and `feedback = TRUE`"

marginal_components <- list(
  binomial = marginal_component("count", chain = TRUE),
  varying = marginal_component(
    "count",
    chain = TRUE, needs = "frozen", frozen = "a total that varies",
    distribution = "binomial"
  ),
  open = marginal_component(
    "count", chain = TRUE, needs = "open", frozen = "no total",
    lifetime = "defective", link = stats::quasipoisson,
    ratios = c("Rate ratio", "Arrival rate ratio"),
    scaled = list(
      name = "arrivals", factor = function(hazard) prod(1 - hazard),
      log_slopes = function(hazard) -1 / (1 - hazard)
    )
  ),
  poisson = marginal_component(
    "Poisson count",
    parameters = c(size = "size"), needs = "unbounded", within = "negbin",
    wider = paste0(open_remedy, ", or `marginal = \"negbin\"`"),
    scaled = size_as_mean
  ),
  negbin = marginal_component(
    "negative binomial count",
    parameters = c(size = "size", dispersion = "dispersion"),
    needs = "unbounded", wider = open_remedy,
    start = function(moments) {
      excess <- max(moments$variance - moments$mean, moments$mean / 20)
      c(dispersion = moments$mean^2 / excess)
    },
    scaled = size_as_mean
  )
)
