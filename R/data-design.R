# A design is the recipe, shared by a fit's series, for what moves the hazards
# through time: the harmonics, and the covariates with their `centre`.

new_design <- function(input, harmonics, period) {
  covariates <- input$covariates
  harmonics <- check_count(harmonics, "harmonics")
  period <- check_positive(period %||% stats::frequency(input$series), "period")
  if (2 * harmonics > period) {
    abort(
      "argument", "`harmonics` = ", harmonics, " needs a `period` of at least ",
      2 * harmonics, ", and it is ", number(period), ". Give `period`, the ",
      "number of observations in a cycle, or fewer harmonics.",
      argument = "harmonics"
    )
  }
  check_cells(2 * harmonics * length(input$series), "harmonics", "The harmonics")
  list(
    harmonics = harmonics, period = period,
    centre = if (!is.null(covariates$x)) colMeans(covariates$x),
    has_offset = !is.null(covariates$offset), covariates = covariates
  )
}

varies_in_time <- function(design) {
  any(design$harmonics > 0) || needs_new_data(design)
}

# The columns and offset of a series for `count` more times. Variables are
# matched by name.
future_columns <- function(design, series, count, newdata) {
  covariates <- NULL
  if (needs_new_data(design)) {
    old <- design$covariates
    needed <- intersect(all.vars(old$terms), names(old$data))
    newdata <- check_new_data(newdata, needed, count)
    covariates <- covariates_of(old$terms, newdata, old, "newdata")
    if (nrow(covariates$x) != count) {
      stop_data(
        "newdata", "gave ", nrow(covariates$x), " rows of covariates for ",
        count, " steps. Write the formula in terms of the data's columns."
      )
    }
  }
  times <- length(series$y) + seq_len(count)
  list(
    x = design_columns(design, times, covariates$x), offset = covariates$offset
  )
}

# At half the period the sine is zero at every time, and is left out.
design_columns <- function(design, times, covariates) {
  k <- rep(seq_len(design$harmonics), each = 2)
  if (length(k) == 0 && is.null(covariates)) {
    return(matrix(0, length(times), 0))
  }
  turns <- outer(times, 2 * k / design$period)
  sine <- seq_along(k) %% 2 == 0
  waves <- cospi(turns)
  waves[, sine] <- sinpi(turns[, sine])
  colnames(waves) <- paste0(ifelse(sine, "sin", "cos"), k)
  cbind(
    waves[, !(sine & 2 * k == design$period), drop = FALSE],
    if (!is.null(covariates)) sweep(covariates, 2, design$centre)
  )
}

needs_new_data <- function(design) {
  length(design$centre) > 0 || design$has_offset
}

check_aliasing <- function(x, centre) {
  if (ncol(x) == 0) {
    return(invisible())
  }
  x <- sweep(x, 2, colMeans(x))
  # Centring a constant can leave rounding error, which would pass for spread.
  origin <- abs(c(centre, numeric())[colnames(x)])
  spread <- apply(abs(x), 2, max)
  x[, spread <= 1e-13 * ifelse(is.na(origin), 1, origin)] <- 0
  parts <- qr(x)
  if (parts$rank < ncol(x)) {
    aliased <- colnames(x)[parts$pivot[seq.int(parts$rank + 1, ncol(x))]]
    abort(
      "data", listing(aliased), if (length(aliased) > 1) " are" else " is",
      " aliased: constant, or a combination of the other covariates and ",
      "harmonics, at the times with a count. Remove ",
      if (length(aliased) > 1) "them." else "it.",
      argument = "formula"
    )
  }
}

# Beyond this the odds overflow when a shock is added.
most_shift <- 300

is_within_reach <- function(shift) {
  is.null(shift) || max(abs(shift)) <= most_shift
}

check_new_data <- function(newdata, needed, count) {
  absent <- setdiff(needed, names(newdata))
  if (length(absent) > 0) {
    stop_data(
      "newdata", "must hold the future values of ", listing(absent),
      ". Give a data frame with a row for each step ahead."
    )
  }
  rows <- min(vapply(newdata[needed], NROW, 0), Inf)
  if (rows < count) {
    stop_data(
      "newdata", "has ", rows, " row", if (rows != 1) "s", ", too few for ",
      "`n.ahead` = ", count, ". Give a row for each step ahead."
    )
  }
  lapply(newdata[needed], utils::head, count)
}

check_shift <- function(shift, name) {
  far <- which(!(abs(shift %||% 0) <= most_shift))[1]
  if (!is.na(far)) {
    stop_data(
      name, "moves the logit hazards by ", number(shift[far]), " in row ", far,
      ", and the limit is ", most_shift, ". Check the covariates' units."
    )
  }
  shift
}
