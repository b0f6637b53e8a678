# src/abort.c calls this where Rust would have ended the process. What the core held is not freed.
core_gave_up <- function() {
  abort(
    "limit", "The compiled code could not go on, most likely because memory ran out. Save your ",
    "work and restart R to get that memory back. Then give R more memory, or use fewer points."
  )
}
