# Saved objects: their formats, migration and integrity.

# An object as this version lays it out. `migrations[[k]]` takes format k to
# format k + 1, so callers must use the result.
check_object <- function(x, name, class, wanted, migrations = list()) {
  if (missing(x)) stop_missing(name, wanted)
  if (!inherits(x, class)) stop_argument(name, x, wanted)
  format <- if (is.list(x)) x[["format"]]
  if (!is.integer(format) || !is_number(format, 1)) stop_damaged("format")
  if (format > current_format(migrations)) {
    stop_unsupported(
      "`", name, "` was saved by a later renewalts, in format ", format,
      ". Update the package to open it."
    )
  }
  while (x$format < current_format(migrations)) {
    x <- migrations[[x$format]](x)
    x$format <- x$format + 1L
  }
  x
}

current_format <- function(migrations) {
  length(migrations) + 1L
}

# `valid` is a named logical vector, one entry for each part of an object.
check_parts <- function(valid) {
  if (!all(valid)) stop_damaged(names(valid)[!valid][1])
}

is_number <- function(x, lower = -Inf, upper = Inf) {
  is.numeric(x) && length(x) == 1 && isTRUE(x >= lower && x <= upper)
}

is_one_of <- function(x, choices) {
  is.character(x) && length(x) == 1 && x %in% choices
}

# What `constructor` makes of the fields that it takes from `x`, with other
# values for some of them. So a shape never gains or loses a field.
rebuilt <- function(constructor, x, ...) {
  labels <- names(formals(constructor))
  fields <- lapply(stats::setNames(nm = labels), function(name) x[[name]])
  changes <- list(...)
  fields[names(changes)] <- changes
  do.call(constructor, fields, quote = TRUE)
}
