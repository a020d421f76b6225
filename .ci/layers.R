# Fails if the files of R/ call each other in a cycle, or if one calls up into a
# higher layer. A file's prefix names its layer. The others are the subjects
# that users call, at the top.

layers <- c(
  util = 1, model = 2, engine = 2, times = 3, table = 4, component = 5,
  estimator = 6, fit = 7, forecaster = 8
)

files <- list.files("R", "[.]R$")
layer <- stats::setNames(layers[sub("-.*", "", files)], files)
layer[is.na(layer)] <- max(layers) + 1

definitions <- lapply(file.path("R", files), function(file) {
  Filter(function(x) is.call(x) && x[[1]] == "<-", as.list(parse(file)))
})
names(definitions) <- files
defined <- lapply(definitions, vapply, function(x) as.character(x[[2]]), "")
home <- stats::setNames(rep(files, lengths(defined)), unlist(defined))
faults <- sprintf("%s is defined twice", names(home)[duplicated(names(home))])

uses <- lapply(definitions, function(expressions) {
  globals <- lapply(expressions, function(x) {
    codetools::findGlobals(as.function(list(x[[3]])))
  })
  home[intersect(unlist(globals), names(home))]
})
for (file in files) {
  up <- uses[[file]][layer[uses[[file]]] > layer[[file]]]
  faults <- c(faults, sprintf("%s calls up to %s in %s", file, names(up), up))
}

# Files that use nothing left, or that nothing left uses, lie on no cycle.
left <- Map(setdiff, uses, files)
repeat {
  left <- lapply(left, intersect, names(left))
  clear <- lengths(left) == 0 | !names(left) %in% unlist(left)
  if (!any(clear)) break
  left <- left[!clear]
}
faults <- c(faults, sprintf(
  "%s lies on a cycle, through %s", names(left), vapply(left, toString, "")
))

writeLines(c(faults, paste(length(files), "files,", length(faults), "faults")))
quit(status = as.integer(length(faults) > 0))
