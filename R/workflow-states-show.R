check_states <- function(x) {
  check_object(x, "x", "renewal_states", "a result of `renewal_states()`")
}

# A table of the states without its keys and times, as a matrix.
states_matrix <- function(states, table) {
  labels <- length(states$series[[1]]$key)
  as.matrix(if (is.data.frame(table)) {
    table[-seq_len(labels + 1)]
  } else {
    unclass(table)
  })
}

missing_summary <- function(states) {
  quantile <- function(level) {
    apply(states$missing, 1, function(prob) sum(cumsum(prob) < level))
  }
  data.frame(
    mean = mean_counts(states$missing), lower_80 = quantile(0.1),
    upper_80 = quantile(0.9)
  )
}

#' @rdname renewal_states
#' @export
print.renewal_states <- function(x, digits = 4, ...) {
  x <- check_states(x)
  say(
    "Expected units by age, averaged over ", counted(nrow(x$ages), "time"), ":"
  )
  print(colMeans(states_matrix(x, x$ages)), digits = digits)
  times <- long_table(x$series, list())
  if (!is.null(x$latent)) {
    latent <- states_matrix(x, x$latent)
    ends <- c(which.min(latent[, "mean"]), which.max(latent[, "mean"]))
    cat("\n")
    say("The latent process at its lowest and highest:")
    print(
      cbind(times[ends, , drop = FALSE], signif(latent[ends, ], digits)),
      row.names = FALSE
    )
  }
  if (!is.null(x$level)) {
    level <- states_matrix(x, x$level)
    cat("\n")
    say(
      "The level runs from ", number(min(level), digits), " to ",
      number(max(level), digits), ", and ends at ",
      number(level[length(level)], digits), "."
    )
  }
  gaps <- nrow(x$missing)
  if (gaps > 0) {
    cat("\n")
    say(
      counted(
        gaps, if (has_ranges(x$series)) "hidden count" else "missing count"
      ),
      if (gaps > 10) " (the first 10)", ":"
    )
    table <- cbind(times[is.na(x$y), , drop = FALSE], missing_summary(x))
    table$mean <- signif(table$mean, digits)
    print(utils::head(table, 10), row.names = FALSE)
  }
  invisible(x)
}

#' @rdname renewal_states
#' @export
plot.renewal_states <- function(x, which = NULL, ..., key = NULL) {
  x <- check_states(x)
  series <- x$series
  ages <- states_matrix(x, x$ages)
  latent <- !is.null(x$latent %||% x$level)
  usual <- c(if (ncol(ages) > 1) 1, if (anyNA(x$y)) 2, if (latent) 3) %||% 1
  if (length(series) > 1) usual <- max(usual)
  which <- check_panels(which %||% usual, 2 + latent)
  shown <- chosen_series(series, key)
  rows <- split_rows(series_lengths(series))
  columns <- if (length(shown) > 1) 2 else 1
  in_panels(length(which) * length(shown), columns = columns, for (s in shown) {
    for (i in which) {
      own <- rows[[s]]
      switch(i,
        draw_ages(series[[s]], ages[own, , drop = FALSE], ...),
        draw_missing(series[[s]], x, which(is.na(x$y)) %in% own, ...),
        (if (is.null(x$level)) draw_latent else draw_level)(
          series[[s]],
          states_matrix(x, x$latent %||% x$level)[own, , drop = FALSE], ...
        )
      )
    }
  })
  invisible(x)
}

draw_ages <- function(series, ages, ...) {
  time <- axis_times(series)
  classes <- ncol(ages)
  stacked <- cbind(0, ages %*% upper.tri(diag(classes), diag = TRUE))
  shades <- grDevices::colorRampPalette(c(ink$model, "#E6EFF8"))(classes)
  new_panel(list(
    xlim = range(time), ylim = with_headroom(stacked), xlab = "Time",
    ylab = "Units", main = series_title(series, "Steps since the last renewal")
  ), ..., whole_y = TRUE, most = max(stacked) + 0.5)
  for (j in rev(seq_len(classes))) {
    draw_band(
      as.numeric(time), stacked[, 1], stacked[, j + 1], axis_step(time),
      shades[j]
    )
  }
  shown <- some_of(classes, 7)
  top_legend(sub("age", "", colnames(ages))[shown],
    pch = 15, pt.cex = 1.8, col = shades[shown]
  )
}

draw_missing <- function(series, states, own, ...) {
  time <- axis_times(series)
  gaps <- if (any(own)) missing_summary(states)[own, ]
  new_panel(list(
    xlim = range(time),
    ylim = range(series$y, gaps$lower_80, gaps$upper_80, na.rm = TRUE),
    xlab = "Time", ylab = "Count",
    main = series_title(series, paste(
      if (is.null(series$ranges)) "Missing" else "Hidden",
      "counts, with 80% intervals"
    ))
  ), ..., whole_y = TRUE)
  time <- as.numeric(time)
  if (!is.null(gaps)) {
    at <- time[is.na(series$y)]
    graphics::segments(at, gaps$lower_80, at, gaps$upper_80,
      col = ink$band, lwd = 4, lend = 1
    )
    graphics::points(at, gaps$mean, pch = 16, cex = 0.7, col = ink$model)
  }
  draw_series(time, as.vector(series$y))
}

draw_latent <- function(series, latent, ...) {
  time <- axis_times(series)
  new_panel(list(
    xlim = range(time), ylim = range(latent[, c("lower", "upper")]),
    xlab = "Time", ylab = "Latent process",
    main = series_title(series, "Smoothed latent process, with a 95% band")
  ), ...)
  time <- as.numeric(time)
  edge <- c(latent[, "lower"], rev(latent[, "upper"]))
  graphics::polygon(c(time, rev(time)), edge, col = ink$band, border = NA)
  graphics::abline(h = 0, lty = 3, col = ink$rule)
  graphics::lines(time, latent[, "mean"], col = ink$model, lwd = 1.3)
}

draw_level <- function(series, level, ...) {
  time <- axis_times(series)
  new_panel(list(
    xlim = range(time), ylim = range(level, 1), xlab = "Time", ylab = "Level",
    main = series_title(series, "Level learnt from the past counts")
  ), ...)
  graphics::abline(h = 1, lty = 3, col = ink$rule)
  graphics::lines(as.numeric(time), level, col = ink$model, lwd = 1.3)
}
