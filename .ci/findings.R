# Fails unless a check's log is clean, but for the note that any new package
# gets.

found <- tools::check_packages_in_dir_details(logs = commandArgs(TRUE))
lines <- strsplit(found$Output, "\n+")
only_new <- vapply(lines, function(x) {
  all(grepl("^(Maintainer:|New submission)", x))
}, NA)
excused <- found$Status == "OK" |
  (found$Check == "CRAN incoming feasibility" & only_new)
if (!all(excused)) {
  print(found[!excused, ])
  quit(status = 1)
}
