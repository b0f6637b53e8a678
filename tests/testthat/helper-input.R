pines_in_metres <- function() spatstat.geom::rescale(pines())

relabelled <- function(object, unit) spatstat.geom::`unitname<-`(object, value = unit)

# The `value` of some code or its error, and the text of the conditions that it signals.
heard <- function(code) {
  said <- list(warnings = character(), messages = character())
  keep <- function(kind, restart) {
    function(condition) {
      testthat::expect_s3_class(condition, c("matern3_warning", "matern3_message"))
      said[[kind]] <<- c(said[[kind]], conditionMessage(condition))
      invokeRestart(restart)
    }
  }
  value <- withCallingHandlers(
    tryCatch(code, matern3_error = identity),
    warning = keep("warnings", "muffleWarning"), message = keep("messages", "muffleMessage")
  )
  c(said, list(value = value, error = if (inherits(value, "error")) conditionMessage(value)))
}

# Runs the first call in backticks in `text` that matches `pattern`, with the objects in `...`.
follow <- function(text, pattern, ...) {
  quoted <- gsub("`", "", unlist(regmatches(text, gregexpr("`[^`]+`", text))))
  calls <- grep(pattern, quoted, value = TRUE)
  if (length(calls) == 0) stop("No call like ", pattern, " in: ", toString(text))
  eval(str2lang(calls[1]), list(...), globalenv())
}

fitted_pattern <- function(fit) attr(fit, "matern3")$patterns[[1]]

fitted_area <- function(fit) spatstat.geom::area(spatstat.geom::Window(fit))

median_of <- function(fit, column) median(as.matrix(fit)[, column])
