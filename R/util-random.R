# Evaluates `code` with the generator seeded, and then puts the user's stream
# back as it was. `kinds` is as RNGkind() returns it.
with_seed <- function(seed, code, kinds = RNGkind()) {
  withr::with_seed(seed, code, kinds[1], kinds[2], kinds[3])
}

# For results that must repeat whatever the user's generator and seed.
with_private_stream <- function(code) {
  with_seed(20111219, code, c("Mersenne-Twister", "Inversion", "Rejection"))
}

# A stream of its own for each different set of `numbers` and `text`, which is
# the same whenever they are. The seed is a weighted sum of them modulo a prime.
with_hashed_stream <- function(numbers, text, code) {
  values <- c(numbers, as.integer(charToRaw(paste(text, collapse = "\r"))))
  values <- replace(values, is.na(values), -1) %% 2^21
  prime <- 2^31 - 1
  weights <- with_private_stream(sample.int(prime, length(values), TRUE))
  with_private_stream({
    set.seed(sum((values * weights) %% prime) %% prime)
    code
  })
}

normals <- function(rows, columns) {
  .Call(C_normals, rows, columns)
}
