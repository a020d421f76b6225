# The variables of a formula at a series' steps, absent times included.

# At an absent time, the index and key are known, and the count is NA or 0. A
# covariate has the value that `shared` finds in other series, if there is one.
series_frame <- function(input, series, absent, shared = NULL) {
  rows <- series$rows
  frame <- lapply(input$variables, take_rows, rows)
  index <- intersect(index_names(input$given$index), names(frame))
  if (length(index) > 0) {
    frame[index] <- index_columns(input$given$index, series$index)[index]
  }
  if (anyNA(rows) && length(frame) > 0) {
    counts <- count_expression(input$formula)
    zeroed <- absent == "zero" & is.name(counts)
    for (name in setdiff(names(frame), c(index, input$given$index$columns))) {
      if (!name %in% all.vars(counts)) {
        own <- filled_rows(series, shared[[name]])
        frame[[name]] <- interpolate(
          take_rows(input$variables[[name]], own), !is.na(own)
        )
      } else if (all(zeroed, is.numeric(frame[[name]]))) {
        frame[[name]][is_unlisted(series)] <- 0
      }
    }
  }
  frame
}

# Numbers are interpolated in a straight line, and anything else keeps its last
# value. Beyond the rows that are `known`, the nearest serves.
interpolate <- function(x, known) {
  at <- which(known)
  before <- at[pmax(findInterval(seq_along(known), at), 1)]
  filled <- take_rows(x, before)
  if (is.numeric(x) || inherits(x, c("Date", "POSIXct", "difftime"))) {
    passed <- findInterval(seq_along(known), at, left.open = TRUE)
    after <- at[pmin(passed + 1, length(at))]
    share <- (seq_along(known) - before) / pmax(after - before, 1)
    share[after == before] <- 0
    filled <- filled + share * (take_rows(x, after) - filled)
  }
  filled
}

# A covariate belongs to the time, as a holiday does, if the series disagree at
# no more than this share of the times at which it is not at its usual value.
most_disagreement <- 0.1

# For each of the `variables` that all the series share at each time, or all
# those with the same value of one key column: that column's `label`, and for
# each value and time its `code` and a `row` of the table that has it.
shared_variables <- function(variables, all) {
  rows <- joined(all, "rows")
  if (length(all) < 2 || !anyNA(rows) || is.null(all[[1]]$ticks)) {
    return(NULL)
  }
  labels <- names(all[[1]]$key)
  groupings <- lapply(c(list(NULL), labels[length(labels) > 1]), function(x) {
    code <- unlist(lapply(all, time_codes, x))[!is.na(rows)]
    list(label = x, code = code, first = match(code, code))
  })
  rows <- rows[!is.na(rows)]
  lapply(Filter(function(x) is.null(dim(x)), variables), function(x) {
    x <- match(x, x)[rows]
    for (by in groupings) {
      disputed <- unique(by$first[x != x[by$first]])
      again <- by$first[duplicated(by$first)]
      telling <- intersect(by$first[x != commonest(x)], again)
      if (length(telling) > 0 &&
        length(disputed) <= most_disagreement * length(telling)) {
        agreed <- setdiff(by$first, disputed)
        return(list(
          label = by$label, code = by$code[agreed], row = rows[agreed]
        ))
      }
    }
  })
}

time_codes <- function(series, label) {
  if (is.null(label)) {
    return(series$ticks)
  }
  paste(key_codes(series$key[label]), series$ticks)
}

# A series' rows, with a row of another series at each absent time that has a
# `shared` value.
filled_rows <- function(series, shared) {
  rows <- series$rows
  if (!is.null(shared)) {
    codes <- time_codes(series, shared$label)[is.na(rows)]
    rows[is.na(rows)] <- shared$row[match(codes, shared$code)]
  }
  rows
}
