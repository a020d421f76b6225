# Signs of life from work whose length is not known in advance.

shows_progress <- function() {
  isTRUE(getOption("renewalts.progress", interactive()))
}

# A function that shows some words on one line of the console, once the caller
# has run for two seconds. The line is cleared when the caller returns.
new_progress <- function(label, caller = parent.frame()) {
  if (!shows_progress()) {
    return(function(words) NULL)
  }
  id <- cli::cli_progress_bar(
    label, format = "{cli::pb_name}{cli::pb_status} ({cli::pb_elapsed})",
    current = FALSE, .envir = caller
  )
  function(words) cli::cli_progress_update(status = words, id = id)
}

# lapply(), with progress through the items.
map_slowly <- function(items, label, f) {
  tick <- new_progress(label)
  lapply(seq_along(items), function(i) {
    tick(paste(i, "of", length(items)))
    f(items[[i]])
  })
}
