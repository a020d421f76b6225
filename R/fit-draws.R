# A fit at other values of its coefficients, a row of `draws` each.

# Resampling repeats draws. These are the distinct ones, their `weights`, and
# which of them each row is.
distinct_draws <- function(draws) {
  codes <- do.call(paste, split(sprintf("%a", draws), col(draws)))
  first <- !duplicated(codes)
  rows <- match(codes, codes[first])
  list(
    draws = draws[first, , drop = FALSE], rows = rows,
    weights = proportions(tabulate(rows))
  )
}

draw_fits <- function(fit, draws) {
  model_at <- model_builder(fit$spec)
  lapply(seq_len(nrow(draws)), function(i) {
    fit$coefficients[] <- draws[i, ]
    fit$model <- model_at(fit$coefficients) %||% stop_no_ar()
    fit
  })
}
