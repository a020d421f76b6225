# The effects that a fit can add. Each is switched on by the argument of its
# name, and its coefficients come in the order of this table.
#   label        how a fit describes it;
#   parameters   the kind of each coefficient, named as the filter names its
#                score;
#   build        the model's field of the effect's name, from the coefficients;
#   strength     the coefficient at whose zero the effect is absent, and any
#                others mean nothing;
#   least_start  the least strength from which a multistart begins;
#   start        starts for its coefficients, given first-order `guesses`;
#   needs        what it asks of an estimator; "frozen" asks for that start;
#   adds_nothing whether a search should pass it over at these sizes, if ever;
#   fault        why these counts and sizes cannot identify it, if they cannot.
effect_components <- list(
  shock = list(
    label = "a common shock", parameters = c(shock = "sd"),
    build = function(coefficients) coefficients[["shock"]],
    strength = "shock", least_start = 0.1,
    start = function(guesses) list(c(shock = guesses$shock)), needs = "shock",
    adds_nothing = function(size) all(size <= 1)
  ),
  latent = list(
    label = "a latent process",
    parameters = c(latent_sd = "sd", latent_ar = "correlation"),
    build = function(coefficients) {
      c(sd = coefficients[["latent_sd"]], ar = coefficients[["latent_ar"]])
    },
    strength = "latent_sd", least_start = 0.02,
    start = function(guesses) {
      lapply(guesses$latent_ar, function(ar) {
        c(latent_sd = guesses$latent_sd, latent_ar = ar)
      })
    },
    needs = "frozen"
  ),
  zeros = list(
    label = "excess zeros", parameters = c(zeros = "zeros"),
    build = function(coefficients) coefficients[["zeros"]],
    strength = "zeros", least_start = 0.01,
    start = function(guesses) list(c(zeros = guesses$zeros)), needs = "frozen",
    fault = function(y, size) {
      if (all(y > 0 | size == 0)) {
        "no count is 0"
      } else if (all(size <= 1)) {
        "out of a total of 1, an excess zero looks like any other"
      }
    }
  )
)
