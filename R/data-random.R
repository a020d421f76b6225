# The term `(1 | site)` of a formula, which gives each series a random level.

# The calls to `|` among a formula's terms. One inside a function, as in
# `I(a | b)`, is a logical "or".
bar_terms <- function(x) {
  if (is_call_to(x, c("|", "||"))) {
    list(x)
  } else if (is_call_to(x, c("(", "+", "-", "*", ":"))) {
    unlist(lapply(as.list(x)[-1], bar_terms))
  }
}

# So is `(a | b)`, if both sides are variables of 0 and 1 only.
is_logical_or <- function(bar, columns, from) {
  all(vapply(as.list(bar)[-1], function(side) {
    value <- tryCatch(eval(side, columns, from), condition = function(e) NULL)
    length(value) > 1 && (is.logical(value) || is.numeric(value)) &&
      all(value %in% c(0, 1, NA))
  }, NA))
}

# The right side of a formula without a `term` that is added to it; NULL if
# nothing is left.
without_term <- function(x, term) {
  if (identical(x, term) || identical(x, call("(", term))) {
    return(NULL)
  }
  if (length(x) == 3 && is_call_to(x, c("+", "-"))) {
    adds <- is_call_to(x, "+")
    left <- without_term(x[[2]], term)
    right <- if (adds) without_term(x[[3]], term) else x[[3]]
    if (adds && (is.null(left) || is.null(right))) {
      return(left %||% right)
    }
    x[2:3] <- list(left %||% 1, right)
  }
  x
}

# The call `1 | site` if the formula has it, or NULL. It must be `allowed`.
random_level <- function(formula, columns, allowed) {
  bars_of <- function(x) {
    Filter(function(bar) {
      !is_logical_or(bar, columns, environment(formula))
    }, bar_terms(x))
  }
  bars <- bars_of(formula[[3]])
  if (length(bars) == 0) {
    return(NULL)
  }
  level <- bars[[1]]
  found <- c(
    "`formula` has the random ", if (length(bars) > 1) "terms " else "term ",
    listing(vapply(bars, deparse1, ""))
  )
  if (!allowed) {
    abort(
      "argument", found, ", and only a fit takes one. A forecast learns each ",
      "series' level anyway, so leave the term out and give `key`.",
      argument = "formula"
    )
  }
  if (!identical(level[[2]], 1) ||
    !all(all.names(level[[3]]) %in% c(":", all.vars(level))) ||
    length(bars_of(without_term(formula[[3]], level))) > 0) {
    stop_unsupported(
      found, ". The only one offered is a level for each series, as in ",
      "`+ (1 | site)` or `+ (1 | region:site)`. Other groups and slopes can ",
      "be covariates, and `renewal_boot(method = \"jackknife\")` allows for ",
      "clusters of series."
    )
  }
  level
}

# The `key` as given, or else the columns that any random `level` names.
level_key <- function(level, key, data, caller) {
  if (is.null(level)) {
    return(key)
  }
  groups <- all.vars(level)
  if (is.null(key)) {
    expression <- as.call(c(quote(c), lapply(groups, as.name)))
    if (length(groups) == 1) expression <- expression[[2]]
    return(column_argument(
      expression, eval(expression, caller), data, "key", caller
    ))
  }
  if (!setequal(groups, key$columns %||% all.vars(key$expression))) {
    stop_unsupported(
      "`formula` has a level for each `", deparse1(level[[3]]), "`, but `key` ",
      "is `", deparse1(key$expression %||% key$columns), "`. A random level ",
      "belongs to one series, so both must name the same columns."
    )
  }
  key
}
