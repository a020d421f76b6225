# A distribution on the counts for the distributional package, which fabletools
# forecasts in. Each holds the probabilities `p` of the counts from `first` on,
# and the `most` that a count can be.

# A distribution over more than `counts` is cut where each `tail` is this small,
# for the tails of a wide distribution are most of its length.
wide_distribution <- c(counts = 1000, tail = 1e-6)

count_distributions <- function(pmf, most = Inf) {
  kept <- lapply(seq_len(nrow(pmf)), function(i) {
    p <- pmf[i, ]
    is_wide <- sum(p > 0) > wide_distribution[["counts"]]
    tail <- if (is_wide) wide_distribution[["tail"]] else 0
    which(cumsum(p) > tail & rev(cumsum(rev(p))) > tail)
  })
  distributional::new_dist(
    first = vapply(kept, min, 0) - 1,
    p = lapply(seq_along(kept), function(i) {
      unname(proportions(pmf[i, kept[[i]]]))
    }),
    most = most, class = "dist_renewal"
  )
}

support_of <- function(x) {
  x[["first"]] + seq_along(x[["p"]]) - 1
}

# nolint start: object_name_linter.

#' @export
format.dist_renewal <- function(x, digits = 2, ...) {
  moments <- c(mean(x), covariance.dist_renewal(x))
  paste0("Count(", toString(number(signif(moments, digits))), ")")
}

#' @export
mean.dist_renewal <- function(x, ...) {
  # A worker of a future plan cannot see that its forecasts are to be
  # reconciled or combined.
  if (is_combining()) {
    stop_unsupported(
      "Under a future plan, reconciled or combined forecasts of counts need ",
      "`simulate = TRUE`."
    )
  }
  sum(support_of(x) * x[["p"]])
}

#' @exportS3Method distributional::covariance
covariance.dist_renewal <- function(x, ...) {
  sum((support_of(x) - mean(x))^2 * x[["p"]])
}

#' @exportS3Method stats::density dist_renewal
density.dist_renewal <- function(x, at, ...) {
  replace(
    x[["p"]][match(at, support_of(x))], !is.na(at) & !at %in% support_of(x), 0
  )
}

#' @exportS3Method distributional::cdf
cdf.dist_renewal <- function(x, q, ...) {
  pmin(c(0, cumsum(x[["p"]])), 1)[findInterval(q, support_of(x)) + 1]
}

#' @exportS3Method stats::quantile dist_renewal
quantile.dist_renewal <- function(x, p, ...) {
  check_numbers(p[!is.na(p)], "p", 0, 1, empty = TRUE)
  below <- findInterval(p * (1 - 1e-13), cumsum(x[["p"]]), left.open = TRUE)
  counts <- x[["first"]] + pmin(below, length(x[["p"]]) - 1)
  ifelse(p == 0, 0, ifelse(p == 1, migrated(x)[["most"]], counts))
}

#' @exportS3Method generics::generate dist_renewal
generate.dist_renewal <- function(x, times, ...) {
  as.integer(quantile.dist_renewal(x, stats::runif(times)))
}

# nolint end
