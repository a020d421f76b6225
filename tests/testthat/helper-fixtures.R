paper_hazard <- c(0.2, 0.75, 0.3)

hazard_model <- function(hazard = paper_hazard, size = 5, ...) {
  renewal_model(lifetime_hazard(hazard), size, ...)
}

seeded_series <- function(n, ..., seed = 1) {
  set.seed(seed)
  renewal_sim(hazard_model(...), n)
}

rain_data <- function() {
  read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
}

# A fit that only evaluates these hazards.
fixed_fit <- function(y, hazard, size, shock = 0, ...) {
  fixed <- setNames(hazard, paste0("h", seq_along(hazard)))
  renewal_fit(y, size,
    order = length(hazard) - 1, shock = shock > 0,
    fixed = c(fixed, if (shock > 0) c(shock = shock)), ...
  )
}

# The largest absolute difference is within `bound`.
expect_close <- function(actual, expected, bound = 1e-10) {
  actual <- as.vector(actual)
  expected <- as.vector(expected)
  stopifnot(length(actual) > 0, length(expected) %in% c(1, length(actual)))
  gap <- ifelse(actual == expected, 0, abs(actual - expected))
  testthat::expect_lte(max(gap), bound)
}

expect_refusal <- function(code, kind, pattern = NULL) {
  testthat::expect_error(
    code, pattern,
    class = paste0("renewalts_error_", kind)
  )
}

printed <- function(x) {
  gsub(" +", " ", paste(utils::capture.output(print(x)), collapse = " "))
}

# A chi-squared test of frequencies, pooling the rare cells.
expect_frequencies <- function(observed, prob) {
  expected <- sum(observed) * prob
  testthat::expect_true(all(observed[prob == 0] == 0))
  cell <- ifelse(expected < 8, 0, seq_along(prob))[prob > 0]
  observed <- tapply(observed[prob > 0], cell, sum)
  expected <- tapply(expected[prob > 0], cell, sum)
  statistic <- sum((observed - expected)^2 / expected)
  testthat::expect_lt(statistic, qchisq(1 - 1e-4, length(expected) - 1))
}

all_paths <- function(size, width) {
  unname(as.matrix(expand.grid(rep(list(0:size), width))))
}

path_counts <- function(paths, size) {
  tabulate(
    paths %*% (size + 1)^(seq_len(ncol(paths)) - 1) + 1, (size + 1)^ncol(paths)
  )
}

# Other R processes can load only an installed package.
skip_unless_installed_here <- function() {
  home <- getNamespaceInfo("renewalts", "path")
  testthat::skip_if_not(dir.exists(file.path(home, "Meta")), "not installed")
}

# The last line that `code` prints in a new R session.
in_new_session <- function(code) {
  skip_unless_installed_here()
  script <- tempfile(fileext = ".R")
  on.exit(unlink(script))
  writeLines(
    c(paste0(".libPaths(", deparse1(.libPaths()), ")"), deparse(code)), script
  )
  output <- system2(file.path(R.home("bin"), "Rscript"), shQuote(script),
    stdout = TRUE, stderr = TRUE
  )
  if (is.null(attr(output, "status"))) output[length(output)] else output
}

# "ok", or the most specific class of the first error or unclassed warning.
outcome <- function(code) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  tryCatch(
    withCallingHandlers(
      {
        utils::capture.output(code)
        "ok"
      },
      renewalts_warning = function(w) invokeRestart("muffleWarning"),
      message = function(m) invokeRestart("muffleMessage")
    ),
    renewalts_error = function(e) class(e)[1],
    error = function(e) paste("error:", conditionMessage(e)),
    warning = function(w) paste("warning:", conditionMessage(w))
  )
}

junk <- list(
  NULL, NA, NaN, Inf, -1, 0, 0.5, 1e300, 2^31, numeric(), c(1, NA), c(2, 3, 4),
  "a", TRUE, 1i, list(), list(1), matrix(1, 2, 2), factor("a"), sum,
  data.frame(), as.raw(1)
)

# What the estimators would be given, for tests of the objectives.
problem_of <- function(y, size, ..., data = NULL) {
  given <- list(size = list(value = list(size)))
  input <- if (is.null(data)) {
    series_input(y, given)
  } else {
    formula_input(y, data, given)
  }
  new_problem(set_up_fit(input, ...))
}

# Monthly counts `y` out of `n` at two sites, of unequal lengths, that end
# together; or the two months after.
panel_data <- function(future = FALSE) {
  set.seed(1)
  months <- seq(as.Date("2019-01-01"), by = "month", length.out = 42)
  data <- data.frame(
    site = rep(c("a", "b"), c(42, 32)), date = months[c(1:42, 11:42)],
    x = rnorm(74), n = sample(8:12, 74, TRUE)
  )
  swing <- stats::filter(rnorm(74, 0, 0.6), 0.7, "recursive")
  data$y <- replace(rbinom(74, data$n, plogis(0.4 * data$x + swing)), 9, NA)
  data[(data$date > months[40]) == future, ]
}

on_cran <- function() {
  !identical(Sys.getenv("NOT_CRAN"), "true")
}
