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

# The group of each of so many `rows`, numbered in the order of these columns,
# which is the same in every locale. With no columns they are all one group.
row_groups <- function(keys, rows) {
  if (length(keys) == 0) {
    return(rep(1L, rows))
  }
  vctrs::vec_rank(list2DF(as.list(keys)), ties = "dense")
}
