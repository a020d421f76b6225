# Lints all the R code: the package, tests, scripts and vignettes.

library(testthat)

files <- c(
  list.files(c("R", "tests", "inst", ".ci"), "[.]R$",
    full.names = TRUE, recursive = TRUE
  ),
  list.files("vignettes", "[.]Rmd$", full.names = TRUE)
)

# The linter must see the names that tests and benchmarks share.
shared <- c(
  list.files(file.path("tests", "testthat"), "^helper", full.names = TRUE),
  file.path(
    "inst", "bench", c("common.R", "series.R", "rivals.R", "paths.R", "tasks.R")
  ),
  list.files(file.path("inst", "bench"), "-data[.]R$", full.names = TRUE)
)
for (file in shared) source(file)

# Measuring complexity takes half of lintr's time. A token adds about this much
# to it at most, so an expression that is far from the limit is not measured.
most_added <- c(
  `if` = 1, `&&` = 3, `||` = 3, `for` = 4, `while` = 4, `repeat` = 4,
  `break` = 2, `next` = 2, return = 2
)
linters <- eval(str2lang(read.dcf(".lintr", "linters")), asNamespace("lintr"))
measure <- linters$cyclocomp_linter
linters$cyclocomp_linter <- lintr::Linter(function(source_expression) {
  added <- most_added[source_expression$parsed_content$text]
  if (1 + sum(added, na.rm = TRUE) > 12) measure(source_expression) else list()
}, "cyclocomp_linter")

lints <- Filter(length, lapply(files, lintr::lint, linters = linters))
for (found in lints) print(found)
cat(length(files), "R files,", sum(lengths(lints)), "lints\n")
quit(status = as.integer(length(lints) > 0))
