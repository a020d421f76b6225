# What a fit holds, and how the layers above read it.

check_fit <- function(fit, name = "fit") {
  fit <- check_object(fit, name, "renewal_fit", "a fit from `renewal_fit()`")
  fit$model <- check_model(fit$model %||% stop_damaged("model"), "model")
  labels <- names(fit$coefficients)
  k <- length(fit$coefficients)
  check_parts(c(
    y = is.integer(fit$y) && is.null(dim(fit$y)),
    coefficients = is.double(fit$coefficients) && !anyNA(fit$coefficients),
    vcov = is.double(fit$vcov) && identical(dim(fit$vcov), c(k, k)) &&
      identical(rownames(fit$vcov), labels),
    status = is.character(fit$status) && length(fit$status) == k,
    method = is_one_of(fit$method, names(estimators)),
    loglik = is_number(fit$loglik),
    converged = isTRUE(fit$converged) || isFALSE(fit$converged),
    series = is.list(fit$series) && length(fit$series) > 0 &&
      all(vapply(fit$series, is_series, NA, labels)),
    design = is_design(fit$design), spec = is_spec(fit$spec),
    arguments = is.list(fit$arguments), input = is.list(fit$input)
  ))
  fit
}

is_design <- function(design) {
  is.list(design) && is.numeric(design$harmonics) &&
    is.logical(design$has_offset)
}

is_spec <- function(spec) {
  is.list(spec) && is_one_of(spec$lifetime, names(lifetime_components)) &&
    is_one_of(spec$marginal, names(marginal_components))
}

free_count <- function(fit) {
  sum(fit$status != "fixed")
}

is_quasi <- function(fit) {
  !estimators[[fit$method]]$exact
}

# The space of a fit's coefficients.
fit_space <- function(fit) {
  new_space(fit$spec, stack_series(fit$series))
}

fit_model_data <- function(fit, series = fit$series) {
  lapply(series, series_model_data, fit$model, fit$coefficients)
}

# The model data of a series, and on over its `series_ahead`, whose counts are
# unknown.
model_data_ahead <- function(fit, series, series_ahead) {
  model_data <- series_model_data(series, fit$model, fit$coefficients)
  eta <- check_eta(linear_predictor(series_ahead, fit$coefficients), "newdata")
  if (!is.null(model_data$eta %||% eta)) {
    model_data$eta <- c(
      model_data$eta %||% numeric(model_data$known),
      eta %||% numeric(length(series_ahead$y))
    )
  }
  model_data$y <- c(model_data$y, series_ahead$y)
  sizes <- c(series$size[model_data$known > 0], series_ahead$size)
  if (length(unique(sizes)) == 1) model_data$model$size <- sizes[1]
  if (length(unique(sizes)) > 1) {
    if (!has_chain(fit$spec) || is_quasi(fit)) {
      stop_unsupported(
        "The total ahead differs from the fit's `size`, and only an exact fit ",
        "with hazards can follow that. Refit with `lifetime = \"hazard\"` ",
        "and `method = \"exact\"`."
      )
    }
    model_data$model$size <- c(
      rep_len(series$size, model_data$known), series_ahead$size
    )
  }
  model_data
}

# What two fits must share for their likelihoods to be compared.
observations <- function(fit) {
  list(as.vector(fit$y), stack_ranges(fit$series))
}

is_keyed <- function(fit) {
  !is.null(fit$input$keys)
}

fixed_values <- function(fit) {
  fit$coefficients[fit$status == "fixed"]
}

# The model of a model or a fit. `formula_for` names a function whose formula
# holds only without covariates.
as_model <- function(x, formula_for = NULL) {
  if (missing(x) || !inherits(x, "renewal_fit")) {
    return(check_model(x))
  }
  fit <- check_fit(x, "model")
  if (!is.null(formula_for) && varies_in_time(fit$design)) {
    stop_unsupported(
      "`", formula_for, "()` needs a stationary model, and this fit has ",
      "covariates, harmonics or an offset. Pass `fit$model` for the series ",
      "at the covariates' means, with no season or offset."
    )
  }
  if (length(unique(lapply(fit$series, `[[`, "size"))) > 1) stop_several()
  fit$model
}

stop_several <- function() {
  stop_unsupported(
    "This fit has several series, whose totals or covariates differ. Pass ",
    "`fit$model` for the first at the baseline, or use `simulate()`."
  )
}

# The model data of a model, or of a fit over its first `n` times.
model_data_over <- function(x, n, name) {
  model <- as_model(x)
  if (!inherits(x, "renewal_fit")) {
    # A model whose size is a vector has paths of that length only.
    if (length(model$size) > 1 && length(model$size) != n) {
      abort(
        "argument", "`", name, "` covers ", counted(n, "time"), ", but the ",
        "model has a `size` for each of ", length(model$size), ". Make them ",
        "agree.", argument = name
      )
    }
    return(list(model = model))
  }
  fit <- check_fit(x)
  if (length(fit$series) > 1 && varies_in_time(fit$design)) stop_several()
  known <- length(fit$series[[1]]$y)
  if (n > known && (needs_new_data(fit$design) || length(model$size) > 1)) {
    abort(
      "argument", "`", name, "` covers ", n, " times, but the fit's ",
      "covariates or totals are known for ", known, ". Use fewer, or ",
      "`fit$model` for the series at the covariates' means.", argument = name
    )
  }
  model_data <- if (n > known) {
    model_data_ahead(
      fit, fit$series[[1]], future_series(fit, n - known, NULL)[[1]]
    )
  } else {
    fit_model_data(fit)[[1]]
  }
  model_data_at(model_data, seq_len(n))
}

fit_words <- function(fit) {
  design <- fit$design
  covariates <- length(design$centre)
  waves <- design$harmonics > 0
  extras <- c(
    sprintf(
      "%s of period %s",
      vapply(design$harmonics[waves], counted, "", "harmonic"),
      number(design$period[waves])
    ),
    if (!is.null(design$trend)) "a damped trend",
    if (covariates > 0) counted(covariates, "covariate"),
    if (design$has_offset) "an offset", if (!is.null(design$shut)) "shut times",
    effect_fields(fit$spec, "label")
  )
  paste0(
    lifetime_of(fit$spec)$label(fit$spec$order, fit$spec$period),
    if (length(extras) > 0) paste(" with", listing(extras, ""))
  )
}

# A covariate made from the counts would have to change with them.
check_exogenous <- function(fit, what) {
  read <- recipe_reads(fit$design$recipe, lagged = TRUE)
  if (any(all.vars(count_expression(fit$input$formula)) %in% read)) {
    stop_unsupported(
      what, " is not available, because a covariate is made from the counts ",
      "themselves. Let `order` or `latent = TRUE` carry the dependence instead."
    )
  }
}

hazard_names <- function(fit) {
  kinds <- lifetime_parameters(fit$spec)
  if (lifetime_of(fit$spec)$chain) {
    names(kinds)[parameter_kinds[kinds, "probability"]]
  }
}

# The estimated coefficients that shape the autocorrelation: the lifetime's
# after the one that sets the mean, and each effect's memory. A periodic
# lifetime counts for one season, since the autocorrelations pool the seasons.
dependence_count <- function(fit) {
  free <- fit$status != "fixed"
  own <- names(lifetime_parameters(fit$spec))
  memories <- vapply(
    memory_effects(fit$spec), function(x) names(x$parameters)[2], ""
  )
  max(sum(free[own]) %/% (fit$spec$period %||% 1) - 1, 0) + sum(free[memories])
}

check_single <- function(fit, what, instead) {
  if (is_keyed(fit)) {
    stop_unsupported(
      what, " takes one series, and this fit has a key. Use ", instead, "."
    )
  }
}
