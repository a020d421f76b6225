# Tests the installed package, and ends with a line that counts the
# expectations. An argument picks the test files by a regular expression, or
# leaves them out if "--skip" follows it.

only <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(testthat::test_dir(
  file.path("tests", "testthat"),
  filter = if (length(only) > 0) only[1], invert = "--skip" %in% only,
  package = "renewalts", load_package = "installed",
  reporter = testthat::SummaryReporter$new(max_reports = 100),
  stop_on_failure = FALSE
))
failed <- sum(results$failed, results$error, results$warning)
skipped <- sum(results$skipped)
cat(
  sum(results$passed), " passed, ", failed, " failed",
  if (skipped > 0) c(", ", skipped, " skipped"), "\n",
  sep = ""
)
quit(status = as.integer(failed > 0))
