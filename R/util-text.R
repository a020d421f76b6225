# Text in any encoding, and its parts.

# Text that R can wrap and change the case of, whatever bytes it holds.
valid_text <- function(text) {
  bad <- !validEnc(text)
  replace(text, bad, iconv(text[bad], "UTF-8", "UTF-8", sub = "byte"))
}

# One form for text that Unicode can write in several.
normal_text <- function(text, fold_case) {
  text <- utf8::utf8_normalize(
    valid_text(enc2utf8(text)),
    map_compat = TRUE, map_quote = TRUE, remove_ignorable = TRUE
  )
  if (fold_case) tolower(text) else text
}

# The named groups of a regular expression; NA where it does not match.
captured <- function(text, pattern) {
  found <- regexpr(pattern, text, perl = TRUE)
  first <- attr(found, "capture.start")
  last <- first + attr(found, "capture.length") - 1
  sapply(colnames(first), simplify = FALSE, function(name) {
    replace(substring(text, first[, name], last[, name]), found < 0, NA)
  })
}
