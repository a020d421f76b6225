# Every condition that the package signals is made here. The classes are listed
# on the package's help page.

new_condition <- function(kind, type, parts, ...) {
  structure(
    list(message = paste0(parts, collapse = ""), call = NULL, ...),
    class = c(
      paste0("renewalts_", type, c(paste0("_", kind), "")), type, "condition"
    )
  )
}

abort <- function(kind, ..., argument = NULL) {
  stop(new_condition(kind, "error", c(...), argument = argument))
}

warn <- function(kind, ...) {
  warning(new_condition(kind, "warning", c(...)))
}

inform <- function(kind, ...) {
  message(new_condition(kind, "message", c(..., "\n")))
}

stop_argument <- function(name, value, wanted, remedy = NULL) {
  abort(
    "argument", "`", name, "` must be ", wanted, ", not ", describe(value), ".",
    if (!is.null(remedy)) c(" ", remedy), argument = name
  )
}

stop_missing <- function(name, wanted) {
  abort("argument", "`", name, "` is missing. Give ", wanted, ".",
    argument = name
  )
}

stop_unsupported <- function(...) {
  abort("unsupported", ...)
}

# Called from C.
stop_damaged <- function(part) {
  abort(
    "damaged", "This object is damaged: its `", part, "` is missing or ",
    "invalid. Make it again with the function that made it, and do not edit ",
    "its fields.", argument = part
  )
}

# Called from C.
stop_memory <- function(bytes) {
  abort(
    "too_large", "This computation needs at least ", number(bytes / 1e9, 2),
    " GB in one piece, which is over the limit. Use a smaller size, order or ",
    "length; for a fixed total, `method = \"gaussian\"` needs little memory."
  )
}

# Called from C.
stop_work <- function(...) {
  abort(
    "too_large", "The exact filter is over its limit of work: at these ",
    "coefficients the hidden counts range too widely. Use a lower `order`, or ",
    "leave out long runs of missing counts."
  )
}

# Called from C.
stop_count <- function(count) {
  abort(
    "too_large", "A simulated count reached ", big_number(count),
    ", and the limit is 1,000,000,000. Use fewer arrivals, a smaller shock or ",
    "a smaller latent standard deviation."
  )
}

stop_slow_mixing <- function() {
  abort(
    "numerical", "The equilibrium under this `shock` or latent process was ",
    "not found, because units forget their age too slowly. Move the hazards ",
    "away from 0 and 1, or leave the effect out."
  )
}

`%||%` <- function(x, y) if (is.null(x)) y else x

stop_data <- function(name, ...) {
  abort("data", "`", name, "` ", ..., argument = name)
}

require_package <- function(package, user, version = "0.0") {
  if (!requireNamespace(package, quietly = TRUE) ||
    utils::packageVersion(package) < version) {
    stop_unsupported(
      user, " needs the ", package, " package",
      if (version != "0.0") {
        c(", version ", version, " or later")
      }, ". Install it."
    )
  }
}

quietly <- function(code) {
  suppressMessages(suppressWarnings(code))
}

# The `value` of `code`, and as `notes` the words of the warnings that it gave.
noting_warnings <- function(code) {
  notes <- NULL
  value <- withCallingHandlers(code, renewalts_warning = function(w) {
    notes <<- c(notes, conditionMessage(w))
  })
  list(value = value, notes = notes)
}

# Tells the user what was made of a table, and returns the words as a note.
noted <- function(kind, ...) {
  inform(kind, ...)
  paste0(c(...), collapse = "")
}
