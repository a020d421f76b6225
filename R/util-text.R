# Text in any encoding, and values and sentences as messages and prints give
# them.

# A value as it should read in a message.
describe <- function(x) {
  if (is.null(x)) {
    return("NULL")
  }
  if (!is.atomic(x) || is.object(x)) {
    return(paste0("an object of class ", class(x)[1]))
  }
  if (length(x) == 0) {
    return(paste("an empty", mode(x), "vector"))
  }
  shown <- x[seq_len(min(length(x), 5))]
  shown <- if (is.character(x)) {
    encodeString(strtrim(iconv(shown, sub = "?"), 40), quote = "\"")
  } else {
    vapply(shown, format, "", digits = 15)
  }
  if (length(x) == 1) {
    return(unname(shown))
  }
  paste0("c(", toString(c(shown, if (length(x) > 5) "...")), ")")
}

number <- function(x, digits = 4) {
  vapply(x, format, "", digits = digits, USE.NAMES = FALSE)
}

big_number <- function(x) {
  if (x < 1e10) {
    format(round(x), big.mark = ",", scientific = FALSE)
  } else {
    number(x, 2)
  }
}

# With trailing zeros, except for an exact 0 or 1.
significant <- function(x, digits) {
  padded <- sub("[.]$", "", formatC(x, digits, format = "g", flag = "#"))
  ifelse(x %in% 0:1, as.character(x), padded)
}

counted <- function(count, noun) {
  paste0(big_number(count), " ", noun, if (count != 1) "s")
}

few <- function(x, digits, most = 12) {
  shown <- toString(number(x[seq_len(min(length(x), most))], digits))
  if (length(x) > most) {
    paste0(shown, ", ... (", length(x), " in all)")
  } else {
    shown
  }
}

listing <- function(x, quote = "`", last = "and") {
  x <- paste0(quote, x, quote)
  n <- length(x)
  if (n < 2) x else paste(toString(x[-n]), last, x[n])
}

say <- function(..., indent = 0) {
  writeLines(strwrap(
    paste0(c(...), collapse = ""),
    width = getOption("width"), exdent = indent
  ))
}

# A forecast of more `series` than this, or a `table` of more rows, would scroll
# off the screen, so only its first `rows` are printed.
most_printed <- c(series = 10, table = 120, rows = 24)

print_head <- function(table, long, ..., advice = NULL) {
  shown <- if (long) most_printed[["rows"]] else Inf
  print(utils::head(table, shown), ...)
  if (nrow(table) > shown) {
    say("That is ", shown, " of ", big_number(nrow(table)), " rows.", advice)
  }
}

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
