# The package's errors, warnings and messages. Their text is pasted and never interpolated, so names
# and units come out as they went in. A `cause`, such as "input", is part of the class.

# A condition whose message is the dots pasted together. `severity` is "error", "warning" or
# "message".
new_condition <- function(severity, cause, ...) {
  structure(
    list(message = paste0(...), call = NULL),
    class = c(
      paste("matern3", cause, severity, sep = "_"), paste0("matern3_", severity), severity,
      "condition"
    )
  )
}

abort <- function(cause, ...) stop(new_condition("error", cause, ...))

warn <- function(cause, ...) warning(new_condition("warning", cause, ...))

inform <- function(cause, ...) message(new_condition("message", cause, ..., "\n"))

# As `lapply()` over `parts` that each have a `name`. The package's messages and warnings are held
# back until the end. Those that differ only in that name are then given once, with a count, so that
# a study of 1,000 patterns does not give 1,000 of them.
with_merged_conditions <- function(parts, fun, ...) {
  merged <- new.env()
  on.exit(for (entry in merged$entries) signal_merged(entry$condition, entry$count))
  apply_to <- function(part) {
    keep <- function(condition) {
      text <- gsub(part$name, "", conditionMessage(condition), fixed = TRUE)
      entry <- merged$entries[[text]] %||% list(condition = condition, count = 0)
      merged$entries[[text]] <- list(condition = entry$condition, count = entry$count + 1)
      invokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
    }
    withCallingHandlers(fun(part, ...), matern3_message = keep, matern3_warning = keep)
  }
  lapply(parts, apply_to)
}

# Signals a condition that arose for `count` patterns, with a sentence that counts the others.
signal_merged <- function(condition, count) {
  if (count > 1) {
    more <- paste0(" The same holds for ", counted(count - 1, "other pattern"), ".\\1")
    condition$message <- sub("(\n?)$", more, condition$message)
  }
  if (inherits(condition, "warning")) warning(condition) else message(condition)
}

# A value as it should read in an error.
describe <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is_prior(x)) {
    format(x)
  } else if (is.object(x) || !is.atomic(x)) {
    paste0("an object of class `", class(x)[1], "`")
  } else if (length(x) != 1) {
    paste("a", mode(x), "vector of length", length(x))
  } else if (is.character(x)) {
    encodeString(x, quote = "\"")
  } else {
    format(x)
  }
}

# Words as a phrase, such as "a, b and c". `last` is the conjunction.
enumerate <- function(words, last = "and") {
  if (length(words) < 2) {
    return(words)
  }
  paste(paste(utils::head(words, -1), collapse = ", "), last, utils::tail(words, 1))
}

# As `enumerate()`, with a count in place of the end of a long list.
enumerate_some <- function(words, most = 5) {
  others <- length(words) - most + 1
  enumerate(if (others > 1) c(words[seq_len(most - 1)], paste(others, "others")) else words)
}

backticks <- function(names) paste0("`", names, "`", recycle0 = TRUE)

# A value or an expression as one line of R.
as_code <- function(x) deparse1(x, backtick = TRUE)

format_count <- function(count) formatC(count, format = "f", digits = 0, big.mark = ",")

# A count with its noun, such as "1 point" or "2,000 points".
counted <- function(count, noun) {
  paste(format_count(count), if (count == 1) noun else paste0(noun, "s"))
}

# Formats each number by itself, so that one tiny value does not pad the others.
format_number <- function(x, digits = 3) vapply(x, format, "", digits = digits, scientific = 2)
