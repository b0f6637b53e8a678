# Tools for testing how input is read, and what the package says about it.

pines_in_metres <- function() spatstat.geom::rescale(pines())

# A spatstat object with another name for its unit of length, and the same coordinates.
relabelled <- function(object, unit) spatstat.geom::`unitname<-`(object, value = unit)

# Runs some code, and returns the texts of its `warnings` and `messages`, which must be the
# package's own, and its `value`. If the package signals an error, `value` is that condition and
# `error` is its text.
heard <- function(code) {
  said <- list(warnings = character(), messages = character())
  keep <- function(element, restart) {
    function(condition) {
      testthat::expect_s3_class(condition, c("matern3_warning", "matern3_message"))
      said[[element]] <<- c(said[[element]], conditionMessage(condition))
      invokeRestart(restart)
    }
  }
  value <- withCallingHandlers(
    tryCatch(code, matern3_error = identity),
    warning = keep("warnings", "muffleWarning"), message = keep("messages", "muffleMessage")
  )
  c(said, list(value = value, error = if (inherits(value, "error")) conditionMessage(value)))
}

# Follows the advice in a message: runs the first call in backticks in `text` that matches
# `pattern`, with the objects in `...`.
follow <- function(text, pattern, ...) {
  quoted <- gsub("`", "", unlist(regmatches(text, gregexpr("`[^`]+`", text))))
  calls <- grep(pattern, quoted, value = TRUE)
  if (length(calls) == 0) stop("No call like ", pattern, " in: ", toString(text))
  eval(str2lang(calls[1]), list(...), globalenv())
}

# The first pattern of a fit, as the fit stores it.
fitted_pattern <- function(fit) attr(fit, "matern3")$patterns[[1]]

fitted_area <- function(fit) spatstat.geom::area(spatstat.geom::Window(fit))

median_of <- function(fit, column) median(as.matrix(fit)[, column])
