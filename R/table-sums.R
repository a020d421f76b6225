# Finds a row, or a whole series, that is the sum of others.

# A sum of fewer positive counts, or a smaller one, could equal another count by
# chance.
least_sum <- c(counts = 5, total = 20)

# Refuses a row whose count is the sum of all the others of its series or table,
# or of those above it, as a first subtotal is. With an index such a row has no
# time, and is refused for that.
check_sum_rows <- function(input) {
  y <- replace(input$counts, is.na(input$counts), 0)
  group <- replace(key_groups(input), input$empty, 0L)
  # Counts that double each time are each about the sum of those before.
  large <- y >= least_sum[["total"]] & y > 2 * c(0, y[-length(y)])
  in_series <- function(f) function(x) stats::ave(1 * x, group, FUN = f)
  exact <- near <- FALSE
  sums <- list(sum, in_series(sum), in_series(sums_to_subtotal))
  for (add in if (any(large)) sums) {
    others <- (add(y) - y) * (large & add(y > 0) > least_sum[["counts"]])
    exact <- exact | (large & others == y)
    near <- near | (others > y / 2 & others < 2 * y)
  }
  # Among many lumpy series, some count equals a sum by chance. One that is
  # within a factor of 2 of its sum had about 1 chance in 1.5 y of that.
  expected <- sum(1 / (1.5 * y[near & !group %in% group[exact]]))
  if (stats::ppois(sum(exact) - 1, expected, FALSE) < 0.001) {
    stop_data(
      input$name, "is ", big_number(y[exact][1]), " in row ", which(exact)[1],
      ", which is the sum of other rows. Drop that row if it is a total, or ",
      "give `index` if it is not."
    )
  }
}

# The running sums of `y`, except at a count that equals those above it by
# chance. A true subtotal is followed by another, unless the series ends first.
sums_to_subtotal <- function(y) {
  is_subtotal <- function(x) x >= least_sum[["total"]] & cumsum(x) == 2 * x
  sums <- cumsum(y)
  for (row in which(is_subtotal(y))) {
    later <- y[-seq_len(row)]
    if (length(later) > 2 * row && !any(is_subtotal(later))) sums[row] <- 0
  }
  sums
}

# The series that repeat the counts of others in their `group`, by number.
repeating_series <- function(all, group = rep(1, length(all))) {
  if (length(all) < 3) {
    return(integer())
  }
  time <- row_groups(list(step_clock(all)))
  y <- matrix(NA_real_, max(time), length(all))
  y[cbind(time, series_of(all))] <- unlist(
    lapply(all, function(x) if (is_running(x)) c(NA, diff(x$y)) else x$y)
  )
  # A subtotal is that of the series which share some of the key columns.
  keys <- as.list(key_table(all, 1))
  shared <- c(lapply(seq_along(keys), `-`), if (length(keys) > 2) names(keys))
  found <- integer()
  for (columns in c(if (length(keys) > 1) shared, list(0))) {
    sets <- row_groups(c(list(group), keys[columns]))
    for (set in split(seq_along(all), replace(sets, found, NA))) {
      found <- c(found, set[repeating_columns(y[, set, drop = FALSE])])
    }
  }
  sort(found)
}

# Subtotals are looked for among this many series at most, since that costs the
# square of their number.
most_searched_series <- 200

# The columns that are sums of others. If the rest still add up to the largest
# several times over, as a table by age and also by region does, it alone is
# kept.
repeating_columns <- function(y) {
  means <- colMeans(y, na.rm = TRUE)
  rising <- order(means)[seq_len(sum(!is.na(means)))]
  if (length(rising) < 3 || nrow(y) <= least_sum[["counts"]]) {
    return(NULL)
  }
  top <- rising[length(rising)]
  found <- if (ncol(y) %in% 4:most_searched_series) {
    subtotals(y, rising[rising != top])
  }
  rest <- setdiff(rising, c(found, top))
  times <- round(sum(means[rest]) / means[top])
  whole <- times %in% 2:5 && max(means[rest]) < 0.95 * means[top]
  if (whole && is_sum(y[, top], y[, rest, drop = FALSE] / times)) {
    return(c(found, rest))
  }
  if (is_sum(y[, top], y[, rest, drop = FALSE])) {
    return(c(found, top))
  }
  c(found, if (ncol(y) %in% 4:most_searched_series) subtotals(y, c(rest, top)))
}

# Each column in this `order` is regressed on those before it that are no sums,
# by a Cholesky factor that grows with them. Its parts have weights near 1.
subtotals <- function(y, order) {
  changes <- diff(y)
  gram <- crossprod(replace(changes, is.na(changes), 0))
  root <- 0 * gram
  kept <- found <- integer()
  for (j in order) {
    n <- length(kept)
    half <- if (n > 0) backsolve(root, gram[kept, j], n, transpose = TRUE)
    parts <- if (n > 0) kept[which(backsolve(root, half, n) > 0.5)]
    left <- gram[j, j] - sum(half^2)
    if (is_sum(y[, j], y[, parts, drop = FALSE])) {
      found <- c(found, j)
    } else if (left > 1e-9 * gram[j, j]) {
      kept <- c(kept, j)
      root[seq_len(n + 1), n + 1] <- c(half, sqrt(left))
    }
  }
  found
}

# A published total may have this share more or less than its parts, as cases of
# no known place or a territory that it leaves out.
sum_tolerance <- 0.1

# A sum shares the noise of its parts. Another series of the same size can share
# their season, but then misses their sum by as much as they stray from each
# other, and by Poisson noise at least. A short record needs a wider margin.
is_sum <- function(total, parts) {
  means <- colMeans(parts, na.rm = TRUE)
  ratio <- mean(total, na.rm = TRUE) / sum(means)
  if (sum(means > 0) < 2 || !isTRUE(abs(ratio - 1) < 2 * sum_tolerance)) {
    return(FALSE)
  }
  # A time can serve if the parts that it lacks are under a fiftieth of the sum.
  known <- !is.na(total) & drop(is.na(parts) %*% means) < sum(means) / 50
  total <- total[known]
  parts <- replace(parts, is.na(parts), 0)[known, , drop = FALSE]
  added <- rowSums(parts)
  ratio <- sum(total) / sum(added)
  if (sum(total > 0) <= least_sum[["counts"]] ||
    sum(total) < 5 * least_sum[["total"]] || abs(ratio - 1) > sum_tolerance) {
    return(FALSE)
  }
  typical <- function(x) mean(sqrt(abs(x)))^2
  strays <- sqrt(rowSums(diff(parts - added %o% (means / sum(means)))^2))
  noise <- min(typical(diff(total)), max(typical(strays), typical(sqrt(total))))
  typical(diff(total - ratio * added)) < noise * exp(-2 / sqrt(sum(known))) / 2
}

# Says that these series are left out of `what`.
repeating_note <- function(all, what) {
  if (length(all) > 0) {
    noted(
      "total", "The other series already hold the counts of ",
      few_keys(key_table(all, 1)), ", which ", what, " leaves out."
    )
  }
}
