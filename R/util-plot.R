# What the plots share. The colours stay distinct in greyscale and for readers
# with colour blindness.

ink <- list(
  data = "grey20", model = "#0B5C9E", band = "#C3D9EC", bar = "grey78",
  accent = "#C8501A", accent_band = "#F4D6C6", rule = "grey55"
)

# Up to six panels go two abreast, and more in a near square whose rows hold
# whole sets of so many `together`.
grid_columns <- function(count, together = 1) {
  if (count <= 6) min(count, 2) else together * ceiling(sqrt(count) / together)
}

# While the panels of a page share one legend, its `place` is "page" until it
# has been drawn, and then "drawn".
legends <- new.env(parent = emptyenv())

# Draws `code` in a grid of panels; with `lead`, the first has a row to itself.
# A single panel goes into the user's own layout, and can be added to.
in_panels <- function(count, code, columns = grid_columns(count), lead = FALSE,
                      one_legend = FALSE) {
  if (count > 1) {
    # Setting the grid resets cex and mex, so those are put back after it.
    saved <- graphics::par(c(
      "mfrow", "cex", "mex", "mar", "mgp", "xlog", "ylog", "usr", "xaxp",
      "yaxp", "oma", "tcl"
    ))
    on.exit(graphics::par(saved))
    probed <- all(saved$mfrow > 1)
    if (probed && fills_by_column(saved$mfrow)) names(saved)[1] <- "mfcol"
    graphics::par(mfrow = c(ceiling(count / columns), columns))
    if (lead) graphics::layout(rbind(1, 2:count))
    graphics::par(mar = c(3.6, 3.6, 2.2, 1), mgp = c(2.2, 0.7, 0), cex = 0.8)
    if (count > 6) {
      graphics::par(
        mar = c(1.9, 2.1, 1.6, 0.6), mgp = c(9, 0.5, 0), cex = 0.65, tcl = -0.3
      )
    }
    if (one_legend) {
      graphics::par(oma = c(0, 0, 2, 0))
      legends$place <- "page"
      on.exit(legends$place <- NULL, add = TRUE)
    }
    if (probed) graphics::par(mfg = c(1, 1))
  }
  invisible(code)
}

# par() does not say in which order a grid is filled, so this starts a page and
# sees where the second figure goes. The page is left blank, to be drawn on.
fills_by_column <- function(grid) {
  graphics::par(mar = numeric(4), mfg = grid)
  graphics::par(new = FALSE)
  # On a device with no page yet, that has no effect.
  if (graphics::par("new")) graphics::par(mfg = c(1, 1))
  graphics::plot.new()
  graphics::par(new = FALSE)
  graphics::plot.new()
  graphics::par("mfg")[1] == 2
}

# An empty panel. The user's graphical parameters in `...` override `settings`.
# Whole-number axes have no other ticks, and the y axis none above `most`. An
# `xlim` of dates gives an axis of dates.
new_panel <- function(settings, ..., whole_x = FALSE, whole_y = FALSE,
                      most = Inf) {
  usual <- list(x = NA, y = NA, bty = "l", font.main = 1, cex.main = 1.1)
  args <- utils::modifyList(utils::modifyList(usual, settings), list(...))
  dates <- if (inherits(args$xlim, c("Date", "POSIXct"))) args$xlim
  args$xlim <- as.numeric(args$xlim)
  whole_x <- whole_x || !is.null(dates)
  whole <- c(whole_x && is.null(args$xaxt), whole_y && is.null(args$yaxt))
  args[c("xaxt", "yaxt")[whole]] <- "n"
  do.call(graphics::plot.default, args)
  for (side in which(whole & !isFALSE(args$axes))) {
    if (side == 1 && !is.null(dates)) {
      ticks <- pretty(dates)
      graphics::axis(1, ticks, attr(ticks, "labels"),
        las = args$las, cex.axis = args$cex.axis
      )
      next
    }
    ticks <- graphics::axTicks(side)
    ticks <- round(ticks[is_whole(ticks)])
    if (side == 2) ticks <- ticks[ticks <= most]
    graphics::axis(side, at = ticks, las = args$las, cex.axis = args$cex.axis)
  }
}

# A range with room above it for a legend.
with_headroom <- function(x, share = 0.18) {
  limits <- range(x, finite = TRUE)
  limits + c(0, share * is.null(legends$place) * max(diff(limits), 1e-3))
}

top_legend <- function(labels, ...) {
  draw <- function(cex, ...) {
    widths <- graphics::strwidth(paste0(labels, "m"), cex = cex)
    graphics::legend(
      legend = labels, horiz = TRUE, bty = "n", cex = cex,
      text.width = if (getRversion() >= "4.2.0") widths else max(widths), ...
    )
  }
  if (is.null(legends$place)) {
    draw(0.9, x = "top", inset = -0.05 / graphics::par("pin")[2], ...)
  } else if (legends$place == "page") {
    legends$place <- "drawn"
    draw(
      1.1, x = graphics::grconvertX(0.5, "ndc"),
      y = graphics::grconvertY(1, "ndc"), xjust = 0.5, xpd = NA, ...
    )
  }
}

# A band of whole numbers, as a block at each time that reaches its neighbours.
draw_band <- function(time, lower, upper, step, colour, pad = 0) {
  n <- length(time)
  middles <- c(
    time[1] - step / 2, (time[-1] + time[-n]) / 2, time[n] + step / 2
  )
  edges <- as.vector(rbind(middles[-(n + 1)], middles[-1]))
  graphics::polygon(
    c(edges, rev(edges)),
    c(rep(lower - pad, each = 2), rev(rep(upper + pad, each = 2))),
    col = colour, border = NA
  )
}

draw_series <- function(time, y) {
  graphics::lines(time, y, col = ink$data, lwd = 0.8)
  shown <- is_alone(y) | length(y) <= 150
  draw_dots(time[shown], y[shown])
}

# A value between two gaps has no line to show it.
is_alone <- function(y) {
  !is.na(y) & is.na(c(NA, y)[seq_along(y)]) & is.na(c(y, NA)[-1])
}

# A bar over each range. One with no upper bound ends in an arrow.
draw_ranges <- function(time, ranges) {
  if (!is.null(ranges)) {
    endless <- which(ranges[, 2] == Inf)
    top <- range_tops(ranges, diff(graphics::par("usr")[3:4]))
    graphics::segments(time, ranges[, 1], time, top, col = ink$rule, lwd = 1.5)
    graphics::points(
      time[endless], top[endless], pch = 17, cex = 0.6, col = ink$rule
    )
  }
}

# Where those bars end, on an axis of this `height`.
range_tops <- function(ranges, height) {
  ifelse(ranges[, 2] == Inf, ranges[, 1] + 0.06 * height, ranges[, 2])
}

draw_dots <- function(x, y) {
  graphics::points(x, y, pch = 16, cex = 0.55, col = ink$data)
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

# A panel with one curve for each column of `y`, and a key if there are several.
draw_seasons <- function(x, y, settings, ...) {
  seasons <- ncol(y)
  limits <- range(0, y, if (!any(y != 0, na.rm = TRUE)) 1, finite = TRUE)
  settings$xlim <- range(x)
  settings$ylim <- if (seasons > 1) with_headroom(limits) else limits
  new_panel(settings, ..., whole_x = TRUE)
  graphics::abline(h = 0, col = ink$bar)
  if (seasons == 1) {
    return(draw_model(x, y))
  }
  colours <- grDevices::hcl.colors(seasons, "Dark 3")
  for (s in seq_len(seasons)) draw_model(x, y[, s], colours[s])
  shown <- some_of(seasons, 5)
  top_legend(c("Season", shown), col = c(NA, colours[shown]), pch = 16)
}

some_of <- function(count, most) {
  unique(round(seq(1, count, length.out = min(count, most))))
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
  graphics::abline(h = c(0, -limit, limit), lty = c(1, 3, 3), col = ink$rule)
}

check_panels <- function(which, count) {
  if (!is_plain_number(which) || length(which) == 0 ||
    !all(which %in% seq_len(count))) {
    stop_argument("which", which, paste0("some of the panels 1:", count))
  }
  unique(which)
}

# At most 40 bins, each of the same whole number of counts.
count_bins <- function(counts) {
  limits <- as.double(range(counts, na.rm = TRUE))
  width <- ceiling((diff(limits) + 1) / 40)
  edges <- seq(limits[1] - 0.5, limits[2] + width, by = width)
  list(edges = edges, middles = edges[-1] - width / 2, width = width)
}

bin_shares <- function(counts, bins) {
  counts <- counts[!is.na(counts)]
  tabulate(findInterval(counts, bins$edges), length(bins$middles)) /
    length(counts)
}
