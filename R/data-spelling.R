# Keys that are spelt in several ways, and name one series.

# Text without its spaces or final full stop, in one Unicode form.
plain_key <- function(text, fold_case) {
  gsub("\\s|[.]$", "", normal_text(text, fold_case), perl = TRUE)
}

# The `keys` with each value in its commonest spelling, and `notes` on them.
# Spellings stay apart if they `collide()`, which takes some rows and the number
# of each one's spelling. Case comes last, so that "a " joins "a" even if "A"
# is another series.
one_spelling <- function(keys, collide = function(...) FALSE) {
  notes <- NULL
  for (label in names(Filter(is_category, keys))) {
    x <- keys[[label]]
    values <- as.character(unique(x))
    if (!anyDuplicated(plain_key(values, TRUE))) next
    uses <- tabulate(match(x, values), length(values))
    values <- values[
      order(-uses, nchar(values, "bytes"), row_groups(list(values)))
    ]
    at <- match(x, values)
    same <- seq_along(values)
    for (fold_case in c(FALSE, TRUE)) {
      plain <- plain_key(values, fold_case)
      first <- match(plain, plain)
      rows <- which(first[at] %in% first[first != same])
      for (own in split(rows, first[at[rows]])) {
        apart <- collide(own, keys[names(keys) != label], same[at[own]])
        if (!apart) same[at[own]] <- first[at[own]]
      }
    }
    keys[[label]][] <- values[same[at]]
    notes <- c(
      notes,
      spelling_note(label, values, same, seq_along(same), "taken as one"),
      spelling_note(label, values, first, same, "apart, as their times collide")
    )
  }
  list(keys = keys, notes = notes)
}

# A note on the `values` whose numbers `from` and `to` differ, if any do.
spelling_note <- function(label, values, to, from, outcome) {
  at <- which(to != from)
  if (length(at) > 0) noted(
    "key", "`", label, "` has ", describe(values[to[at[1]]]), " and ",
    describe(values[at[1]]),
    if (length(at) > 1) c(", and ", length(at) - 1, " more such"),
    ". They are ", outcome, "."
  )
}

# A later table's `keys`, spelt as those that are `known`. A code keeps its
# series if only one of the two tables was read as numbers.
known_spelling <- function(keys, known) {
  for (label in intersect(names(keys), names(known))) {
    values <- unique(keys[[label]])
    targets <- unique(known[[label]])
    at <- match(key_text(values), key_text(targets))
    if (is.numeric(values) != is.numeric(targets)) {
      numbers <- function(x) suppressWarnings(as.numeric(key_text(x)))
      equal <- match(numbers(values), numbers(targets), incomparables = NA)
      at <- ifelse(is.na(at), equal, at)
    }
    for (fold_case in if (anyNA(at)) c(FALSE, TRUE)) {
      plain <- function(x) plain_key(key_text(x), fold_case)
      at <- ifelse(is.na(at), match(plain(values), plain(targets)), at)
    }
    spelt <- ifelse(is.na(at), key_text(values), key_text(targets)[at])
    if (any(spelt != key_text(values), na.rm = TRUE)) {
      if (is.numeric(targets)) spelt <- utils::type.convert(spelt, as.is = TRUE)
      keys[[label]] <- spelt[match(keys[[label]], values)]
    }
  }
  keys
}
