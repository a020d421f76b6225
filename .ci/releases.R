# Runs the help examples and the README of the last release, as git has them,
# against the installed package. An error is a broken promise, unless NEWS gives
# the step that mends it.

release <- "403c9df"

# Each script that NEWS says is broken, with a part of its error. These fit
# with no `order`, and then rely on order 1.
known_breaks <- c(
  anova.renewal_fit.R = "are not nested",
  summary.renewal_posterior.R = "not \"h1\""
)

folder <- file.path(tempdir(), release)
archive <- paste0(folder, ".tar")
arguments <- c("archive", "-o", shQuote(archive), release, "man", "README.md")
if (system2("git", arguments) != 0) {
  stop("This clone lacks release ", release, ". Fetch the whole history.")
}
utils::untar(archive, exdir = folder)
setwd(folder)
for (page in list.files("man", "[.]Rd$", full.names = TRUE)) {
  tools::Rd2ex(page, sub("d$", "", basename(page)), commentDonttest = FALSE)
}
readme <- readLines("README.md")
fences <- grep("^```", readme)
opened <- readme[c(NA, fences)[findInterval(seq_along(readme), fences) + 1]]
writeLines(readme[opened %in% "```r" & readme != "```r"], "README.R")

library(renewalts)
grDevices::pdf(NULL)
scripts <- list.files(pattern = "[.]R$")
errors <- vapply(scripts, function(script) {
  set.seed(1)
  tryCatch(error = conditionMessage, {
    suppressWarnings(suppressMessages(utils::capture.output(
      source(script, new.env(parent = globalenv()), print.eval = TRUE)
    )))
    ""
  })
}, "")
known <- vapply(scripts, function(script) {
  script %in% names(known_breaks) &&
    grepl(known_breaks[[script]], errors[[script]], fixed = TRUE)
}, NA)
broken <- nzchar(errors) & !known
writeLines(sprintf("%s: %s", scripts[broken], errors[broken]))
cat(length(scripts), "scripts of the last release,", sum(broken), "broken\n")
quit(status = as.integer(any(broken)))
