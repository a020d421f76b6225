# The methods that the forecaster can use. To add one, define it in a file of
# its own and name it here. A member has:
#   label   its name in words;
#   weight  from a panel, its weight against the leading member's 1 when their
#           past scores are level;
#   parts   from a panel and the request, to the parts that it trains apart.
#           Each has the numbers of its `series`, and is named by their code;
#   train   from the panel of those series and the part, to an object whose
#           class has the methods below.
# The first member in use leads: the others are weighed against it, and joint
# paths follow its errors.
forecast_members <- function() {
  list(regression = regression_member, model = model_member)
}

# The trained object, applied to a panel with no training. What it holds of the
# panel is its `data`, which the next two methods need and a forecast drops.
carry_member <- function(x, panel) UseMethod("carry_member")

# A list of the `curves` at each step ahead of each series, the one-step means
# `fitted` to the data and the `engine`; the share of each step's variance that
# is `doubt` about counts that are not yet final; and perhaps `notes`, `about`,
# which counts of the data are `spikes`, its one series' `model` in words, and
# the number of simulated `paths`.
predict_member <- function(x) UseMethod("predict_member")

# The quantile residual `z` and the `log_prob` of the counts in the `steps`
# after each origin that is `back` steps from the end of a series' data. Each
# has a row for each step of each series and a column for each origin, and is NA
# where there was no count.
member_errors <- function(x, back, steps) UseMethod("member_errors")

# A row for each covariate and a column for each series, or NULL.
member_slopes <- function(x) UseMethod("member_slopes")

# For a panel of one of its series, a named list with the `effect` at each cell
# of each cycle, which has so many `steps`, and of the covariates; or NULL.
member_effects <- function(x, panel) UseMethod("member_effects")

# A Shewhart chart of the counts `y` at each cell, after the first so many of
# each series; see src/forecast/monitor.h.
member_chart <- function(x, y, from, settings) UseMethod("member_chart")

# A model takes many times as long as the regression, and adds little once that
# has more series, or more counts in each, than these to learn from.
most_modelled <- c(series = 10, counts = 44)

# With a total a model takes ten times as long again, so only a lone series has
# one.
is_small <- function(panel) {
  count <- length(panel$cells)
  count <= (if (is.null(panel$size)) most_modelled[["series"]] else 1) &&
    is.null(panel$completed) && !any(panel$unseen) &&
    sum(!is.na(pool_counts(panel))) <= most_modelled[["counts"]] * count
}

chosen_members <- function(members, panel) {
  table <- forecast_members()
  if (!identical(members, "auto")) {
    return(table[members])
  }
  if (is_small(panel)) table else table[1]
}
