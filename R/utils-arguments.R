# Checks of single arguments. Each check of a value returns it in plain form, or raises an error
# that names the argument.
#
# `name` is the name of the argument. The first argument of `abort()` is the cause, which becomes
# part of the error's class.

# Raises the error "`name` must be `wanted`, not `value`." The dots are any further text.
refuse <- function(name, wanted, value, ...) {
  abort("argument", "`", name, "` must be ", wanted, ", not ", describe(value), ".", ...)
}

# Whether `x` is one finite number. A value of the units package does not count, since its unit
# would be lost.
is_number <- function(x) is.numeric(x) && !inherits(x, "units") && length(x) == 1 && is.finite(x)

is_string <- function(x) is.character(x) && length(x) == 1 && !is.na(x)

has_distinct_names <- function(x) {
  !is.null(names(x)) && all(nzchar(names(x))) && !anyDuplicated(names(x))
}

check_given <- function(is_missing, name) {
  if (is_missing) {
    abort("argument", "`", name, "` is missing, and has no default. Give it a value.")
  }
}

check_number <- function(x, name) {
  check_given(missing(x), name)
  if (!is_number(x)) refuse(name, "one finite number", x)
  as.double(x)
}

check_positive <- function(x, name) {
  check_given(missing(x), name)
  if (!is_number(x) || x <= 0) refuse(name, "one positive number", x)
  as.double(x)
}

# Checks a whole number from `min` to `limit`, and returns it as a double.
check_count <- function(x, name, min = 1, limit = Inf) {
  if (!is_number(x) || x != round(x) || x < min) {
    refuse(name, paste("a whole number, at least", min), x)
  }
  if (x > limit) {
    abort(
      "limit", "`", name, "` is ", format(x), ", and the limit is ", format_count(limit),
      ". Ask for fewer."
    )
  }
  as.double(x)
}

check_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) refuse(name, "TRUE or FALSE", x)
  isTRUE(x)
}

# As `match.arg()`: the whole of `choices` means the first, and a unique prefix will do.
check_choice <- function(x, name, choices) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  index <- if (is.character(x) && length(x) == 1) pmatch(x, choices) else NA
  if (is.na(index)) refuse(name, enumerate(encodeString(choices, quote = "\""), "or"), x)
  choices[index]
}

# As `check_choice()`, for choices that later releases have added to at the end. Code that was
# written for an earlier release may pass that release's whole list, which also means the first
# choice.
check_growing_choice <- function(x, name, choices) {
  check_choice(
    if (length(x) > 1 && identical(x, choices[seq_along(x)])) choices else x, name, choices
  )
}

# Checks the probability level of an interval, such as 0.95.
check_level <- function(x, name = "level") {
  if (!is_number(x) || x <= 0 || x >= 1) refuse(name, "a number between 0 and 1", x)
  as.double(x)
}

# Refuses whatever the calling function got in `...`, without evaluating it.
check_no_dots <- function() {
  given <- eval(quote(substitute(list(...))), parent.frame())[-1]
  if (length(given) == 0) {
    return(invisible())
  }
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  name <- c(names(given), "")[1]
  if (!nzchar(name)) {
    abort(
      "argument", "The unnamed argument `", deparse(given[[1]], nlines = 1), "` is not used. ",
      "Give it one of these names: ", enumerate(backticks(known), "or"), "."
    )
  }
  distances <- utils::adist(name, known, ignore.case = TRUE)
  remedy <- if (min(distances) <= 2) {
    paste0("Did you mean `", known[which.min(distances)], "`?")
  } else {
    paste0("The arguments are ", enumerate(backticks(known)), ".")
  }
  abort("argument", "There is no argument `", name, "`. ", remedy)
}

# The seed of the Rust generator: the seed given, or else a draw from R's generator.
check_seed <- function(seed) {
  if (is.null(seed)) {
    # Two draws of 26 bits each make a whole number below 2^52.
    return(sum(floor(stats::runif(2) * 2^26) * c(2^26, 1)))
  }
  if (!is_number(seed) || seed != round(seed) || abs(seed) >= 2^52) {
    refuse("seed", "NULL or a whole number", seed)
  }
  # A negative seed wraps round to a positive one that a double still holds exactly.
  as.double(seed) %% 2^53
}

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x
