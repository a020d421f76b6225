# Saved objects: their formats, migration and integrity.

# The format in which each class is saved. The migrations are in saved.R.
saved_formats <- c(
  renewal_lifetime = 1L, renewal_model = 3L, renewal_fit = 7L,
  renewal_forecast = 4L, renewal_effect = 4L, renewal_monitor = 3L,
  renewal_check = 2L, renewal_states = 2L, renewal_posterior = 1L,
  renewal_jackknife = 1L, renewal_scores = 1L, count_range = 1L
)

new_object <- function(fields, class) {
  fields$format <- saved_formats[[class[1]]]
  structure(fields, class = class)
}

# An object as this version lays it out, so callers must use the result.
check_object <- function(x, name, class, wanted) {
  if (missing(x)) stop_missing(name, wanted)
  if (!inherits(x, class)) stop_argument(name, x, wanted)
  if (!is.list(x)) stop_damaged("format")
  if (!identical(x[["format"]], saved_formats[[class]])) x <- migrated(x)
  check_format(x[["format"]], name, class)
  x
}

check_format <- function(format, name, class) {
  if (!is.integer(format) || !is_number(format, 1)) stop_damaged("format")
  if (format > saved_formats[[class]]) {
    stop_unsupported(
      "`", name, "` was saved by a later renewalts, in format ", format,
      ". Update the package to open it."
    )
  }
}

# The object in today's format, if it has an earlier one.
migrated <- function(x) UseMethod("migrated")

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
