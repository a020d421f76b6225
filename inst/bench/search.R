# How often the quicker searches end below the full one, which `control$starts`
# forces. The problems are short series with random coefficients, whose
# likelihoods often have several maxima. A miss is a loss of more than 0.01.

source(file.path("inst", "bench", "common.R"))

full <- list(starts = 30)

kinds <- list(
  `order 3, size 7` = function() {
    list(hazard_model(runif(4, 0.1, 0.9), 7), 7, 3)
  },
  `order 2, size 7, shock` = function() {
    list(hazard_model(runif(3, 0.1, 0.9), 7, shock = 0.8), 7, 2, shock = TRUE)
  },
  `order 0, no total, latent` = function() {
    latent <- c(sd = runif(1, 0, 0.4), ar = runif(1, -0.95, 0.95))
    list(renewal_open(5, latent = latent), Inf, 0, latent = TRUE)
  },
  `order 1, size 10, latent` = function() {
    latent <- c(sd = runif(1, 0, 0.8), ar = runif(1, -0.95, 0.95))
    model <- hazard_model(runif(2, 0.1, 0.9), 10, latent = latent)
    list(model, 10, 1, latent = TRUE)
  }
)

refit_loglik <- function(fit, y, fresh) {
  series <- fit$series
  series[[1]]$y[] <- as.integer(y)
  renewalts:::quick_refit(fit, series, fresh)$loglik
}

# What each quicker search loses on one problem: a fit; the refit of a rolling
# origin; that of a bootstrap; and the profile at an end of an interval.
losses <- function(kind) {
  problem <- kind()
  fit_to <- function(y, ...) {
    quietly(do.call(renewal_fit, c(list(y), problem[-1], list(...))))
  }
  best <- function(y, ...) fit_to(y, control = full, ...)$loglik
  y <- as.vector(renewal_sim(problem[[1]], 100))
  fit <- fit_to(y)
  early <- replace(y, 81:100, NA)
  again <- as.vector(renewal_sim(fit, 100))
  end <- quietly(confint(fit, 1))[2]
  c(
    fit = best(y) - fit$loglik,
    cv = best(y[1:80]) - refit_loglik(fit, early, FALSE),
    boot = best(again) - refit_loglik(fit, again, TRUE),
    confint = best(y, fixed = setNames(end, names(coef(fit))[1])) -
      if (end < 1 || problem[[2]] == Inf) {
        fit$loglik - qchisq(0.95, 1) / 2
      } else {
        Inf
      }
  )
}

study <- function(name) {
  # A full search with a latent process takes several times as long.
  problems <- if (grepl("latent", name)) 30 else 60
  lost <- replicate_seeded(problems, function() losses(kinds[[name]]))
  lost <- do.call(rbind, lost)
  data.frame(model = name, problems, t(colSums(lost > 0.01)), worst = max(lost))
}

table <- do.call(rbind, lapply(Filter(is_asked, names(kinds)), study))
save_results(rbind(rows_not_asked("search"), table), "search")
