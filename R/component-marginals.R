# The marginals that can be fitted; their laws are in `marginal_laws`.
#   noun          what a fit calls its counts;
#   parameters    the kind of each coefficient of its own;
#   needs         what it asks of an estimator;
#   chain         whether its units form the age chain;
#   within        the marginals that hold it as a limit;
#   wider         what to try if the counts vary more than it allows;
#   start         starts for its coefficients, other than `size`;
#   scaled        a coefficient that is searched as a multiple of a function of
#                 the hazards, because the data fix the mean count far better.
marginal_component <- function(noun, parameters = NULL, needs = NULL,
                               chain = FALSE, within = NULL, wider = NULL,
                               start = function(moments) NULL, scaled = NULL) {
  as.list(environment())
}

# An estimated size grows without bound as the last hazard falls, so that stops
# where the size is still one that a model can have.
size_as_mean <- list(
  name = "size", factor = function(hazard) mean_of_hazards(hazard),
  least_hazard = function(mean_count) min(max(1e-6, 1e-8 * mean_count), 0.5)
)

marginal_components <- list(
  binomial = marginal_component("count", chain = TRUE),
  poisson = marginal_component(
    "Poisson count",
    parameters = c(size = "size"), needs = "unbounded", within = "negbin",
    wider = "`marginal = \"negbin\"`", scaled = size_as_mean
  ),
  negbin = marginal_component(
    "negative binomial count",
    parameters = c(size = "size", dispersion = "dispersion"),
    needs = "unbounded", wider = "another order or lifetime",
    start = function(moments) {
      excess <- max(moments$variance - moments$mean, moments$mean / 20)
      c(dispersion = moments$mean^2 / excess)
    },
    scaled = size_as_mean
  )
)
