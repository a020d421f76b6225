#' @rdname renewal_check
#' @export
print.renewal_check <- function(x, digits = 3, ...) {
  x <- check_check(x)
  p_words <- function(test) {
    sub(
      "= <", "< ", paste("p =", format.pval(test$p.value, digits, eps = 1e-4))
    )
  }
  say("Checks on the one-step distributions (", engine_words[[x$engine]], ")")
  cat("\n")
  say(
    "Dispersion: ", number(x$dispersion$estimate, digits), ", where 1 is ",
    "right (", p_words(x$dispersion), ")"
  )
  say(
    "Ljung-Box: ", number(x$ljung_box$statistic, digits), " on ",
    x$ljung_box$parameter, " df (", p_words(x$ljung_box), ")"
  )
  if (!is.null(x$seasonal)) {
    ends <- number(range(x$seasonal$estimate, na.rm = TRUE), 2)
    say(
      "Lag-1 correlation by season: from ", ends[1], " to ", ends[2], " (",
      p_words(x$seasonal), ")"
    )
  }
  say(
    "PIT: bin masses from ", number(min(x$pit), digits), " to ",
    number(max(x$pit), digits), ", where ", number(1 / length(x$pit), digits),
    " is flat"
  )
  scores <- number(x$scores, digits + 1)
  say(
    "Mean scores: log ", scores[1], ", ranked probability ", scores[2],
    ", Brier ", scores[3]
  )
  if (!is.null(x$by_key)) {
    worst <- utils::head(order(-abs(log(x$by_key$dispersion))), 10)
    cat("\n")
    say(
      "Residuals and scores by series",
      if (length(worst) < nrow(x$by_key)) {
        ", for the 10 furthest from a dispersion of 1"
      },
      ":"
    )
    print(x$by_key[sort(worst), ], digits = digits, row.names = FALSE)
  }
  cat("\n")
  say("Verdict: ", verdict(x), indent = 2)
  invisible(x)
}

#' @rdname renewal_check
#' @export
tidy.renewal_check <- function(x, ...) {
  check_no_dots(...)
  tests <- Filter(length, x[c("dispersion", "ljung_box", "seasonal")])
  each <- function(field) {
    vapply(tests, function(test) c(test[[field]], NA_real_)[[1]], 0)
  }
  data.frame(
    test = names(tests), statistic = each("statistic"),
    parameter = each("parameter"), p.value = each("p.value"), row.names = NULL
  )
}

# At 5%, a third test would fail one right model in seven.
seasonal_level <- 0.01

verdict <- function(check) {
  remedies <- check$other_remedies
  rejects <- function(test) isTRUE(test$p.value < 0.05)
  faults <- c(
    if (is_overdispersed(check$dispersion)) {
      paste0("The counts are overdispersed; try ", check$remedy, ".")
    } else if (rejects(check$dispersion)) {
      paste0("The counts are underdispersed; ", remedies[["narrow"]], ".")
    },
    if (rejects(check$ljung_box)) {
      paste0(
        "The residuals are autocorrelated; try ", remedies[["correlated"]], "."
      )
    },
    if (isTRUE(check$seasonal$p.value < seasonal_level)) {
      paste0(
        "The residuals' correlation differs by season; try ",
        remedies[["seasonal"]], "."
      )
    }
  )
  if (length(faults) > 0) {
    paste(c("not adequate.", faults), collapse = " ")
  } else if (is.na(check$ljung_box$p.value)) {
    "the residuals do not vary enough to test the model."
  } else {
    paste0(
      "adequate. Neither the dispersion test nor Ljung-Box rejects the model ",
      "at the 5% level",
      if (!is.null(check$seasonal)) ", nor the seasonal test at 1%", "."
    )
  }
}

#' @rdname renewal_check
#' @export
plot.renewal_check <- function(x, which = 1:4, ...) {
  which <- check_panels(which, 4)
  shown <- check_display(check_check(x))
  in_panels(length(which), for (i in which) {
    switch(i,
      draw_pit(x$pit, ...),
      draw_residuals(shown$time, shown$residual, "Time", "h", ...),
      draw_correlations(shown$acf, shown$n, "Residual autocorrelation", ...),
      draw_residuals(shown$fitted, shown$residual, "Fitted value", "p", ...)
    )
  })
  invisible(x)
}

# What the plots of a check show.
check_display <- function(x) {
  series <- x$series
  values <- function(part) {
    as.vector(if (is.data.frame(part)) part[[ncol(part)]] else part)
  }
  residual <- values(x$residuals)
  later <- later_residuals(residual, series)
  n <- max(series_lengths(series))
  lags <- max(min(floor(10 * log10(n)), n - 2), 1)
  list(
    time = bind_rows(lapply(series, axis_times)), fitted = values(x$fitted),
    residual = replace(residual, !is.finite(residual), NA),
    n = sum(!is.na(later)),
    acf = sample_correlations(later, lags, series)
  )
}

#' @rdname renewal_check
#' @export
tsdiag.renewal_fit <- function(object, gof.lag = 10, ...) {
  fit <- check_fit(object, "object")
  residuals <- residual_steps(fit)$pearson
  shown <- check_display(list(
    residuals = residuals, series = lapply(fit$series, series_outline)
  ))
  most <- most_test_lags(fit, residuals)
  lags <- seq_len(if (missing(gof.lag)) {
    min(10, most)
  } else {
    check_count(gof.lag, "gof.lag", 1, most)
  })
  p <- vapply(lags, function(lag) {
    ljung_box_test(fit, residuals, lag)$p.value
  }, 0)
  p[lags <= dependence_count(fit)] <- NA
  in_panels(3, columns = 1, {
    draw_residuals(shown$time, shown$residual, "Time", "h", ...)
    draw_correlations(shown$acf, shown$n, "Residual autocorrelation", ...)
    new_panel(list(
      xlim = range(lags), ylim = 0:1, xlab = "Lag", ylab = "p-value",
      main = "Ljung-Box tests"
    ), ..., whole_x = TRUE)
    graphics::abline(h = 0.05, lty = 3, col = ink$rule)
    draw_dots(lags, p)
  })
  invisible(p)
}

draw_pit <- function(pit, ...) {
  bins <- length(pit)
  new_panel(list(
    xlim = c(0, 1), ylim = c(0, max(bins * pit, 1.5)),
    xlab = "Probability integral transform", ylab = "Density",
    main = "PIT histogram"
  ), ...)
  draw_bars((seq_len(bins) - 0.5) / bins, bins * pit, 0.94 / bins)
  graphics::abline(h = 1, col = ink$model, lwd = 1.3)
}

draw_residuals <- function(at, residuals, label, kind, ...) {
  new_panel(list(
    xlim = range(at), ylim = range(residuals, -2.5, 2.5, na.rm = TRUE),
    xlab = label, ylab = "Pearson residual",
    main = paste("Residuals by", tolower(label))
  ), ...)
  graphics::abline(h = c(0, -2, 2), lty = c(1, 3, 3), col = ink$rule)
  graphics::points(as.numeric(at), residuals,
    type = kind, pch = 16, cex = 0.5, col = ink$data
  )
}

check_check <- function(x) {
  check_object(x, "x", "renewal_check", "a result of `renewal_check()`")
}
