# A forecast's `fits`. One that the forecast did not need is deferred: it is
# made when it is first used, and is then kept.

# `fits` is NULL, or has NULL for each series with no model.
series_fits <- function(fits, request, steps) {
  fits <- fits %||% vector("list", length(steps))
  lacking <- which(lengths(fits) == 0)
  if (length(lacking) > 0) {
    source <- list2env(list(request = request), parent = emptyenv())
    kind <- c("renewal_deferred_fit", "renewal_fit")
    fits[lacking] <- lapply(lacking, function(i) {
      `oldClass<-`(list(source = source, key = steps[[i]]$key), kind)
    })
  }
  if (!is.null(steps[[1]]$key)) {
    names(fits) <- key_codes(key_table(steps, 1), ", ")
  }
  fits
}

quiet_panel <- function(request) {
  suppressMessages(suppressWarnings(read_panel(request)))
}

deferred_fit <- function(x) {
  source <- .subset2(x, "source")
  key <- .subset2(x, "key")
  name <- paste0("fit ", key_codes(key))
  if (is.null(source[[name]])) {
    source$panel <- source$panel %||% quiet_panel(source$request)
    i <- series_places(list(list(key = key)), source$panel$future)
    input <- own_input(source$panel$setup$input, source$panel$future[[i]]$past)
    source[[name]] <- series_model(
      panel_part(source$panel, i, input), source$request$call
    )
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
