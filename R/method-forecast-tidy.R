#' The effects that a forecast learnt
#'
#' Gives the estimated effect of each covariate and holiday on each series.
#'
#' Each series' effect is shrunk toward that of its pool, and is the pool's if
#' the covariate never varied in that series. With two members, the effect is
#' the weighted mean of theirs. A covariate that never changes within any series
#' has an effect of 0, since each series has a level of its own. For standard
#' errors, fit the series with [renewal_fit()].
#'
#' @param x A forecast from [renewal_forecast()].
#' @param exponentiate Whether to give ratios in place of their logarithms.
#' @param ... Unused.
#' @return A data frame of any key, the `term`, and its `estimate`: the log
#'   ratio of rates, or with a total of odds, for a rise of 1 in the term.
#' @examples
#' ahead <- renewal_forecast(
#'   VanKilled ~ law, Seatbelts, Inf, newdata = data.frame(law = 1)
#' )
#' tidy(ahead, exponentiate = TRUE)
#' @export
tidy.renewal_forecast <- function(x, exponentiate = FALSE, ...) {
  check_no_dots(...)
  x <- check_own_forecast(x, "x", "`tidy()`")
  forecaster <- x$forecaster
  terms <- as.character(
    c(colnames(forecaster$panel$x), rownames(forecaster$panel$holidays$terms))
  )
  series <- forecaster$series
  estimate <- matrix(0, length(terms), length(series))
  for (member in forecaster$members[length(terms) > 0]) {
    for (part in Filter(function(x) !anyNA(x$series), member$parts)) {
      estimate[, part$series] <- estimate[, part$series] +
        reported_slopes(forecaster$panel, member_slopes(part$trained)) *
          rep(member$weight[part$series], each = length(terms))
    }
  }
  if (check_flag(exponentiate, "exponentiate")) estimate <- exp(estimate)
  table <- keyed_table(
    lapply(forecaster$panel$keys, `[`, rep(series, each = length(terms))),
    list(term = rep(terms, length(series)), estimate = as.vector(estimate))
  )
  if (is.null(x$subset) || is_total(x)) {
    return(table)
  }
  take_rows(table, has_keys(table, x$subset))
}
