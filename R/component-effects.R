# The effects that a fit can add. Each is switched on by the argument of its
# name, and its coefficients come in the order of this table.
#   label        how a fit describes it;
#   parameters   the kind of each coefficient, named as the filter names its
#                score;
#   build        the model's field of the effect's name, from the coefficients;
#   strength     the coefficient at whose zero the effect is absent;
#   least_start  the least strength from which a multistart begins;
#   start        starts for its coefficients, given first-order `guesses`;
#   needs        what it asks of an estimator.
effect_components <- list(
  shock = list(
    label = "a common shock", parameters = c(shock = "sd"),
    build = function(coefficients) coefficients[["shock"]],
    strength = "shock", least_start = 0.1,
    start = function(guesses) list(c(shock = guesses$shock)), needs = "shock"
  )
)
