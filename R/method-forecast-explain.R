# What a forecast says of how it was made.

# A cycle whose log factor is smaller than this is of no account.
least_strength <- 0.005

#' @export
print.summary.renewal_forecast <- function(x, digits = 4, ...) {
  about <- attr(x, "about")
  if (length(about$weights) > 0) {
    say("Members: ", toString(paste0(
      names(about$weights), " (", number(100 * about$weights, 2), "%)"
    )), ".", indent = 2)
  }
  if (!is.null(about$delays)) {
    say(
      "Percent reported by delays of 0, 1, ...: ",
      toString(round(100 * about$delays$shares)), ".", indent = 2
    )
  }
  if (length(about$pools) > 0) print_pools(about$pools)
  for (words in about$model) say("Model: ", words, ".", indent = 2)
  table <- matrix(x, nrow(x), dimnames = dimnames(x))
  print_head(
    zap_means(table), nrow(table) > most_printed[["table"]], digits = digits
  )
  invisible(x)
}

# A structural zero's mean is 0 but for rounding, and would be shown as 1e-20.
zap_means <- function(values) {
  values[values[, 1] < 1e-12, 1:2] <- 0
  values
}

# Several pools are shown by their mean, weighted by their series.
print_pools <- function(pools) {
  series <- vapply(pools, `[[`, 0, "series")
  mean_of <- function(field) {
    values <- lapply(pools, `[[`, field)
    weights <- rep(series, lengths(values))
    names <- factor(names(unlist(values)), unique(names(unlist(values))))
    tapply(weights * unlist(values), names, sum) / tapply(weights, names, sum)
  }
  say(
    "Regression: ", big_number(sum(series)), " series in ",
    counted(length(pools), "pool"), ", fitted to ",
    counted(sum(vapply(pools, `[[`, 0, "rows")), "past forecast"), ".",
    indent = 2
  )
  cycles <- if (length(joined(pools, "cycles")) > 0) {
    mean_of("cycles")
  }
  used <- cycles[cycles >= least_strength]
  short <- unique(sub(",.*", "", joined(pools, "short")))
  say(
    "Cycles, with how far each typically moves the ",
    if (identical(pools[[1]]$ratio, "odds")) "odds: " else "mean: ",
    if (length(used) == 0) {
      "none"
    } else {
      paste(
        collapse = "; ",
        paste0(names(used), " ", number(100 * expm1(pmin(used, 2)), 2), "%")
      )
    },
    ".",
    if (length(short) > 0) c(" Too short a record for: ", toString(short), "."),
    indent = 2
  )
  if (!is.null(pools[[1]]$slopes)) {
    slopes <- mean_of("slopes")
    say(
      "Effects in the median series, as ", pools[[1]]$ratio,
      " ratios for a rise of 1: ",
      toString(paste(names(slopes), number(exp(slopes), 3))), ".", indent = 2
    )
  }
}

# The effect of each cycle, and of the covariates, on each chosen series:
# over the last of its data and ahead.
plot_effects <- function(x, history, key, ...) {
  x <- check_own_forecast(x, "x", "`type = \"pattern\"`")
  shown <- chosen_series(x$steps, key, 1)
  effects <- if (!is_total(x)) {
    places <- series_places(x$steps[shown], forecast_terms(x)$series)
    lapply(places, series_effects, x$forecaster)
  }
  if (is.null(effects[[1]])) {
    stop_unsupported(
      "`type = \"pattern\"` draws the regression's cycles and effects, and ",
      "this forecast is a total or has no regression."
    )
  }
  count <- sum(lengths(effects))
  if (count == 0) {
    stop_unsupported("This forecast has no cycle and no covariate to draw.")
  }
  in_panels(count, columns = length(shown), for (j in seq_along(shown)) {
    past <- x$history[[shown[j]]]
    time <- c(axis_times(past), axis_times(x$steps[[shown[j]]]))
    for (name in names(effects[[j]])) {
      part <- effects[[j]][[name]]
      # By default a cycle is seen to come round twice.
      back <- history %||% max(2 * (part$steps %||% 50), 28)
      title <- paste(c(series_title(past, NULL), name), collapse = ": ")
      draw_part(time, exp(part$effect), length(past$y), back, title, ...)
    }
  })
}

series_effects <- function(i, forecaster) {
  part <- Find(function(x) i %in% x$series, forecaster$members[1][[1]]$parts)
  if (!is.null(part)) {
    member_effects(part$trained, panel_part(trained_panel(forecaster), i))
  }
}

draw_part <- function(time, factor, known, history, title, ...) {
  shown <- seq_along(time) > known - history
  new_panel(list(
    xlim = range(time[shown]), ylim = range(1, factor[shown]), xlab = "Time",
    ylab = "Factor", main = title
  ), ...)
  time <- as.numeric(time)
  graphics::abline(h = 1, lty = 3, col = ink$rule)
  graphics::lines(time[shown], factor[shown], col = ink$data)
  ahead <- seq(known, length(time))
  graphics::lines(time[ahead], factor[ahead], col = ink$model, lwd = 2)
}

plot_delays <- function(x, ...) {
  shares <- 100 * x$about$delays$shares
  if (length(shares) == 0) {
    stop_unsupported(
      "`type = \"delay\"` needs a forecast from late reports. Give `reported` ",
      "or `version` to `renewal_forecast()`."
    )
  }
  delay <- seq_along(shares) - 1
  new_panel(list(
    xlim = range(delay) + c(-0.5, 0.5), ylim = range(0, 100, shares),
    xlab = "Delay, in steps", ylab = "Percent of the final count",
    main = "Reported by each delay"
  ), ..., whole_x = TRUE)
  draw_bars(delay, diff(c(0, shares)), 0.7)
  graphics::abline(h = 100, lty = 3, col = ink$rule)
  draw_model(delay, shares)
}
