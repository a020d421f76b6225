# How well the model that renewal_select() chooses fits real series, beside its
# rivals. AIC is on the whole series. For the log score, each model is chosen
# and estimated on the first three quarters; it then predicts each later count
# from all those before it, with its coefficients held. Every model gets the
# same harmonics, and lower is better for both.

source(file.path("inst", "bench", "common.R"))

rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
sets <- list(
  `Seattle rain` = list(y = rain$seattle, size = 7, period = 365.25 / 7),
  `New York rain` = list(y = rain$new_york, size = 7, period = 365.25 / 7),
  Geyser = list(y = as.integer(MASS::geyser$duration < 3), size = 1)
)
if (has_rival("surveillance")) {
  utils::data("measlesDE", package = "surveillance")
  cases <- surveillance::observed(get("measlesDE"))
  sets$Measles <- list(y = rowSums(cases > 0), size = ncol(cases), period = 52)
}

as_table <- function(set) {
  table <- data.frame(y = set$y)
  if (!is.null(set$period)) {
    table$cos <- cospi(2 * seq_along(set$y) / set$period)
    table$sin <- sinpi(2 * seq_along(set$y) / set$period)
  }
  table
}

# Each family has `fit`, which gives the `aic`, `loglik` and a `label`; and
# `loglik`, which evaluates such a fit on other data.
ours <- list(
  fit = function(data, size) {
    fit <- renewal_select(y ~ ., data, size)
    list(
      aic = AIC(fit), loglik = fit$loglik, fit = fit,
      label = paste0("order ", fit$spec$order, if (fit$spec$shock) ", shock")
    )
  },
  loglik = function(trained, data, size) {
    # The hazards are those at the covariates' means, which move with the data.
    values <- coef(trained$fit)
    hazards <- grep("^h", names(values))
    x <- as.matrix(data[-1])
    moved <- colMeans(x) - colMeans(x[seq_along(trained$fit$y), , drop = FALSE])
    values[hazards] <- plogis(
      qlogis(values[hazards]) + sum(moved * values[colnames(x)])
    )
    logLik(update(trained$fit, data = data, fixed = values))[1]
  }
)

copula <- function(marginal) {
  run <- function(data, size, ...) {
    quietly(gctsc::gctsc(reformulate(c("1", names(data)[-1]), "y"), data,
      marginal = getExportedValue("gctsc", marginal)(size = size),
      cormat = gctsc::arma.cormat(1, 1), method = "GHK", ...
    ))
  }
  list(
    fit = function(data, size) {
      fit <- run(data, size, options = gctsc::gctsc.opts(hessian = FALSE))
      # `maximum` holds minus the log-likelihood.
      loglik <- -fit$maximum
      list(
        aic = 2 * (length(coef(fit)) - loglik), loglik = loglik,
        start = coef(fit),
        label = "ARMA(1, 1)"
      )
    },
    loglik = function(trained, data, size) {
      held <- run(data, size,
        start = trained$start,
        options = gctsc::gctsc.opts(M = 1000, hessian = FALSE, maxit = 0)
      )
      stopifnot(isTRUE(all.equal(unname(coef(held)), unname(trained$start))))
      -held$maximum
    }
  )
}

# The best by AIC of those that converge.
glarma_lags <- list(
  `AR(1)` = list(1, NULL), `AR(2)` = list(1:2, NULL), `MA(1)` = list(NULL, 1),
  `ARMA(1, 1)` = list(1, 1)
)

glarma_loglik <- function(trained, data, size) {
  glarma::glarmaBinomialPearson(
    cbind(data$y, size - data$y), model.matrix(y ~ ., data),
    delta = trained$delta, phiLags = trained$lags[[1]],
    thetaLags = trained$lags[[2]]
  )$ll
}

observation_driven <- list(
  fit = function(data, size) {
    fits <- Map(function(lags, label) {
      fit <- try(quietly(glarma::glarma(
        cbind(data$y, size - data$y), model.matrix(y ~ ., data),
        type = "Bin", phiLags = lags[[1]], thetaLags = lags[[2]], maxit = 100,
        grad = 1e-6
      )), silent = TRUE)
      if (!inherits(fit, "try-error") && fit$errCode == 0 && fit$iter < 100) {
        list(
          aic = fit$aic, loglik = fit$logLik, delta = fit$delta, lags = lags,
          label = label
        )
      }
    }, glarma_lags, names(glarma_lags))
    fits <- Filter(Negate(is.null), fits)
    fits[[which.min(vapply(fits, `[[`, 0, "aic"))]]
  },
  loglik = glarma_loglik
)

families <- c(
  list(renewalts = ours),
  if (has_rival("gctsc")) {
    list(
      `gctsc binomial` = copula("binom.marg"),
      `gctsc beta-binomial` = copula("bbinom.marg")
    )
  },
  if (has_rival("glarma")) list(glarma = observation_driven)
)

assess <- function(set, family) {
  data <- as_table(sets[[set]])
  size <- sets[[set]]$size
  early <- seq_len(floor(0.75 * nrow(data)))
  methods <- families[[family]]
  row <- data.frame(
    series = set, package = family, model = "failed", aic = NA, log_score = NA
  )
  try({
    whole <- methods$fit(data, size)
    row[c("model", "aic")] <- whole[c("label", "aic")]
    trained <- methods$fit(data[early, , drop = FALSE], size)
    row$log_score <- (trained$loglik - methods$loglik(trained, data, size)) /
      (nrow(data) - length(early))
  })
  row
}

grid <- expand.grid(
  family = names(families), set = names(sets), stringsAsFactors = FALSE
)
save_results(
  do.call(rbind, Map(assess, grid$set, grid$family)), "quality",
  c("gctsc", "glarma")
)
