# Finds a row, or a whole series, that is the sum of others.

# A sum of fewer positive counts, or a smaller one, could equal another count by
# chance.
least_sum <- c(counts = 5, total = 20)

# Exact sums are put down to chance if that would give as many this often.
sum_chance <- 0.001

# Warns of a row whose count is the sum of all the others of its series or
# table, or of those above it, as a first subtotal is. With an index such a row
# has no time, and is refused.
check_sum_rows <- function(input) {
  y <- replace(input$counts, !is.finite(input$counts), 0)
  group <- replace(key_groups(input), input$empty, 0L)
  # Counts that double each time are each about the sum of those before.
  large <- y >= least_sum[["total"]] & y > 2 * c(0, y[-length(y)])
  if (!any(large)) {
    return(invisible())
  }
  in_series <- function(x, f) stats::ave(as.double(x), group, FUN = f)
  exact <- near <- FALSE
  for (add in list(sum, function(x) in_series(x, sum), function(x) {
    in_series(x, cumsum)
  })) {
    others <- (add(y) - y) * (large & add(y > 0) > least_sum[["counts"]])
    exact <- exact | (large & others == y)
    near <- near | (others > y / 2 & others < 2 * y)
  }
  # Among many lumpy series, some count equals a sum by chance. One that is
  # within a factor of 2 of its sum had about 1 chance in 1.5 y of that.
  expected <- sum(1 / (1.5 * y[near & !group %in% group[exact]]))
  if (stats::ppois(sum(exact) - 1, expected, FALSE) < sum_chance) {
    row <- which(exact)[1]
    warn(
      "total", "`", input$name, "` is ", big_number(y[row]), " in row ", row,
      ", which is the sum of other rows. If that row is a total, drop it."
    )
  }
}

# A published total may hold a few counts that its parts lack, so a series is
# taken for the sum of others if it and its changes are within this share.
sum_tolerance <- 0.05

# Any set of parts is looked for among this many series at most, since that
# costs the square of their number.
most_searched_series <- 200

# Warns of a series that is the sum of others in its `group`, with what follows
# from that in `consequence`.
check_sum_series <- function(all, consequence, group = rep(1, length(all))) {
  if (length(all) < 3) {
    return(invisible())
  }
  y <- counts_by_time(all)
  keys <- key_table(all, 1)
  # A subtotal may be that of the series which share one of the key columns.
  splits <- c(list(list(group)), lapply(keys[length(keys) > 1], list, group))
  sets <- unlist(recursive = FALSE, lapply(unname(splits), function(columns) {
    unname(split(seq_along(all), row_groups(columns, length(all))))
  }))
  found <- unique(unlist(lapply(sets[lengths(sets) > 2], function(set) {
    set[summed_columns(y[, set, drop = FALSE])]
  })))
  warn_of_series("total", all, series_notes(
    found, "This series is the sum of other series, ", consequence,
    ". If it is their total, drop its rows."
  ))
}

# The counts with a row for each time and a column for each series.
counts_by_time <- function(all) {
  time <- step_clock(all)
  time <- match(time, sort(unique(time)))
  y <- matrix(NA_real_, max(time), length(all))
  y[cbind(time, rep(seq_along(all), series_lengths(all)))] <-
    unlist(lapply(all, `[[`, "y"), use.names = FALSE)
  y
}

# The columns of `y` that are sums of others.
summed_columns <- function(y) {
  sizes <- colSums(y, na.rm = TRUE)
  top <- which.max(sizes)
  y <- y[!is.na(y[, top]), , drop = FALSE]
  rest <- rowSums(y, na.rm = TRUE) - y[, top]
  if (sum(y[, top] > 0) <= least_sum[["counts"]] ||
    sizes[top] < 5 * least_sum[["total"]] || sum(sizes > 0) < 3) {
    return(NULL)
  }
  # With subtotals as well, the others add up to a whole multiple of the total.
  miss <- y[, top] - rest / max(round(sum(rest) / sum(y[, top])), 1)
  if (sum(abs(miss)) < sum_tolerance * sum(y[, top]) &&
    sum(abs(diff(miss))) < sum_tolerance * sum(abs(diff(y[, top])))) {
    return(top)
  }
  if (ncol(y) <= most_searched_series) exact_sums(y, order(sizes))
}

# The columns that are exactly the sum of two or more that come before them in
# this `order`. Such a column is a linear combination with weights of 0 and 1.
exact_sums <- function(y, order) {
  y <- y[stats::complete.cases(y), order, drop = FALSE]
  if (nrow(y) <= ncol(y)) {
    return(NULL)
  }
  parts <- qr(y, 1e-10)
  aliased <- parts$pivot[-seq_len(parts$rank)]
  aliased <- aliased[
    colSums(y[, aliased, drop = FALSE] > 0) > least_sum[["counts"]]
  ]
  weights <- round(qr.coef(parts, y[, aliased, drop = FALSE]), 6)
  order[aliased[colSums(weights == 1, na.rm = TRUE) > 1 &
    colSums(weights != 0 & weights != 1, na.rm = TRUE) == 0]]
}
