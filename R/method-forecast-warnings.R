# Warns of forecasts that are right under their model, and yet mislead.

warn_if_misleading <- function(fit, series_ahead, parts) {
  if (isTRUE(fit$untested_dispersion)) warn("dispersion", untested_words)
  model <- fit$model
  normal <- model$shock > 0 && !is_gamma(model)
  if (!is_open(model) || !(normal || has_latent(model))) {
    return(invisible())
  }
  for (i in seq_along(parts)) {
    moments <- parts[[i]]$each %||% parts[[i]]
    most <- max(imputed_counts(series_ahead[[i]]$past), 1, na.rm = TRUE)
    at <- which(far_tail_share(moments, model$zeros, most) > 1 / 3)[1]
    if (!is.na(at)) {
      return(warn(
        "tail", "The mean ", counted(at, "step"), " ahead",
        key_suffix(series_ahead[[i]]), ", ", number(moments$mean[at], 3),
        ", rests on the far tail of a log-normal effect: counts that are rare ",
        "and above any seen. Trust the median and intervals more. ", tail_remedy
      ))
    }
  }
}

tail_remedy <- paste(
  "A fit with `shock = \"gamma\"` and `feedback = TRUE` in their place has no",
  "such tail."
)

# The share of each mean that comes from intensities above both the `most` seen
# and their own 99th percentile, for the log-normal with these moments. Weighted
# by size, a log-normal's logarithm is normal with its mean raised by sd^2.
far_tail_share <- function(moments, zeros, most) {
  mean <- moments$mean / (1 - zeros)
  square <- (moments$variance + moments$mean^2) / (1 - zeros) - mean
  sd <- sqrt(log(pmax(square / mean^2, 1)))
  from <- pmax(stats::qnorm(0.99), log(most / mean) / sd + sd / 2)
  stats::pnorm(from - sd, lower.tail = FALSE)
}

untested_words <- paste(
  "The counts vary more than this model allows, but were too few for the",
  "search to try a shock, so forecast intervals are too narrow. Give",
  "`shock = TRUE`."
)
