# Types that were not recorded.

# The parts that `unknown` and `kinds` add to the other `parts` of a `multitype()`. The defaults add
# none, so that a checkpoint from before these arguments matches its call.
check_unknown_types <- function(unknown, kinds, parts) {
  unknown <- check_choice(unknown, "unknown", c("refuse", "sample"))
  if (is.null(kinds)) {
    return(if (unknown == "sample") list(unknown = unknown))
  }
  list(unknown = "sample", kinds = check_count(kinds, "kinds", min = 2))
}
