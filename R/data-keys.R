# The keys that tell series apart: their order, their text, and their place in a
# table of results.

# A number reads the same whether it is held as an integer or not, and never as
# 1e+05.
key_text <- function(x) {
  if (!is_plain_number(x)) {
    return(as.character(x))
  }
  text <- as.character(as.double(x))
  whole <- is_whole(x)
  replace(text, whole, sprintf("%.0f", as.double(x[whole])))
}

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

# Text that R can wrap and change the case of, whatever bytes it holds.
valid_text <- function(text) {
  bad <- !validEnc(text)
  replace(text, bad, iconv(text[bad], "UTF-8", "UTF-8", sub = "byte"))
}

# A key column as print() can show it.
printed_key <- function(x) {
  if (is_category(x) || is_plain_number(x)) valid_text(key_text(x)) else x
}

key_words <- function(key) {
  paste(valid_text(vapply(key, key_text, "")), collapse = ", ")
}

key_suffix <- function(series) {
  if (!is.null(series$key)) paste0(" (", key_words(series$key), ")")
}

# The first few of the rows of some key columns, for a message.
few_keys <- function(keys, most = 6) {
  count <- length(keys[[1]])
  shown <- valid_text(key_codes(lapply(keys, utils::head, most), ", "))
  paste0(
    paste(shown, collapse = "; "),
    if (count > most) paste(" and", big_number(count - most), "more")
  )
}

# The keys of these series, with `counts` rows each; no columns if they have
# none.
key_table <- function(all, counts = series_lengths(all)) {
  counts <- rep_len(counts, length(all))
  labels <- if (length(all) > 0) names(all[[1]]$key)
  columns <- lapply(labels, function(label) {
    rep(bind_rows(lapply(all, function(series) series$key[[label]])), counts)
  })
  list2DF(stats::setNames(columns, labels), sum(counts))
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

# The order of rows by these columns, which is the same in every locale. Text
# from `read.csv()` has no declared encoding, and the radix sort needs one.
key_order <- function(keys) {
  do.call(order, c(method = "radix", lapply(unname(keys), function(x) {
    if (is.character(x)) enc2utf8(x) else x
  })))
}

# Each row's series, numbered in the order of the keys; NA for an empty row.
key_groups <- function(input) {
  replace(row_groups(input$keys, length(input$counts)), input$empty, NA)
}

# The group of each of so many `rows`, numbered in the order of these columns.
# With no columns they are all one group.
row_groups <- function(keys, rows) {
  group <- rep(1L, rows)
  if (length(keys) > 0) {
    order <- key_order(keys)
    starts <- lapply(keys, function(x) c(TRUE, diff(match(x, x)[order]) != 0))
    group[order] <- cumsum(Reduce(`|`, starts))
  }
  group
}

# Warns of two values of a key column that differ only in spaces or case. With
# the keys that are `known` already, only of a pair that has a new value.
check_key_spelling <- function(keys, known = NULL) {
  for (label in names(Filter(is_category, keys))) {
    old <- as.character(unique(known[[label]]))
    values <- valid_text(union(old, as.character(unique(keys[[label]]))))
    plain <- plain_spelling(values)
    again <- which(duplicated(plain) & seq_along(values) > length(old))[1]
    if (!is.na(again)) {
      return(warn(
        "key", "`", label, "` has ",
        describe(values[match(plain[again], plain)]), " and ",
        describe(values[again]), ", which differ only in spaces or case or ",
        "the like, and are taken as different series. If they are one, give ",
        "them one spelling, as with `trimws()` and `toupper()`."
      ))
    }
  }
}

# Text without its spaces, case, final full stop or full-width forms. Unicode
# can write an accented letter as one character or as two, so where any value
# has the second form, all such letters are taken as alike.
plain_spelling <- function(values) {
  plain <- gsub("[[:space:]\u00a0\ufeff]|[.]$", "", enc2utf8(values))
  if (any(grepl("[\uff01-\uff5e]", plain, perl = TRUE))) {
    plain <- chartr("\uff01-\uff5e", "!-~", plain)
  }
  if (any(grepl("[\u0300-\u036f]", plain, perl = TRUE))) {
    plain <- gsub(
      ".[\u0300-\u036f]+|[\u00c0-\u024f\u1e00-\u1eff]", "?", plain, perl = TRUE
    )
  }
  tolower(plain)
}
