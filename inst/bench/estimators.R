# Bias, root mean squared error and the coverage of 95% Wald intervals, for
# every estimator at two lengths. An estimate on the boundary has no interval,
# and counts as a miss.

source(file.path("inst", "bench", "common.R"))

replicates <- 500

case <- function(label, model, truth, methods, ..., order = 1) {
  list(
    label = label, model = model, truth = truth, methods = methods,
    settings = list(..., order = order)
  )
}

all_four <- c("exact", "gaussian", "cls", "yule-walker")
seasonal <- c(h1 = 0.55, h2 = 0.3, cos1 = 0.9, sin1 = 0.4, shock = 1)

family_cases <- function(life) {
  truth <- unlist(life[intersect(c("shape", "mean", "scale"), names(life))])
  Map(function(size, methods) {
    case(
      paste0(life$family, ", size ", size), renewal_model(life, size), truth,
      methods,
      size = size, lifetime = life$family
    )
  }, c(1, 50), list("exact", c("gaussian", "cls")))
}

cases <- c(
  list(
    case(
      "order 1, size 10", hazard_model(c(0.7, 0.2), 10), c(0.7, 0.2), all_four,
      size = 10
    ),
    case(
      "order 2, size 10", hazard_model(paper_hazard, 10), paper_hazard,
      all_four,
      size = 10, order = 2
    ),
    case(
      "order 2, size 1e5", hazard_model(paper_hazard, 1e5), paper_hazard,
      all_four[-1],
      size = 1e5, order = 2
    ),
    case(
      "season and shock, size 7",
      renewal_fit(
        0, 7,
        harmonics = 1, period = 52, shock = TRUE, fixed = seasonal
      ),
      seasonal, all_four[1:2],
      size = 7, harmonics = 1, period = 52, shock = TRUE
    ),
    case(
      "AR(2), size 20", renewal_model(lifetime_arma(0.4, c(0.3, 0.2)), 20),
      c(0.4, 0.3, 0.2), all_four[-1],
      size = 20, order = 2, lifetime = "ar"
    ),
    case(
      "poisson, order 1", hazard_model(c(0.85, 0.15), 12, "poisson"),
      c(0.85, 0.15, 12), "gaussian",
      marginal = "poisson"
    ),
    case(
      "negbin, order 1", hazard_model(c(0.85, 0.15), 12, "negbin", 10),
      c(0.85, 0.15, 12, 10), "gaussian",
      marginal = "negbin"
    )
  ),
  family_cases(lifetime_nbinom(3, 4)), family_cases(lifetime_weibull(0.7, 2)),
  family_cases(lifetime_pareto(1.6, 1))
)

# The covariate is a slow wave, which a latent process can mimic.
wider_case <- function(label, truth, size, ...) {
  c(case(label, NULL, truth, "exact", ...), list(size = size))
}

slow <- c(latent_sd = 0.4, latent_ar = 0.8)

cases <- c(cases, list(
  wider_case(
    "no total, order 2", c(h1 = 0.3, h2 = 0.2, arrivals = 3, x = 0.3), Inf,
    order = 2
  ),
  wider_case(
    "no total, shock, zeros",
    c(h1 = 0.4, arrivals = 3, x = 0.3, shock = 0.3, zeros = 0.1), Inf,
    shock = TRUE, zeros = TRUE
  ),
  wider_case(
    "varying total", c(h1 = 0.6, h2 = 0.3, x = 0.3), c(8, 12, 15, 10, 9)
  ),
  wider_case(
    "no total, order 0, latent", c(arrivals = 5, x = 0.3, slow), Inf,
    order = 0, latent = TRUE
  ),
  wider_case(
    "varying total, latent", c(h1 = 0.6, h2 = 0.3, x = 0.3, slow),
    c(8, 12, 15, 10, 9),
    latent = TRUE
  )
))

# A function that simulates a series of `n` points and fits it.
replicator <- function(case, n, method) {
  if (!is.null(case$model)) {
    return(function() {
      y <- renewal_sim(case$model, n)
      do.call(renewal_fit, c(list(y, method = method), case$settings))
    })
  }
  data <- data.frame(
    y = 0, x = sin(seq_len(n) / 5), size = rep_len(case$size, n)
  )
  fit_to <- function(data, ...) {
    do.call(renewal_fit, c(list(y ~ x, data, "size"), case$settings, list(...)))
  }
  truth <- fit_to(data, fixed = case$truth)
  function() fit_to(transform(data, y = renewal_sim(truth, n)))
}

study <- function(case, n, method) {
  one_fit <- replicator(case, n, method)
  fits <- replicate_seeded(replicates, function() {
    fit <- quietly(one_fit())
    cbind(coef(fit), sqrt(diag(vcov(fit))), fit$converged)
  })
  column <- function(j) vapply(fits, function(fit) fit[, j], fits[[1]][, 1])
  error <- column(1) - case$truth
  covered <- abs(error) <= qnorm(0.975) * column(2)
  data.frame(
    model = case$label, method, n, coefficient = rownames(error),
    truth = unname(case$truth), bias = rowMeans(error),
    rmse = sqrt(rowMeans(error^2)),
    coverage = rowSums(covered, na.rm = TRUE) / replicates,
    converged = rowMeans(column(3)), replicates
  )
}

table <- rows_not_asked("estimators")
for (case in Filter(function(case) is_asked(case$label), cases)) {
  for (method in case$methods) {
    message(case$label, ": ", method)
    table <- rbind(table, study(case, 200, method), study(case, 2000, method))
  }
}
save_results(table, "estimators")
