# What the plots share. The colours stay distinct in greyscale and for readers
# with colour blindness.

ink <- list(
  data = "grey20", model = "#0B5C9E", band = "#C3D9EC", bar = "grey78",
  accent = "#C8501A", guide = "grey55"
)

# Draws `code` in a grid of panels. One panel goes into the user's own layout,
# and can be added to afterwards.
in_panels <- function(count, code, columns = min(count, 2)) {
  if (count > 1) {
    # Setting mfrow resets cex and mex, so those are put back after it.
    saved <- graphics::par(c("mfrow", "cex", "mex", "mar", "mgp"))
    coordinates <- graphics::par(c("usr", "xaxp", "yaxp"))
    on.exit(graphics::par(c(saved, coordinates)))
    graphics::par(
      mfrow = c(ceiling(count / columns), columns),
      mar = c(3.8, 4, 2.2, 1), mgp = c(2.5, 0.7, 0)
    )
  }
  invisible(code)
}

# An empty panel. The user's graphical parameters in `...` override `settings`.
new_panel <- function(settings, ..., whole_x = FALSE, whole_y = FALSE) {
  usual <- list(
    x = NA, y = NA, type = "n", bty = "l", las = 1, font.main = 1, cex.main = 1.1
  )
  args <- utils::modifyList(utils::modifyList(usual, settings), list(...))
  whole <- c(whole_x && is.null(args$xaxt), whole_y && is.null(args$yaxt))
  args[c("xaxt", "yaxt")[whole]] <- "n"
  do.call(graphics::plot.default, args)
  for (side in which(whole)) {
    ticks <- graphics::axTicks(side)
    graphics::axis(side, at = ticks[is_whole(ticks)], las = args$las)
  }
}

# A range with room above it for a legend.
with_headroom <- function(x, share = 0.18) {
  limits <- range(x, finite = TRUE)
  limits + c(0, share * max(diff(limits), 1e-3))
}

top_legend <- function(labels, ...) {
  graphics::legend("top",
    legend = labels, horiz = TRUE, bty = "n", cex = 0.9, inset = -0.02,
    text.width = graphics::strwidth(paste0(labels, "m"), cex = 0.9), ...
  )
}

# A band of whole numbers, as a block a step wide at each time.
draw_band <- function(time, lower, upper, step, colour, pad = 0) {
  edges <- as.vector(rbind(time - step / 2, time + step / 2))
  graphics::polygon(
    c(edges, rev(edges)),
    c(rep(lower - pad, each = 2), rev(rep(upper + pad, each = 2))),
    col = colour, border = NA
  )
}

draw_series <- function(time, y) {
  graphics::lines(time, y, col = ink$data, lwd = 0.8)
  # A value between two gaps has no line to show it.
  alone <- is.na(c(NA, y[-length(y)])) & is.na(c(y[-1], NA))
  shown <- alone | length(y) <= 150
  graphics::points(time[shown], y[shown], pch = 16, cex = 0.5, col = ink$data)
}

draw_bars <- function(x, height, width = 0.8) {
  graphics::rect(x - width / 2, 0, x + width / 2, height,
    col = ink$bar, border = NA
  )
}

draw_model <- function(x, y, colour = ink$model) {
  graphics::lines(x, y,
    type = if (length(x) > 60) "l" else "o", pch = 16, cex = 0.7, col = colour,
    lwd = 1.3
  )
}

# One curve for each column, with a key if there are several.
draw_seasons <- function(x, y) {
  seasons <- ncol(y)
  colours <- if (seasons == 1) ink$model else
    grDevices::hcl.colors(seasons, "Dark 3")
  for (s in seq_len(seasons)) draw_model(x, y[, s], colours[s])
  if (seasons > 1 && seasons <= 12) {
    graphics::legend("topright",
      legend = seq_len(seasons), col = colours, pch = 16, title = "Season",
      ncol = ceiling(seasons / 4), cex = 0.8, bg = "white", box.col = ink$bar
    )
  }
}

# Sample autocorrelations from lag 1, with the limits for white noise.
draw_correlations <- function(sample, n, heading, ..., also = NULL) {
  lags <- seq_along(sample)
  limit <- stats::qnorm(0.975) / sqrt(n)
  limits <- range(sample, also, -limit, limit, finite = TRUE)
  new_panel(list(
    xlim = c(0.5, length(sample) + 0.5),
    ylim = if (is.null(also)) limits else with_headroom(limits),
    xlab = "Lag", ylab = "Autocorrelation", main = heading
  ), ..., whole_x = TRUE)
  draw_bars(lags, sample, 0.6)
  graphics::abline(h = c(0, -limit, limit), lty = c(1, 3, 3), col = ink$guide)
}
