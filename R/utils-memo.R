# Caches for what many functions need to know of one fit, so that it is computed only once in a
# call.

# Makes a cache of one value. `cache(key, value)` evaluates `value` only if `key` differs from the
# last call's key, so the key must hold all that the value depends on. A large key is cheap, since
# `identical()` returns at once if both sides are the same object in memory. The cache is emptied
# when the user's call to this package ends, and `release` is called with each value that leaves it.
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
      # An empty cache arranges to be emptied later. A full one has done so, and releases its old
      # value.
      if (is.null(last_value)) withr::defer(empty(), frame) else empty()
      last_value <<- value
    }
    # Keep the new key even if it is only an equal copy, so that it is not compared in full again.
    last_key <<- key
    last_value
  }
}

# The frame of the outermost call of one of this package's top-level functions, among the callers of
# this function; or NULL.
outermost_frame <- function() {
  is_ours <- function(k) identical(environment(sys.function(k)), environment(outermost_frame))
  first <- Find(is_ours, seq_len(sys.nframe() - 1))
  if (!is.null(first)) sys.frame(first)
}

# The cache of a fit's list of parameters, with the patterns to which each belongs.
cached_index <- new_cache()
# The cache of the labels under which those parameters are printed.
cached_labels <- new_cache()
# The cache of a Rust sampler for one of a fit's models. The sampler is held as a function `ask`
# that takes requests, and the request "close" frees its memory.
cached_engine <- new_cache(function(ask) ask("close"))
