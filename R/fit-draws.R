# A fit at other values of its coefficients, a row of `draws` each.

# Resampling repeats draws. These are the distinct ones, their `weights`, and
# which of them each row is.
distinct_draws <- function(draws) {
  rows <- as.vector(vctrs::vec_group_id(draws))
  list(
    draws = draws[!duplicated(rows), , drop = FALSE], rows = rows,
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
