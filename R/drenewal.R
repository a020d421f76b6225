#' The probability of a path
#'
#' The exact probability that a model gives to consecutive counts. Three counts
#' give the trivariate binomial distribution.
#'
#' The counts are not a Markov chain beyond order 1, but the numbers of units
#' of each age are, so those are filtered. States of negligible probability are
#' dropped, and a backward pass estimates what that cost. If it could exceed
#' `1e-9` in the log probability, the filter runs again and drops less, in the
#' end nothing, on logarithms. With a latent process, or a large missing count,
#' the result is right to `1e-6`. Only an impossible path has probability 0 with
#' `log = TRUE`.
#'
#' @section Limits:
#' With `size` M and order p the filter has S = `choose(M + p, p)` states. It
#' refuses, before allocating, more than 2.5 million states, 1 GB a step, or
#' 5e10 operations a step. Those are counted as \eqn{S (M + p^2)}, times
#' \eqn{200 + 100 \sqrt{M}} under a shock. The largest sizes are:
#'
#' | Order | 1 | 2 | 3 | 4 | 5 | 10 |
#' | --- | --- | --- | --- | --- | --- | --- |
#' | No shock | 223,605 | 2,234 | 244 | 85 | 46 | 13 |
#' | Shock | 2,973 | 360 | 119 | 60 | 38 | 12 |
#'
#' Order 0 has no limit. A path of n points from any lifetime counts as order
#' n - 1 if that is less, and up to three observed points may have a size of
#' 100,000. At size 1, every lifetime and length works. A periodic lifetime of
#' hazards counts as its highest order (2 at least), plus the period less one
#' if the last hazards differ.
#'
#' With the frozen start the work depends on the counts, and not on the total. A
#' fit is refused if a trial pass takes more than two billion operations, or
#' 300,000 for each count, and the error names an order that would do. Orders 0
#' and 1 take counts up to a million, order 2 counts in the hundreds, and order
#' 3 counts in the tens. Missing counts are free at order 0. At order 1 there
#' may be about 1,000 large ones in runs under a shock or a latent process,
#' fewer as the counts swing more widely, and 50 under both. If the total
#' changes within the runs, there may be about 60 under a shock, and at most 20
#' under a latent process. A gamma shock has a long tail, so above order 0 its
#' missing counts should be in the hundreds at most. Any run of the filter stops
#' with an error after 6e10 operations, or once it is using them ten times too
#' fast.
#'
#' @param y A series of counts, in any form that [renewal_fit()] takes, or a
#'   plain matrix with one path a row. `NA` is summed out, as is a
#'   [count_range()].
#' @param model A binomial or open model, or a fit. A fit's covariates apply
#'   from the first point.
#' @param log Whether to return the logarithm.
#' @param season For a periodic lifetime, the season of the first point. By
#'   default that of a `ts` with the same period, and otherwise 1.
#' @return One probability a path. A count below 0 or above `size` makes it 0.
#' @seealso [renewal_patterns()] for one unit.
#' @examples
#' model <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), size = 5)
#' drenewal(c(2, 1, 3), model)
#' drenewal(c(2, 1, NA, 3, 0, 4, 2), model, log = TRUE)
#'
#' # All paths of length 3
#' sum(drenewal(as.matrix(expand.grid(0:5, 0:5, 0:5)), model))
#' @export
drenewal <- function(y, model, log = FALSE, season = NULL) {
  source <- if (!missing(model)) model
  model <- require_model(
    as_model(model), "drenewal",
    c(effect_features, "varying", "open", "periodic")
  )
  log <- check_flag(log, "log")
  if (missing(y)) stop_missing("y", "a series of counts")
  ranges <- NULL
  if (is.matrix(y) && !is.object(y) && ncol(y) > 0) {
    paths <- matrix(whole_values(y, "y"), nrow(y), ncol(y))
  } else {
    input <- counts_input(y, "y")
    input$counts <- whole_values(input$counts, "y")
    layout <- lay_out(input, if (!input$is_table) "missing")
    y <- series_counts(input, layout, layout$series[[1]], "missing")
    ranges <- range_rows(input$ranges, layout$series[[1]]$rows)
    paths <- matrix(least_counts(y, ranges), 1)
  }
  period <- model_period(model)
  season <- check_count(
    season %||% first_season(y, period), "season", 1, period
  )
  model_data <- model_data_over(source, ncol(paths), "y")
  size <- rep(rep_len(model_data$model$size, ncol(paths)), each = nrow(paths))
  possible <- rowSums(paths < 0 | paths > size, na.rm = TRUE) == 0
  if (is_open(model) && any(possible)) {
    check_counts(paths[possible, , drop = FALSE], Inf, "y")
  }
  value <- rep(-Inf, nrow(paths))
  if (any(possible)) {
    paths <- paths[possible, , drop = FALSE]
    storage.mode(paths) <- "integer"
    value[possible] <- path_logs(
      model_data$model, replace(paths, which(ranges[, 1] >= 0), NA),
      model_data$eta, season, ranges = ranges
    )
  }
  if (log) value else exp(value)
}
