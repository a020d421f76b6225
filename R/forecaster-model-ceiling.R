# A ceiling on what the forecaster's level can add to the mean ahead. An
# outbreak that comes early looks like a high level, which the season's whole
# rise would then multiply.

# In surveillance series, the peaks that followed such a start averaged about
# this many times the largest count before.
record_margin <- 1.25

# The series ahead, with an offset if the level would lift the mean past that.
# Covariates and the offset move the record with them. So do the season and the
# trend, where they rise above any that the counts have met.
under_ceiling <- function(fit, series_ahead) {
  if (!has_feedback(fit$model)) {
    return(series_ahead)
  }
  model_data <- model_data_ahead(fit, series_ahead$past, series_ahead)
  past <- seq_len(model_data$known)
  slopes <- fit$coefficients *
    (names(fit$coefficients) %in% names(fit$design$centre))
  both <- list(series_ahead$past, series_ahead)
  given <- unlist(lapply(both, function(series) {
    linear_predictor(series, slopes) %||% numeric(length(series$y))
  }))
  season <- (model_data$eta %||% 0) - given
  record <- max(
    (log(pmax(least_counts(model_data$y, model_data$ranges), 1)) - given)[past],
    na.rm = TRUE
  ) +
    given[-past] +
    pmax(season[-past] - max(season[past]), 0)
  excess <- log(run_feedback(model_data)$mean / record_margin) - record
  if (any(excess > 0)) {
    series_ahead$offset <- (series_ahead$offset %||% 0) - pmax(excess, 0)
  }
  series_ahead
}

ceiling_note <- paste(
  "The level is high for the season, so the model's mean is held to about",
  record_margin, "times the largest count, allowing for any trend."
)
