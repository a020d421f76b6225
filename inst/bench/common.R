# What the benchmarks and studies share. Run them from the package's root, as
# `make bench` and `make study` do. Each rewrites its own file in results/,
# which the vignettes read.

library(renewalts)

paper_hazard <- c(0.2, 0.75, 0.3)

hazard_model <- function(hazard, size, ...) {
  renewal_model(lifetime_hazard(hazard), size, ...)
}

has_rival <- function(package) {
  found <- suppressMessages(requireNamespace(package, quietly = TRUE))
  if (!found) message(package, " is not installed, so its rows are left out.")
  found
}

# Some rivals print as they go, and warn about their own starting values.
quietly <- function(code) {
  utils::capture.output(value <- suppressMessages(suppressWarnings(code)))
  value
}

platform <- function(packages = character()) {
  cpu <- if (file.exists("/proc/cpuinfo")) {
    sub(
      ".*: ", "",
      grep("^model name", readLines("/proc/cpuinfo"), value = TRUE)[1]
    )
  } else {
    Sys.info()[["machine"]]
  }
  packages <- Filter(function(p) nzchar(system.file(package = p)), packages)
  versions <- vapply(packages, function(p) format(utils::packageVersion(p)), "")
  toString(c(
    cpu, Sys.info()[["sysname"]], paste("R", getRversion()),
    paste(packages, versions)
  ))
}

results_file <- function(name) {
  file.path("inst", "bench", "results", paste0(name, ".csv"))
}

read_results <- function(name) {
  utils::read.csv(results_file(name), comment.char = "#")
}

# A pattern as a study's argument runs only the models that match it, and keeps
# the others' rows.
is_asked <- function(model) {
  grepl(c(commandArgs(trailingOnly = TRUE), "")[1], model)
}

rows_not_asked <- function(name, column = "model") {
  if (length(commandArgs(trailingOnly = TRUE)) > 0) {
    table <- read_results(name)
    table[!is_asked(table[[column]]), ]
  }
}

# The first line is a comment that names the platform.
save_results <- function(table, name, packages = character()) {
  numeric <- vapply(table, is.double, NA)
  table[numeric] <- lapply(table[numeric], signif, 6)
  print(table, digits = 3, row.names = FALSE)
  file <- file(results_file(name), "w")
  on.exit(close(file))
  writeLines(paste("#", platform(packages)), file)
  utils::write.csv(table, file, row.names = FALSE)
}

on_all_cores <- function(items, task) {
  cores <- if (.Platform$OS.type == "unix") getOption("mc.cores", 2L) else 1L
  parallel::mclapply(items, task, mc.cores = cores)
}

# Replicate i has the seed i, whatever the number of processes.
replicate_seeded <- function(count, task) {
  on_all_cores(seq_len(count), function(i) {
    set.seed(i)
    task()
  })
}

# Seconds for one call, from enough calls to fill a tenth of a second.
seconds <- function(work) {
  began <- Sys.time()
  calls <- 0
  repeat {
    work()
    calls <- calls + 1
    spent <- as.numeric(Sys.time() - began, units = "secs")
    if (spent > 0.1) break
  }
  spent / calls
}

ratio_row <- function(work, against, target, ours, theirs) {
  time_of <- function(f) min(replicate(2, seconds(function() quietly(f()))))
  times <- c(time_of(ours), time_of(theirs))
  data.frame(
    work, against, ours = times[1], theirs = times[2],
    ratio = times[1] / times[2], target
  )
}

# One data file of a package, which need not install. It is kept in .build.
source_dataset <- function(name, package) {
  folder <- file.path(".build", "data")
  files <- file.path(folder, package, "data", paste0(name, c(".rda", ".RData")))
  if (!any(file.exists(files))) {
    repos <- getOption("repos", "@CRAN@")
    repos[repos == "@CRAN@"] <- utils::getCRANmirrors(local.only = TRUE)$URL[1]
    tarball <- utils::download.packages(
      package, tempdir(), repos = repos, type = "source", quiet = TRUE
    )
    utils::untar(tarball[1, 2], file.path(package, "data"), exdir = folder)
  }
  found <- new.env()
  load(files[file.exists(files)][1], found)
  found[[name]]
}

scored_probs <- c(0.025, 1:9 / 10, 0.975)

# GIFT-Eval's score, and the share of counts outside the 95% interval, from a
# column of `quantiles` for each of `scored_probs`. The score is twice the
# pinball loss at the nine deciles, averaged over them, summed over the counts,
# and divided by the sum of those counts.
quantile_scores <- function(y, quantiles) {
  error <- (y - quantiles)[!is.na(y), , drop = FALSE]
  inner <- error[, 2:10, drop = FALSE]
  pinball <- inner * (col(inner) / 10 - (inner < 0))
  data.frame(
    score = 2 * sum(rowMeans(pinball)) / sum(y, na.rm = TRUE),
    outside = mean(error[, 1] < 0 | error[, 11] > 0)
  )
}

long_table <- function(y, times) {
  data.frame(id = c(col(y)), time = rep(times, ncol(y)), y = c(y))
}

forecast_table <- function(table, steps) {
  renewal_forecast(y ~ 1, table, Inf, steps, index = "time", key = "id")
}
