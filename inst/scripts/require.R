# Installs whichever of some packages are missing or too old.
#
#   Rscript require.R LIBRARY package package@least-version ...
#
# LIBRARY may be "user", for the first library that you can write to. The name
# "suggests" stands for every package that DESCRIPTION suggests.

arguments <- commandArgs(trailingOnly = TRUE)
target <- arguments[1]
wanted <- arguments[-1]

if (target == "user") {
  personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
  target <- if (file.access(.libPaths()[1], 2) == 0) {
    .libPaths()[1]
  } else {
    personal
  }
}
dir.create(target, recursive = TRUE, showWarnings = FALSE)
.libPaths(c(target, .libPaths()))

if ("suggests" %in% wanted) {
  listed <- strsplit(read.dcf("DESCRIPTION", "Suggests"), ",")[[1]]
  wanted <- c(setdiff(wanted, "suggests"), sub("\\s.*", "", trimws(listed)))
}

lacking <- function() {
  parts <- Filter(function(part) {
    !nzchar(system.file(package = part[1])) ||
      utils::packageVersion(part[1]) < c(part, "0.0")[2]
  }, strsplit(wanted, "@", fixed = TRUE))
  vapply(parts, `[`, "", 1)
}

if (length(lacking()) > 0) {
  repos <- getOption("repos")
  if (length(repos) == 0) repos <- c(CRAN = "@CRAN@")
  repos[repos == "@CRAN@"] <- utils::getCRANmirrors(local.only = TRUE)$URL[1]
  message("Installing ", toString(lacking()))
  utils::install.packages(lacking(), target, repos, Ncpus = 2, quiet = TRUE)
}
if (length(lacking()) > 0) {
  stop("Could not install ", toString(lacking()), call. = FALSE)
}
