# Some of other packages' tools are not generic, so a method that they call can
# learn who is asking only from the stack.

# Whether the function that called the method whose frame this is belongs to
# `package`, and if `names` are given is one of those.
is_called_by <- function(package, names = NULL, frame = parent.frame()) {
  caller <- do.call(parent.frame, list(), envir = frame)
  if (!isNamespaceLoaded(package) ||
    !identical(topenv(caller), asNamespace(package))) {
    return(FALSE)
  }
  running <- do.call(sys.function, list(), envir = caller)
  is.null(names) || any(vapply(
    mget(names, topenv(caller), ifnotfound = list(NULL)), identical, NA, running
  ))
}

# Whether fabletools is reconciling a hierarchy of forecasts, or combining
# several models'. It keeps the spread only of normal distributions and samples.
is_combining <- function() {
  called <- unlist(lapply(sys.calls(), function(call) {
    if (is.name(call[[1]])) as.character(call[[1]])
  }))
  any(grepl("^forecast[.](lst_.+_mdl|model_combination)$", called))
}
