# The keys that tell series apart: their order, their text, and their place in a
# table of results.

# One string for each row of these key columns.
key_codes <- function(keys, sep = "\r") {
  do.call(paste, c(sep = sep, lapply(unname(keys), key_text)))
}

series_codes <- function(all) {
  if (is.null(all[[1]]$key)) {
    return(character(length(all)))
  }
  key_codes(key_table(all, 1))
}

# The place of each of these series `among` others; NA if it has none.
series_places <- function(series, among) {
  match(series_codes(series), series_codes(among))
}

# A key column as print() can show it.
printed_key <- function(x) {
  if (is_category(x) || is_plain_number(x)) valid_text(key_text(x)) else x
}

key_suffix <- function(series) {
  if (!is.null(series$key)) paste0(" (", key_words(series$key), ")")
}

# The first few of the rows of some key columns, for a message.
few_keys <- function(keys, most = 6) {
  count <- length(keys[[1]])
  shown <- valid_text(key_codes(lapply(keys, utils::head, most), ", "))
  paste0(
    paste(sub("^$", "(blank)", shown), collapse = "; "),
    if (count > most) paste(" and", big_number(count - most), "more")
  )
}

# The keys of these series, with `counts` rows each; no columns if they have
# none.
key_table <- function(all, counts = series_lengths(all)) {
  counts <- rep_len(counts, length(all))
  labels <- if (length(all) > 0) names(all[[1]]$key)
  columns <- lapply(labels, function(label) {
    rep(bind_keys(lapply(all, function(series) series$key[[label]])), counts)
  })
  list2DF(stats::setNames(columns, labels), sum(counts))
}

# To merge the levels of thousands of factors is slow, and they are mostly the
# same.
bind_keys <- function(values) {
  first <- values[[1]]
  if (is.factor(first) &&
    all(vapply(lapply(values, attributes), identical, NA, attributes(first)))) {
    return(`attributes<-`(vapply(values, as.integer, 0L), attributes(first)))
  }
  bind_rows(values)
}

# A table of the `keys` and then the `columns`. A key that has the name of one
# of those, such as `origin`, becomes `key_origin`.
keyed_table <- function(keys, columns) {
  columns <- Filter(Negate(is.null), as.list(columns))
  keys <- as.list(keys)
  taken <- names(keys) %in% names(columns)
  names(keys)[taken] <- sprintf("key_%s", names(keys)[taken])
  list2DF(c(keys, columns))
}

# Each row's series, numbered in the order of the keys; NA for an empty row.
key_groups <- function(input) {
  replace(row_groups(input$keys, length(input$counts)), input$empty, NA)
}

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
  if (length(at) > 0) {
    noted(
      "key", "`", label, "` has ", describe(values[to[at[1]]]), " and ",
      describe(values[at[1]]),
      if (length(at) > 1) c(", and ", length(at) - 1, " more such"),
      ". They are ", outcome, "."
    )
  }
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
