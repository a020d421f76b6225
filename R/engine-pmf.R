# Tables of probabilities, with a row for each distribution and a column for
# each count from 0.

widened <- function(pmf, width) {
  if (ncol(pmf) == width) {
    return(pmf)
  }
  cbind(pmf, matrix(0, nrow(pmf), width - ncol(pmf)))
}

# The least count whose distribution function reaches each of `probs`, allowing
# for rounding in the sum.
pmf_quantiles <- function(pmf, probs) {
  quantiles <- vapply(seq_len(nrow(pmf)), function(i) {
    below <- findInterval(
      probs * (1 - 1e-12), cumsum(pmf[i, ]), left.open = TRUE
    )
    pmin(below, ncol(pmf) - 1)
  }, probs)
  matrix(quantiles, nrow(pmf), byrow = TRUE)
}

# Tables of probabilities end to end, with columns named by count.
bind_pmfs <- function(tables) {
  width <- max(vapply(tables, ncol, 0))
  check_cells(
    width * sum(vapply(tables, nrow, 0)), "pmf", "The `pmf`", pmf_remedy
  )
  pmf <- bind_rows(lapply(tables, widened, width))
  dimnames(pmf) <- list(NULL, seq_len(width) - 1L)
  pmf
}
