# The methods of estimation. An entry has:
#   label       its name in words;
#   exact       whether its fits carry the exact likelihood, or the Gaussian
#               quasi-likelihood;
#   maximises   whether it maximises that, so that fits can be tested;
#   supports    the needs that it meets, among those of `need_words`;
#   prepare     adds to a problem what it needs, or refuses one as too large;
#   estimate    from a problem to an estimate, as new_estimate() has that;
#   bound_note  a note for an estimate that puts a hazard on its boundary.
estimators <- list(
  exact = list(
    label = "exact maximum likelihood", exact = TRUE, maximises = TRUE,
    supports = c(
      "shock", "covariates", "unmatched", "frozen", "several", "ranges", "open",
      "open_covariates"
    ),
    prepare = function(problem) prepare_exact(problem),
    estimate = function(problem) estimate_exactly(problem)
  ),
  gaussian = list(
    label = "Gaussian quasi-likelihood", exact = FALSE, maximises = TRUE,
    supports = c(
      "unbounded", "shock", "covariates", "unmatched", "no_filter", "several"
    ),
    estimate = function(problem) estimate_by_quasi(problem, squares = FALSE)
  ),
  cls = list(
    label = "conditional least squares", exact = FALSE, maximises = FALSE,
    supports = c("covariates", "unmatched", "no_filter", "several", "open"),
    estimate = function(problem) estimate_by_quasi(problem, squares = TRUE),
    bound_note = function() no_lifetime_note
  ),
  `yule-walker` = list(
    label = "Yule-Walker", exact = FALSE, maximises = FALSE,
    supports = c("no_filter", "open"),
    estimate = function(problem) estimate_by_moments(problem)
  ),
  mode = list(
    label = "the posterior mode", exact = TRUE, maximises = FALSE,
    supports = c(
      "shock", "covariates", "frozen", "ranges", "open", "open_covariates"
    ),
    estimate = function(problem) estimate_mode(problem)
  )
)

# The values of the argument `method`. Only the forecaster's fits have priors.
fitting_methods <- setdiff(names(estimators), "mode")

need_words <- c(
  unbounded = "with an unbounded marginal", shock = "with a shock",
  covariates = "with covariates or harmonics", unmatched = "for this lifetime",
  no_filter = "for this lifetime above size 1", several = "for several series",
  ranges = "for counts in a range", open = "with no total",
  open_covariates = "with no total and covariates, harmonics or an offset",
  frozen = paste(
    "with a varying total, a gamma shock, feedback, a latent process, excess",
    "zeros or the frozen start"
  )
)

supports <- function(method, needs) {
  all(needs %in% estimators[[method]]$supports)
}

check_support <- function(method, needs) {
  if (method != "auto" && !supports(method, needs)) {
    able <- Filter(function(other) supports(other, needs), fitting_methods)
    unmet <- setdiff(needs, estimators[[method]]$supports)
    stop_unsupported(
      "`method` = \"", method, "\" is not supported ",
      need_words[[unmet[length(unmet)]]], ". Use `method = \"", able[1], "\"`."
    )
  }
}

# Adds the `method`, and what that prepares.
with_method <- function(problem) {
  method <- problem$spec$method
  if (method == "auto" && !only_exact(problem)) {
    exists <- supports("exact", spec_needs(problem$spec, FALSE))
    if (exists) {
      problem <- with_pilot(problem, setup_limit(problem, "interactive"))
    }
    if (!exists || problem$pilot$cost == Inf) method <- "gaussian"
  }
  if (method == "auto") method <- "exact"
  prepare <- estimators[[method]]$prepare %||% identity
  prepare(problem_with(problem, method = method))
}

# The pilot if the exact likelihood exists and takes seconds at most, or NULL.
interactive_pilot <- function(setup, ...) {
  if (supports("exact", spec_needs(setup$spec, FALSE))) {
    pilot <- pilot_of(setup, setup_limit(setup, "interactive"), ...)
    if (pilot$cost < Inf) pilot
  }
}
