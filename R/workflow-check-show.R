#' @rdname renewal_check
#' @export
print.renewal_check <- function(x, digits = 3, ...) {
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
  cat("\n")
  say("Verdict: ", verdict(x), indent = 2)
  invisible(x)
}

verdict <- function(check) {
  rejects <- function(test) isTRUE(test$p.value < 0.05)
  faults <- c(
    if (rejects(check$dispersion) && check$dispersion$statistic > 0) {
      paste0("The counts are overdispersed; try ", check$remedy, ".")
    } else if (rejects(check$dispersion)) {
      "The counts are underdispersed; check `size`, or try a higher order."
    },
    if (rejects(check$ljung_box)) {
      "The residuals are autocorrelated; try a higher order, or harmonics."
    }
  )
  if (length(faults) > 0) {
    paste(c("not adequate.", faults), collapse = " ")
  } else if (is.na(check$ljung_box$p.value)) {
    "the residuals do not vary enough to test the model."
  } else {
    "adequate. Neither test rejects the model at the 5% level."
  }
}

#' @rdname renewal_check
#' @export
plot.renewal_check <- function(x, which = 1:4, ...) {
  which <- check_panels(which, 4)
  r <- as.vector(x$residuals)
  r[!is.finite(r)] <- NA
  lags <- min(floor(10 * log10(length(r))), length(r) - 2)
  in_panels(length(which), for (i in which) {
    switch(i,
      draw_pit(x$pit, ...),
      draw_residuals(stats::time(x$residuals), r, "Time", "h", ...),
      draw_correlations(
        sample_correlations(r[-1], lags), sum(!is.na(r[-1])),
        "Residual autocorrelation", ...
      ),
      draw_residuals(x$fitted, r, "Fitted value", "p", ...)
    )
  })
  invisible(x)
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
  graphics::points(as.vector(at), residuals,
    type = kind, pch = 16, cex = 0.5, col = ink$data
  )
}
