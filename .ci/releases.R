# Runs the help examples, README and vignettes of every release, as git has
# them, against the installed package. An error is a broken promise.

releases <- c("0a2268d", "96332d0", "d2ab630", "c4610d1", "403c9df")

# Each piece of a release's R code, as the path of a script.
release_scripts <- function(commit) {
  folder <- file.path(tempdir(), commit)
  archive <- paste0(folder, ".tar")
  parts <- c("man", "vignettes", "README.md")
  if (system2(
    "git", c("archive", "-o", shQuote(archive), commit, parts)
  ) != 0) {
    stop("This clone lacks release ", commit, ". Fetch the whole history.")
  }
  utils::untar(archive, exdir = folder)
  within <- function(pattern) {
    list.files(folder, pattern, full.names = TRUE, recursive = TRUE)
  }
  for (page in within("[.]Rd$")) {
    tools::Rd2ex(page, paste0(page, ".R"), commentDonttest = FALSE)
  }
  readme <- readLines(within("^README"))
  fences <- grep("^```", readme)
  opened <- readme[c(NA, fences)[findInterval(seq_along(readme), fences) + 1]]
  writeLines(
    readme[opened %in% "```r" & readme != "```r"], file.path(folder, "README.R")
  )
  within("[.](R|Rmd)$")
}

run <- function(script) {
  home <- setwd(dirname(script))
  on.exit(setwd(home))
  session <- new.env(parent = globalenv())
  set.seed(1)
  if (endsWith(script, ".Rmd")) {
    knitr::opts_chunk$set(error = FALSE)
    # Only what is exported is promised.
    knitr::opts_hooks$set(eval = function(options) {
      internal <- any(grepl(":::", options$code, fixed = TRUE))
      if (internal) replace(options, "eval", FALSE) else options
    })
    knitr::knit(script, quiet = TRUE, envir = session)
  } else {
    utils::capture.output(source(script, session, print.eval = TRUE))
  }
}

library(renewalts)
grDevices::pdf(NULL)
scripts <- unlist(lapply(releases, release_scripts))
# A script that later releases left as it was is run once.
scripts <- scripts[!duplicated(tools::md5sum(scripts))]
broken <- 0
for (script in scripts) {
  result <- try(suppressWarnings(suppressMessages(run(script))), silent = TRUE)
  if (inherits(result, "try-error")) {
    broken <- broken + 1
    cat(substring(script, nchar(tempdir()) + 2), result)
  }
}
cat(length(scripts), "scripts of earlier releases,", broken, "broken\n")
quit(status = as.integer(broken > 0))
