# The uncertainty of what is derived from a fit's coefficients.

# The covariance of `f(fit)` by the delta method, as `vcov`. Where that fails it
# is NA, and `note` says why. A coefficient on its boundary is taken as known,
# as it is in the fit's own covariance, and `note` says that too. `f` may read
# any coefficient but the slopes.
delta_method <- function(fit, f, centre = f(fit)) {
  space <- fit_space(fit)
  used <- fit$status != "fixed" & space$part != "design"
  odd <- names(which(used & fit$status == "unidentified"))
  edge <- names(which(used & fit$status == "boundary"))
  used <- used & fit$status == "estimated"
  if (length(odd) > 0) {
    return(no_delta(centre, paste0("`", odd[1], "` is unidentified")))
  }
  if (length(edge) > 0 && !any(used)) {
    return(no_delta(centre, paste0("`", edge[1], "` is on the boundary")))
  }
  model_at <- model_builder(fit$spec)
  same <- TRUE
  at <- function(coefficients) {
    fit$model <- model_at(coefficients)
    value <- if (!is.null(fit$model)) {
      fit$model$size <- fit$series[[1]]$size %||% fit$model$size
      tryCatch(f(fit), renewalts_error = function(e) NULL)
    }
    same <<- same && (is.null(value) || identical(names(value), names(centre)))
    if (same) value
  }
  # A thousandth of a standard error is far inside any curvature that the method
  # itself could bear, and far above rounding.
  slopes <- differences(
    at, fit$coefficients, centre, sqrt(diag(fit$vcov)) / 1000,
    list(lower = space$least, upper = space$most), use = used
  )[, used, drop = FALSE]
  if (!same) {
    return(no_delta(centre, "the order drops at the estimate"))
  }
  vcov <- slopes %*% fit$vcov[used, used, drop = FALSE] %*% t(slopes)
  list(
    vcov = `dimnames<-`(vcov, rep(list(names(centre)), 2)),
    note = if (length(edge) > 0) {
      paste0(
        "The derived standard errors take ", listing(edge), " as known, on ",
        "the boundary, and may be too small. To allow for that, use ",
        "`renewal_boot(statistic = )`."
      )
    }
  )
}

no_delta <- function(centre, reason) {
  k <- length(centre)
  list(
    vcov = matrix(NA_real_, k, k, dimnames = rep(list(names(centre)), 2)),
    note = paste0(
      "The delta method fails here, because ", reason, ". For what is derived ",
      "from the coefficients, use `renewal_boot(statistic = )`."
    )
  )
}

# The `table` of what a fit means for the series, with standard errors, and any
# `note` on those.
derived_table <- function(fit) {
  meaning <- function(fit) model_meaning(baseline_model(fit))
  estimate <- meaning(fit)
  delta <- delta_method(fit, meaning, estimate)
  list(
    table = cbind(Estimate = estimate, `Std. Error` = sqrt(diag(delta$vcov))),
    note = delta$note
  )
}

# An exposure of one may be far from any in the data, so the offset is held at
# its mean. A total is the median over all the series.
baseline_model <- function(fit) {
  model <- fit$model
  data <- stack_series(fit$series)
  if (length(unique(data$size)) > 1) model$size <- data$size
  model_at_level(model, mean(data$offset %||% 0))
}

# What that model holds still, in words.
baseline_words <- function(fit) {
  design <- fit$design
  c(
    if (length(design$centre) > 0) "the covariates' means",
    if (any(design$harmonics > 0)) "harmonics of 0",
    if (!is.null(fit$spec$period)) "the mean over the seasons",
    if (!is.null(design$trend)) "the trend's origin",
    if (design$has_offset) "the mean offset",
    if (!is.null(design$shut)) "open times",
    if (fit$spec$level) "a level of 0"
  )
}

# What a model means for the series in the long run; NaN where it has none.
model_meaning <- function(model) {
  model <- typical_model(model)
  moments <- tryCatch(model_moments(model, 1),
    renewalts_error = function(e) {
      list(mean = NaN, covariance = matrix(NaN, 1, 2))
    }
  )
  # Under a periodic lifetime, these are means over the seasons.
  mean <- mean(moments$mean)
  c(
    if (is_open(model)) {
      c(`mean count` = mean)
    } else {
      c(
        `renewal probability` = mean / model$size,
        `mean lifetime` = model$size / mean
      )
    },
    `lag-1 autocorrelation` = round(
      mean(correlations_of(moments$covariance)[, 2]), 12
    )
  )
}

# The model with its total held at the median.
typical_model <- function(model) {
  if (length(model$size) > 1) {
    model$size <- max(round(stats::median(model$size)), 1)
  }
  model
}
