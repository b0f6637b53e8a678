#' The priors of a fit
#'
#' Shows the prior of every parameter, with the defaults filled in, and the values
#' of those that were fixed.
#'
#' @param object A fit from [matern3()].
#' @param x The result of `prior_summary()`.
#' @param ... Ignored.
#' @return A list of class `matern3_prior_summary`, with an element for each
#'   parameter: its [prior][priors], or the number at which it was fixed.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore())
#' prior_summary(fit)
#' plot(prior_summary(fit)$lambda)
#' @export
prior_summary <- function(object, ...) UseMethod("prior_summary")

#' @export
prior_summary.default <- function(object, ...) refuse("object", "a fit from `matern3()`", object)

#' @rdname prior_summary
#' @export
prior_summary.matern3 <- function(object, ...) {
  parameters <- Filter(function(x) !is.null(x$prior), fit_parameters(fit_details(object, "object")))
  priors <- lapply(parameters, function(x) if (x$free) x$prior else x$prior$values)
  defaults <- names(Filter(function(x) x$default, parameters))
  structure(priors, defaults = defaults, class = "matern3_prior_summary")
}

#' @rdname prior_summary
#' @export
format.matern3_prior_summary <- function(x, ...) {
  priors <- lapply(x, function(prior) if (is_prior(prior)) prior else new_prior("fixed", prior))
  c("Priors", prior_lines(priors, attr(x, "defaults")))
}

#' @rdname prior_summary
#' @export
print.matern3_prior_summary <- function(x, ...) {
  writeLines(format(x))
  invisible(x)
}

prior_lines <- function(priors, defaults = NULL) {
  phrase <- function(prior, name) {
    if (is.null(prior)) {
      return("~ default prior")
    }
    range <- kind_of(sub("\\[[0-9]+\\]$", "", name))$range
    beyond <- c(if (range[1] == 0) "normal", if (range[2] < Inf) c("gamma", "lognormal"))
    cut <- prior$family %in% beyond
    paste0(
      if (is_fixed(prior)) "= " else "~ ", format(prior),
      if (cut) paste0(", cut to (", range[1], ", ", range[2], ")"),
      if (name %in% defaults) ", by default"
    )
  }
  paste(" ", format(names(priors)), unlist(Map(phrase, priors, names(priors))), recycle0 = TRUE)
}
