# A fit as the regression that model.matrix() describes. Tools that pair that
# matrix with coefficients need an intercept on the link's scale and slopes with
# no centring, which coef() does not give.

# The `estimate` and `vcov` of the intercepts and then the covariates' slopes,
# from the `covariance` of coef(). With no total the intercept is the log of the
# long-run mean. With one there is a logit for each hazard, and NA for one on
# the boundary.
regression_form <- function(fit, covariance = known_vcov(fit, NULL)) {
  if (!has_chain(fit$spec)) {
    stop_unsupported(
      "Only a fit with hazards is a regression. Use `lifetime = \"hazard\"` ",
      "and leave out `marginal`."
    )
  }
  b <- fit$coefficients
  centre <- fit$design$centre
  own <- b[names(lifetime_parameters(fit$spec))]
  if (is_open(fit$model)) {
    intercepts <- log(open_mean(fit$model))
    slopes <- rbind(ifelse(names(own) == "arrivals", 1 / own, 1 / (1 - own)))
  } else {
    intercepts <- ifelse(own > 0 & own < 1, stats::qlogis(own), NA)
    slopes <- diag(
      ifelse(is.na(intercepts), 0, 1 / (own * (1 - own))), length(own)
    )
  }
  k <- length(intercepts)
  labels <- c(if (k == 1) "(Intercept)" else names(own), names(centre))
  jacobian <- matrix(
    0, length(labels), length(b), dimnames = list(labels, names(b))
  )
  jacobian[seq_len(k), names(own)] <- slopes
  jacobian[seq_len(k), names(centre)] <- -rep(centre %||% 0, each = k)
  jacobian[cbind(names(centre), names(centre))] <- 1
  estimate <- c(intercepts - sum(centre * b[names(centre)]), b[names(centre)])
  list(
    estimate = stats::setNames(estimate, labels), intercepts = k,
    vcov = jacobian %*% covariance %*% t(jacobian)
  )
}

# The covariance with every coefficient that has none taken as known, provided
# that those `asked` about all have one.
known_vcov <- function(fit, asked) {
  status <- check_fit(fit)$status
  bad <- intersect(asked, names(which(status != "estimated")))
  if (length(bad) > 0) {
    stop_unsupported(
      "`", bad[1], "` has no standard error (", status[[bad[1]]], "), so a ",
      "Wald test or interval cannot involve it. Use `confint()` or `anova()`."
    )
  }
  replace(fit$vcov, is.na(fit$vcov), 0)
}

# A covariance that the user gave, as a matrix or a function of the fit.
given_vcov <- function(fit, given, asked) {
  if (is.null(given)) {
    return(known_vcov(fit, asked))
  }
  given <- as.matrix(if (is.function(given)) given(fit) else given)
  if (!identical(dim(given), dim(fit$vcov))) {
    stop_argument(
      "vcov.", given, "a covariance with a row for each of `coef()`"
    )
  }
  given
}

# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method car::vif
vif.renewal_fit <- function(mod, ...) {
  check_no_dots(...)
  fit <- check_fit(mod, "mod")
  terms <- term_labels(fit)
  if (length(terms) < 2) {
    stop_unsupported(
      "`vif()` needs a formula with at least two terms. Add one."
    )
  }
  columns <- names(fit$design$centre)
  r <- stats::cov2cor(known_vcov(fit, columns)[columns, columns])
  assign <- fit$design$recipe$assign
  # Fox and Monette's (1992) generalised factor.
  factors <- vapply(seq_along(terms), function(term) {
    own <- assign == term
    det(r[own, own, drop = FALSE]) * det(r[!own, !own, drop = FALSE]) / det(r)
  }, 0)
  df <- tabulate(assign)
  names(factors) <- terms
  if (all(df == 1)) {
    return(factors)
  }
  cbind(GVIF = factors, Df = df, `GVIF^(1/(2*Df))` = factors^(1 / (2 * df)))
}

#' @exportS3Method car::sigmaHat
sigmaHat.renewal_fit <- function(object) {
  stop_unsupported(
    "A fit of counts has no error standard deviation. `summary()` gives its ",
    "dispersion."
  )
}

#' @exportS3Method performance::check_collinearity
check_collinearity.renewal_fit <- function(x, ...) {
  stop_unsupported(
    "`check_collinearity()` takes the first coefficient for the only ",
    "intercept, and would pair the rest wrongly. Use `car::vif()`."
  )
}

#' @exportS3Method emmeans::recover_data
recover_data.renewal_fit <- function(object, data = NULL, ...) {
  fit <- check_fit(object, "object")
  recipe <- fit$design$recipe
  if (is.null(recipe) || !all(recipe$rowwise)) {
    return(paste(
      "emmeans needs a fit with covariates, each made from its own row alone.",
      "Compute lags and trends as columns of the data."
    ))
  }
  terms <- recipe$terms
  attr(terms, "predvars") <- as.call(c(quote(list), recipe$expressions))
  emmeans::recover_data(
    call("renewal_fit", fit$input$formula), terms, NULL,
    data = data %||% own_table(fit)[is_observed(fit$series), , drop = FALSE],
    params = setdiff(all.vars(recipe$terms), names(fit$input$variables))
  )
}

#' @exportS3Method emmeans::emm_basis
emm_basis.renewal_fit <- function(object, trms, xlev, grid, vcov. = NULL, ...) {
  fit <- check_fit(object, "object")
  recipe <- fit$design$recipe
  form <- regression_form(fit, given_vcov(fit, vcov., names(fit$design$centre)))
  values <- recipe_values(
    recipe, list(plain_columns(as.list(grid))), nrow(grid), "at"
  )
  x <- recipe_matrix(recipe, values, "at", identity)$x
  k <- form$intercepts
  known <- !is.na(form$estimate)
  misc <- if (is_open(fit$model)) {
    list(tran = "log", inv.lbl = "rate")
  } else {
    list(tran = "logit", inv.lbl = "prob")
  }
  if (k > 1) misc$ylevs <- list(hazard = names(form$estimate)[seq_len(k)])
  list(
    X = cbind(diag(k) %x% rep(1, nrow(x)), rep(1, k) %x% x),
    bhat = unname(form$estimate), V = form$vcov[known, known, drop = FALSE],
    nbasis = if (all(known)) {
      matrix(NA)
    } else {
      diag(length(known))[, !known, drop = FALSE]
    },
    dffun = function(k, dfargs) dfargs$df, misc = misc,
    dfargs = list(df = if (is.null(vcov.)) min(test_df(fit)) else Inf)
  )
}

# glht() does not pass on its hypotheses, so they are read from its frame. Those
# with an intercept are laid out by the model matrix.
#' @exportS3Method multcomp::modelparm
modelparm.renewal_fit <- function(model, coef., vcov., df = NULL, ...) {
  fit <- check_fit(model, "model")
  if (!missing(coef.)) {
    return(NextMethod())
  }
  weights <- tryCatch(
    get("linfct", parent.frame(), inherits = FALSE),
    error = function(e) diag(length(fit$coefficients))
  )
  columns <- colnames(weights)
  if (!"(Intercept)" %in% columns) {
    named <- length(columns) > 0 && all(columns %in% names(fit$coefficients))
    if (!named) columns <- names(fit$coefficients)
  }
  asked <- if (is.matrix(weights) && ncol(weights) == length(columns)) {
    columns[colSums(weights != 0) > 0]
  }
  form <- list(
    estimate = fit$coefficients,
    vcov = given_vcov(fit, if (!missing(vcov.)) vcov., asked)
  )
  if ("(Intercept)" %in% columns) {
    form <- single_intercept(fit, form$vcov, "(Intercept)" %in% asked)
  }
  if (!all(columns %in% names(form$estimate))) {
    stop_argument("linfct", columns, "named as `coef()` or `model.matrix()` is")
  }
  NextMethod(
    coef. = form$estimate[columns],
    vcov. = form$vcov[columns, columns, drop = FALSE],
    df = df %||%
      if (missing(vcov.) && any(asked %in% fit$robust$terms)) fit$robust$df
  )
}

# nolint end

# Where the intercept is not `asked` about, any will do.
single_intercept <- function(fit, covariance, asked) {
  form <- regression_form(fit, covariance)
  if (asked && (form$intercepts > 1 || is.na(form$estimate[1]))) {
    stop_unsupported(
      "This fit's hazards make no single intercept, so `linfct` must give it ",
      "no weight. Use differences of rows, or emmeans."
    )
  }
  form$estimate[1] <- replace(form$estimate[1], !asked, 0)
  names(form$estimate)[1] <- "(Intercept)"
  dimnames(form$vcov) <- rep(list(names(form$estimate)), 2)
  form
}
