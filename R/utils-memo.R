# Memoisation of what many functions need to know of one fit.

# Makes a cache of one value. `cache(key, value)` evaluates `value` only if `key` differs from the
# last call's key, so the key must hold all that the value depends on. Comparing an object with
# itself takes no time, whatever its size. The cache is emptied when the user's call to this package
# ends, and `release` is called with each value that leaves it.
new_cache <- function(release = identity) {
  last_key <- NULL
  last_value <- NULL
  empty <- function() {
    value <- last_value
    last_key <<- last_value <<- NULL
    if (!is.null(value)) release(value)
  }
  function(key, value) {
    if (is.null(last_value) || !identical(last_key, key)) {
      force(value)
      frame <- outermost_frame() %||% environment()
      if (is.null(last_value)) withr::defer(empty(), frame) else empty()
      last_value <<- value
    }
    # Keep the new key even if it is only an equal copy, so that it is not compared in full again.
    last_key <<- key
    last_value
  }
}

# The frame of the first of this package's functions among the callers, or NULL.
outermost_frame <- function() {
  is_ours <- function(k) identical(environment(sys.function(k)), environment(outermost_frame))
  first <- Find(is_ours, seq_len(sys.nframe() - 1))
  if (!is.null(first)) sys.frame(first)
}

cached_index <- new_cache()
cached_labels <- new_cache()
cached_engine <- new_cache(function(ask) ask("close"))
