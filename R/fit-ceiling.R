# A ceiling on what the forecaster's level can add to the mean ahead. An
# outbreak that comes early looks like a high level, which the season's whole
# rise would then multiply.

# In surveillance series, the peaks that followed such a start averaged about
# this many times the largest count before.
record_margin <- 1.25

# The future, with an offset if the level would lift the mean past that.
# Covariates and the offset move the record with them. So do the season and the
# trend, where they rise above any that the counts have met.
under_ceiling <- function(fit, future) {
  if (!has_feedback(fit$model)) {
    return(future)
  }
  path <- future_path(fit, future$past, future)
  past <- seq_len(path$known)
  slopes <- fit$coefficients *
    (names(fit$coefficients) %in% names(fit$design$centre))
  given <- unlist(lapply(list(future$past, future), function(series) {
    series_shift(series, slopes) %||% numeric(length(series$y))
  }))
  season <- (path$shift %||% 0) - given
  record <- max(
    (log(pmax(least_counts(path$y, path$ranges), 1)) - given)[past],
    na.rm = TRUE
  ) +
    given[-past] +
    pmax(season[-past] - max(season[past]), 0)
  excess <- log(feedback_path(path)$mean / record_margin) - record
  if (any(excess > 0)) {
    future$offset <- (future$offset %||% 0) - pmax(excess, 0)
  }
  future
}

ceiling_note <- paste(
  "The level is high for the season, so the model's mean is held to about",
  record_margin, "times the largest count, allowing for any trend."
)
