#' The hidden ages of the units, and the missing counts
#'
#' What the whole series says about each time: how many units had gone how long
#' without renewing, and what any missing count might have been. It uses the
#' exact filter at the estimate, so it needs a binomial fit whose lifetime has
#' hazards, within the limits in [drenewal()].
#'
#' @param fit A fit from [renewal_fit()].
#' @param x The result of `renewal_states()`.
#' @param which The panels to draw: 1, the ages; 2, the series with its missing
#'   counts' means and 80% intervals. By default the second is drawn only if
#'   counts are missing.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @return A list of class `renewal_states`. `ages` is a `ts` matrix of the
#'   expected number of units of each age, where age 0 is the count and the last
#'   column holds all older units. `missing` has a row for each missing count,
#'   named by its position, with the probabilities of 0 to `size`. `y` is the
#'   series.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' y <- replace(rain$seattle[1:80], c(10, 41:44), NA)
#' states <- renewal_states(renewal_fit(y, size = 7, order = 2, shock = TRUE))
#' states
#' plot(states)
#' @export
renewal_states <- function(fit) {
  fit <- check_fit(fit)
  model <- fit$model
  if (!is_bounded(model) || !has_hazards(model$lifetime)) {
    stop_unsupported(
      "`renewal_states()` needs a binomial fit whose lifetime has a finite ",
      "set of ages. Refit with `lifetime = \"hazard\"` and a binomial marginal."
    )
  }
  order <- length(model$lifetime$hazard) - 1
  check_filter_limits(model$size, order, model$shock > 0,
    remedy = "Refit with a lower `order`."
  )
  y <- as.vector(fit$y)
  gaps <- which(is.na(y))
  check_cells(length(gaps) * (model$size + 1), "fit",
    "The missing counts' laws",
    remedy = "Fit a stretch with fewer gaps."
  )
  run <- .Call(C_states, chain_of(model, fit_paths(fit)[[1]]$shift), y, list(width = model$size + 1, tail = 0))
  if (is.na(run$loglik)) stop_slow_mixing()
  if (run$loglik == -Inf) {
    stop_data(
      "fit", "makes its own series impossible, so there is nothing to smooth. ",
      "Refit with `method = \"exact\"`."
    )
  }
  missing <- matrix(run$missing, length(gaps), model$size + 1)
  if (length(gaps) > 0) dimnames(missing) <- list(gaps, seq.int(0L, model$size))
  ages <- run$ages
  if (order == 0) {
    count <- replace(y, gaps, mean_counts(missing))
    ages <- cbind(count, model$size - count)
  }
  last <- ncol(ages) - 1
  colnames(ages) <- paste0("age", 0:last, c(rep("", last), "+"))
  structure(
    list(ages = series_like(ages, fit$y), missing = missing, y = fit$y),
    class = "renewal_states"
  )
}

mean_counts <- function(pmf) {
  if (nrow(pmf) > 0) drop(pmf %*% (seq_len(ncol(pmf)) - 1)) else numeric()
}

missing_table <- function(states) {
  quantile <- function(level) {
    apply(states$missing, 1, function(prob) sum(cumsum(prob) < level))
  }
  data.frame(
    time = stats::time(states$y)[is.na(states$y)],
    mean = mean_counts(states$missing), lower_80 = quantile(0.1),
    upper_80 = quantile(0.9)
  )
}

#' @rdname renewal_states
#' @export
print.renewal_states <- function(x, digits = 4, ...) {
  say(
    "Expected units by age, averaged over ", counted(nrow(x$ages), "time"), ":"
  )
  print(colMeans(x$ages), digits = digits)
  gaps <- nrow(x$missing)
  if (gaps > 0) {
    cat("\n")
    say(counted(gaps, "missing count"), if (gaps > 10) " (the first 10)", ":")
    table <- utils::head(missing_table(x), 10)
    table$mean <- signif(table$mean, digits)
    print(table, row.names = FALSE)
  }
  invisible(x)
}

#' @rdname renewal_states
#' @export
plot.renewal_states <- function(x, which = NULL, ...) {
  which <- check_panels(which %||% seq_len(1 + anyNA(x$y)), 2)
  in_panels(length(which), columns = 1, for (i in which) {
    if (i == 1) draw_ages(x, ...) else draw_missing(x, ...)
  })
  invisible(x)
}

draw_ages <- function(states, ...) {
  time <- as.vector(stats::time(states$y))
  classes <- ncol(states$ages)
  stacked <- cbind(0, states$ages %*% upper.tri(diag(classes), diag = TRUE))
  shades <- grDevices::colorRampPalette(c(ink$model, "#E6EFF8"))(classes)
  new_panel(list(
    xlim = range(time), ylim = with_headroom(stacked), xlab = "Time",
    ylab = "Units", main = "Steps since the last renewal"
  ), ..., whole_y = TRUE, most = max(stacked) + 0.5)
  for (j in rev(seq_len(classes))) {
    draw_band(
      time, stacked[, 1], stacked[, j + 1], stats::deltat(states$y), shades[j]
    )
  }
  shown <- some_of(classes, 7)
  top_legend(sub("age", "", colnames(states$ages))[shown],
    pch = 15, pt.cex = 1.8, col = shades[shown]
  )
}

draw_missing <- function(states, ...) {
  time <- as.vector(stats::time(states$y))
  gaps <- if (anyNA(states$y)) missing_table(states)
  new_panel(list(
    xlim = range(time),
    ylim = range(states$y, gaps$lower_80, gaps$upper_80, na.rm = TRUE),
    xlab = "Time", ylab = "Count", main = "Missing counts, with 80% intervals"
  ), ..., whole_y = TRUE)
  if (!is.null(gaps)) {
    graphics::segments(gaps$time, gaps$lower_80, gaps$time, gaps$upper_80,
      col = ink$band, lwd = 4, lend = 1
    )
    graphics::points(gaps$time, gaps$mean, pch = 16, cex = 0.7, col = ink$model)
  }
  draw_series(time, as.vector(states$y))
}
