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

# One distribution from those of several members.

# Members are compared on their last so many one-step forecasts, and on a few
# over the whole horizon: a level that adapts can hide a wrong pattern from the
# former.
judged <- c(near = 60, far = 6)

# The steps back to the `near` and the `far` origins, and the `steps` forecast
# from the latter. A member that is not `compared` is asked only for the error
# of each series' last count.
judged_origins <- function(panel, compared) {
  known <- max(panel$known)
  steps <- min(max(steps_of(panel)), known %/% 3)
  list(
    near = seq_len(if (compared) judged[["near"]] else 1), steps = steps,
    far = if (compared && steps > 1) {
      steps + ceiling(steps / 2) * (seq_len(judged[["far"]]) - 1)
    }
  )
}

# A later member has its full weight until its mean log score falls behind the
# first's by the first of these, and none by the second. So the mix gains where
# the two are about level, and does not inherit a failure.
score_lags <- c(0.05, 0.2)

# The log probability of one count is held above this, so that an outlier that
# no member foresaw does not decide between them.
least_log_prob <- -20

ensemble_weight <- function(result, lead) {
  if (is.null(result$log_prob)) {
    return(0)
  }
  lags <- pmax(lead$log_prob, least_log_prob) -
    pmax(result$log_prob, least_log_prob)
  near <- seq_len(judged[["near"]])
  mean_of <- function(x) rowMeans(x, na.rm = TRUE)
  lag <- pmax(
    mean_of(lags[, near, drop = FALSE]), mean_of(lags[, -near, drop = FALSE]),
    na.rm = TRUE
  )
  lag[is.na(lag)] <- 0
  pmin(pmax((score_lags[2] - lag) / diff(score_lags), 0), 1) *
    result$weight * is.na(result$failure)
}

# The `curves` and `fitted` means of the mix, the members' `weights` for each
# series, and the `notes` of those that have a part in it.
mix_members <- function(results, panel) {
  if (length(results) == 0) {
    return(list(fitted = 1 * panel$y, weights = matrix(0, 1, 0)))
  }
  lead <- results[[1]]
  mix <- lead[c("curves", "fitted", "notes")]
  weights <- matrix(1, length(panel$cells), 1)
  for (result in results[-1]) {
    weights <- cbind(weights, ensemble_weight(result, lead))
    share <- weights[, ncol(weights)] / rowSums(weights)
    failures <- which(!is.na(result$failure))
    mix$notes <- bind_notes(list(mix$notes, series_notes(
      failures, "One member is left out: ", result$failure[failures]
    )))
    if (all(share == 0)) next
    # A series that this member failed on stands in its rows with no share.
    done <- is.na(result$failure)
    rows <- function(counts) pmax(cumsum(rep(done, counts)), 1L)
    steps <- steps_of(panel)
    known <- panel$known
    mix <- list(
      curves = curves_of_mixture(
        mix$curves, curve_rows(result$curves, rows(steps)), rep(share, steps)
      ),
      fitted = mix$fitted +
        rep(share, known) * (result$fitted[rows(known)] - mix$fitted),
      notes = bind_notes(list(
        mix$notes, lapply(result$notes, `[`, share[result$notes$series] > 0)
      ))
    )
  }
  colnames(weights) <- names(results)
  c(mix, list(weights = weights / rowSums(weights)))
}
