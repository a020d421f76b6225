# Columns of any class as plain values, and what those values share.

# `form` is what form_of() gave for the same column of the fitted data, so that
# a duration or a measure is read in the units that were fitted.
plain_values <- function(x, name, form = NULL) {
  if (is_one_column(x)) dim(x) <- NULL
  if (inherits(x, "integer64")) {
    require_package("bit64", paste0("`", name, "`"))
    # Past 2^53 a double would merge neighbours, so those stay as digits.
    digits <- as.character(x)
    values <- as.numeric(digits)
    return(if (any(abs(values) >= 2^53, na.rm = TRUE)) digits else values)
  }
  if (!inherits(x, formed_classes)) {
    return(x)
  }
  x <- in_fitted_units(x, name, form)
  values <- structure(as.vector(unclass(x)), dim = dim(x))
  limits <- attr(x, "na_range") %||% c(NA, NA)
  declared <- values %in% attr(x, "na_values") |
    (values >= limits[1] & values <= limits[2])
  replace(values, which(declared), NA)
}

formed_classes <- c("haven_labelled", "difftime", "units")

is_one_column <- function(x) {
  is.matrix(x) && ncol(x) == 1 && !inherits(x, c("ts", "zoo", "table"))
}

# The attributes that plain_values() removes and that a formula may ask about;
# NULL if there are none.
form_of <- function(x) {
  if (inherits(x, formed_classes) || is_one_column(x)) {
    form <- attributes(x)
    form[setdiff(names(form), c("names", "dimnames"))]
  }
}

with_form <- function(x, form) {
  if (!is.null(form$dim)) form$dim <- c(length(x), 1L)
  if (!is.null(form)) attributes(x) <- form
  x
}

in_fitted_units <- function(x, name, form) {
  if (is.null(form$units) || !inherits(x, c("difftime", "units"))) {
    return(x)
  }
  if (inherits(x, "units")) require_package("units", paste0("`", name, "`"))
  tryCatch(`units<-`(x, value = form$units), error = function(e) {
    stop_data(
      name, "is in ", as.character(units(x)), ", and the data had it in ",
      as.character(form$units), ". Convert it to those."
    )
  })
}

plain_columns <- function(columns, forms = NULL) {
  for (name in names(columns)) {
    columns[name] <- list(plain_values(columns[[name]], name, forms[[name]]))
  }
  columns
}

# An expression in plain `columns`. One such as as_factor(x) needs the `forms`
# that they had, and one such as log(duration) works only without them, so it is
# tried both ways.
evaluate_plain <- function(expression, columns, forms, home) {
  formed <- intersect(
    intersect(all.vars(expression), names(forms)), names(columns)
  )
  value <- if (is.call(expression) && length(formed) > 0) {
    restored <- columns
    restored[formed] <- Map(with_form, columns[formed], forms[formed])
    tryCatch(eval(expression, restored, home), error = function(e) NULL)
  }
  value <- value %||% eval(expression, columns, home)
  # A basis of one column, as from scale(), keeps what freezes it.
  if (is_one_column(value)) value else plain_values(value, deparse1(expression))
}

# The same for columns of any class, and variables of `home`.
evaluate_columns <- function(expression, columns, home) {
  used <- sapply(all.vars(expression), simplify = FALSE, function(name) {
    columns[[name]] %||% get0(name, home)
  })
  used <- Filter(Negate(is.null), used)
  evaluate_plain(expression, plain_columns(used), forms_of(used), home)
}

forms_of <- function(columns) {
  Filter(length, lapply(columns, form_of))
}

same_values <- function(x, y) {
  if (is.factor(x) || is.factor(y)) {
    x <- as.character(x)
    y <- as.character(y)
  }
  isTRUE(all.equal(
    as.vector(unclass(x)), as.vector(unclass(y)),
    tolerance = 1e-10, check.attributes = FALSE
  ))
}

is_blank <- function(x) {
  if (is.character(x) || is.factor(x)) {
    values <- unique(x)
    x %in% values[!grepl("[^[:space:]]", values, useBytes = TRUE)]
  } else if (is.null(dim(x))) {
    is.na(x)
  } else {
    rowSums(!is.na(x)) == 0
  }
}

commonest <- function(x) {
  seen <- unique(x)
  seen[which.max(tabulate(match(x, seen)))]
}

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

key_words <- function(key) {
  paste(valid_text(vapply(key, key_text, "")), collapse = ", ")
}

# The group of each of so many `rows`, numbered in the order of these columns,
# which is the same in every locale. With no columns they are all one group.
row_groups <- function(keys, rows) {
  if (length(keys) == 0) {
    return(rep(1L, rows))
  }
  vctrs::vec_rank(list2DF(as.list(keys)), ties = "dense")
}

# `x` named prefix1, prefix2, ...
numbered <- function(x, prefix) {
  names(x) <- sprintf("%s%d", prefix, seq_along(x))
  x
}
