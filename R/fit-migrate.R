# Brings fits that earlier releases saved up to date.

fit_migrations <- list(
  # Format 1 had one series, and kept its columns and offset in the design. It
  # had no effect but the shock, and only the stationary start.
  function(fit) {
    design <- fit$design
    check_parts(c(design = is.list(design), spec = is.list(fit$spec)))
    bounded <- identical(fit$spec$marginal, "binomial")
    fit$series <- list(
      new_series(fit$y, if (bounded) fit$spec$size, design$x, design$offset)
    )
    design$has_offset <- !is.null(design$offset)
    design[c("x", "offset")] <- NULL
    fit$design <- design
    fit$spec[c("latent", "zeros", "init")] <- list(FALSE, FALSE, "stationary")
    fit
  }
)
