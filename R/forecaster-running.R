# Turns a forecast of increments into one of the running totals that the user
# gave. Its terms are then the totals, and their `running` has for each such
# series its `last` known total, and the `steps` and `mean` of the increments
# since. Their `law` is still that of the increments.

as_running_totals <- function(x) {
  if (all(vapply(x$history, function(one) is.null(one$cumulated), NA))) {
    return(x)
  }
  terms <- forecast_terms(x)
  fitted <- as.vector(x$fitted)
  past <- split_rows(series_lengths(x$history))
  ahead <- split_rows(series_lengths(x$steps))
  terms$running <- vector("list", length(past))
  for (i in seq_along(past)) {
    totals <- x$history[[i]]$cumulated
    if (is.null(totals)) next
    known <- max(which(!is.na(totals)))
    since <- past[[i]][-seq_len(known)]
    start <- terms$running[[i]] <- list(
      last = totals[known], steps = length(since),
      mean = sum(fitted[since], na.rm = TRUE)
    )
    terms$mean[ahead[[i]]] <-
      start$last + start$mean + cumsum(terms$mean[ahead[[i]]])
    fitted[past[[i]]] <- fitted[past[[i]]] + c(NA, totals[-length(totals)])
    x$history[[i]]$y[] <- totals
    x$history[[i]][c("cumulated", "running")] <- list(NULL, TRUE)
  }
  summed_forecast(x, terms, x$steps, x$history, fitted, FALSE)
}

check_not_running <- function(cumulative, design) {
  if (cumulative && any(design$running)) {
    stop_argument(
      "cumulative", TRUE, "FALSE for counts that are running totals already"
    )
  }
}
