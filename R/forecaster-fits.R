# A forecast's `fits`. One that the forecast did not need is deferred: it is
# made when it is first used, and is then kept.

# `fits` is NULL, or has NULL for each series with no model. They are for these
# `series` of the `setup`. A backtest has no input, and needs no fits.
series_fits <- function(fits, setup, series, request, steps) {
  if (is.null(request$input)) {
    return(NULL)
  }
  source <- list2env(list(request = request), parent = emptyenv())
  fits <- Map(function(fit, i, outline) {
    if (!is.null(fit)) {
      return(with_own_rows(fit, setup, i))
    }
    `oldClass<-`(
      list(source = source, key = outline$key),
      c("renewal_deferred_fit", "renewal_fit")
    )
  }, fits %||% list(NULL), series, steps)
  if (!is.null(steps[[1]]$key)) {
    names(fits) <- key_codes(key_table(steps, 1), ", ")
  }
  fits
}

# A fit to series `i` of a panel, with what it needs of the user's table to be
# updated, or to read `newdata`.
with_own_rows <- function(fit, setup, i) {
  fit$input <- own_input(setup$input, setup$series[[i]])
  given <- own_series(setup$series[[i]], fit$input)
  fields <- c("rows", "position", "frame")
  fit$series[[1]][fields] <- given[fields]
  fit
}

deferred_fit <- function(x) {
  source <- .subset2(x, "source")
  code <- paste(key_codes(.subset2(x, "key")), collapse = "")
  name <- paste0("fit ", code)
  if (is.null(source[[name]])) {
    source$read <- source$read %||% suppressMessages(suppressWarnings(
      read_panel(migrated_request(source$request))
    ))
    i <- match(code, panel_codes(source$read$panel))
    panel <- source$read$panel
    if (!is.null(panel$reports)) {
      panel <- suppressWarnings(nowcast_panel(panel, source$request))
    }
    panel <- prepare_panel(panel_part(panel, i))$panel
    fit <- series_fit(panel, source$request$call)
    source[[name]] <- with_own_rows(fit, source$read$setup, i)
  }
  source[[name]]
}

#' @export
as.list.renewal_deferred_fit <- function(x, ...) {
  deferred_fit(x)
}

#' @export
`$.renewal_deferred_fit` <- function(x, name) {
  deferred_fit(x)[[name]]
}

#' @export
`[[.renewal_deferred_fit` <- function(x, i, ...) {
  deferred_fit(x)[[i, ...]]
}

#' @export
`[.renewal_deferred_fit` <- function(x, i, ...) {
  deferred_fit(x)[i, ...]
}

#' @export
names.renewal_deferred_fit <- function(x) {
  names(deferred_fit(x))
}

# Looking over a forecast of thousands of series must not fit them.
#' @exportS3Method utils::str renewal_deferred_fit
str.renewal_deferred_fit <- function(object, ...) {
  cat(" renewal_fit, made when first used\n")
}
