# Signs of life from work whose length is not known in advance.

shows_progress <- function() {
  isTRUE(getOption("renewalts.progress", interactive()))
}

# Quicker work stays quiet.
progress_delay <- 2

# `tick(words)` rewrites one line of the console, at most twice a second, and
# `done()` clears it. The words are evaluated only when shown.
new_progress <- function(label, delay = progress_delay) {
  shown <- shows_progress()
  began <- proc.time()[["elapsed"]]
  due <- began + delay
  width <- 0
  show <- function(line) {
    end <- if (line == "") "\r"
    cat("\r", formatC(line, width = -width), end, sep = "", file = stderr())
    width <<- nchar(line)
  }
  list(
    tick = function(words) {
      if (shown && proc.time()[["elapsed"]] >= due) {
        now <- proc.time()[["elapsed"]]
        due <<- now + 0.5
        show(paste0(label, ": ", words, " (", round(now - began), " s)"))
      }
    },
    done = function() if (width > 0) show("")
  )
}

# lapply(), with progress through the items.
map_slowly <- function(items, label, f) {
  progress <- new_progress(label)
  on.exit(progress$done())
  lapply(seq_along(items), function(i) {
    progress$tick(paste(i, "of", length(items)))
    f(items[[i]])
  })
}
