#' The draws of a fit in other forms
#'
#' `as.data.frame()` gives the draws as a table. `posterior::as_draws_rvars()` gives a
#' random variable for each parameter.
#'
#' The posterior package reads square brackets in a column's name as an index. A
#' coefficient may have some of its own, as that of the factor level `[2,4)` does.
#' `as_draws_rvars()` tells the two apart only if it is given the fit itself, rather
#' than draws in another format.
#'
#' @param x A fit from [matern3()].
#' @param row.names `NULL`, or a character vector with a name for each draw.
#' @param optional,... Ignored.
#' @return `as.data.frame()` gives a row for each draw, in the order of `as.matrix(x)`. It
#'   has the columns of the fit, and then `.chain`, `.iteration` and `.draw`, which count
#'   from 1 as in the posterior package. For a table of estimates, use
#'   `as.data.frame(summary(x))` or [tidy()][estimates].
#'
#'   `as_draws_rvars()` gives a `draws_rvars`, in which a parameter of several patterns
#'   is a vector.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore(), iter = 25)
#' head(as.data.frame(fit))
#' @export
as.data.frame.matern3 <- function(x, row.names = NULL, # nolint: object_name_linter.
                                  optional = FALSE, ...) {
  fit_details(x, "x")
  count <- nrow(x[[1]])
  data.frame(
    pooled_draws(x),
    .chain = rep(seq_along(x), each = count), .iteration = rep(seq_len(count), length(x)),
    .draw = seq_len(count * length(x)), row.names = row.names, check.names = FALSE
  )
}

#' @rdname as.data.frame.matern3
#' @method as_draws_rvars matern3
#' @rawNamespace S3method(posterior::as_draws_rvars, matern3)
as_draws_rvars.matern3 <- function(x, ...) { # nolint: object_name_linter.
  columns <- label_table(fit_details(x, "x"))[colnames(x[[1]]), ]
  names <- unique(columns$name)
  # posterior parses stand-ins that have no brackets, and the true names return afterwards.
  stand_ins <- paste0("v", match(columns$name, names))
  stand_ins <- ifelse(is.na(columns$pattern), stand_ins, indexed(stand_ins, columns$pattern))
  chains <- as.mcmc.list(x)
  chains[] <- lapply(chains, `colnames<-`, stand_ins)
  stats::setNames(posterior::as_draws_rvars(chains), names)
}
