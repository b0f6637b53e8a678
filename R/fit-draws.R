# A fit's draws in the forms that other packages take: a data frame, and the rvars of posterior.
#
# A parameter's `key` is its type, its pair of types, or the label of its kernel, which is a rule of
# repulsion that serves some pairs of types. Its `level` is that of a group `(1 | g)`, if it is a
# random intercept. Its `pattern` is an index, or NA if the patterns share it. A fixed parameter has
# no column in the fit, and its value is `prior$values`. `details` is what a fit holds besides its
# draws, such as its patterns and models.

#' The draws of a fit in other forms
#'
#' `as.data.frame()` gives the posterior draws as a data frame. `posterior::as_draws_rvars()` gives
#' each parameter as an `rvar`, the posterior package's class for computing with all the draws of a
#' quantity at once.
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
#'   from 1 as in the posterior package. For a data frame of estimates, use
#'   `as.data.frame(summary(x))` or [tidy()][estimates].
#'
#'   `as_draws_rvars()` gives a `draws_rvars`, in which a parameter of several types or patterns is
#'   an array. Its indices are those of the fit's columns: a type, or the older and the younger
#'   type, by name; then any level of a group `(1 | g)`, by name; and then a pattern, by number. So
#'   `radius["off", "on"]` is the column `radius[off,on]`, and has that name again in posterior's
#'   other formats. A parameter that is the same in both directions between two types fills both of
#'   its cells. A parameter that is fixed for all types and patterns is left out. If it is fixed for
#'   only some, their cells have the same value in every draw. A cell with no parameter is `NA`.
#'   With `multitype(pairs = "pooled")`, a pair has a single index, such as `"off,off"` or
#'   `"between"`. With `pairs = "additive"`, the index names the type. In a pair, the older type is
#'   the one whose points delete those of the younger type; see [multitype()].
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
  details <- fit_details(x, "x")
  parameters <- fit_parameters(details)
  is_free <- names(parameters) %in% colnames(x[[1]])
  fixed <- vapply(parameters[!is_free], function(parameter) parameter$prior$values, 0)
  draws <- pooled_draws(x)
  draws <- cbind(draws, outer(rep(1, nrow(draws)), fixed))
  names <- vapply(parameters, `[[`, "", "name")
  # posterior would misread the brackets in a coefficient's name, so it is given whole arrays.
  as_rvar <- function(name) {
    values <- parameter_array(parameters[names == name], draws, details)
    posterior::rvar(values, nchains = length(x))
  }
  posterior::as_draws_rvars(sapply(unique(names[is_free]), as_rvar, simplify = FALSE))
}

# The draws of some `parameters` with one name, as an array whose first index is the draw. Then come
# the key, any level and any pattern. `draws` is a matrix with a named column for each parameter.
parameter_array <- function(parameters, draws, details) {
  cells <- key_cells(parameters, details$models[[1]]) %||% list(parameter = seq_along(parameters))
  levels <- unlist(lapply(parameters, `[[`, "level"), use.names = FALSE)
  if (!is.null(levels)) {
    cells$indices <- cbind(cells$indices, match(levels, unique(levels))[cells$parameter])
    cells$dimnames <- c(cells$dimnames, list(unique(levels)))
  }
  extents <- lengths(cells$dimnames)
  patterns <- vapply(parameters, `[[`, 0, "pattern")[cells$parameter]
  # `several` says that the data were given as a collection of patterns.
  if (details$several && !anyNA(patterns)) {
    cells$indices <- cbind(cells$indices, patterns)
    cells$dimnames <- c(cells$dimnames, list(NULL))
    extents <- c(extents, length(details$patterns))
  }
  if (length(extents) == 0) {
    return(unname(draws[, names(parameters)]))
  }
  columns <- array(NA_integer_, extents)
  columns[cells$indices] <- match(names(parameters), colnames(draws))[cells$parameter]
  array(draws[, as.vector(columns)], c(nrow(draws), extents), c(list(NULL), cells$dimnames))
}

# Says where some `parameters` go in an array by their keys, or returns NULL if they have no keys.
# Each row of `indices` is a cell of the array, and the same element of `parameter` is the index of
# the parameter that fills it. The array has the `dimnames`: the older and the younger type, or else
# the types or the kernels' labels alone.
key_cells <- function(parameters, model) {
  keys <- unlist(lapply(parameters, `[[`, "key"), use.names = FALSE)
  if (is.null(keys)) {
    return(NULL)
  }
  kernels <- kernels_of(model)
  labels <- vapply(kernels, `[[`, "", "label")
  # A parameter's `part` is a code for the part of the model to which it belongs.
  is_of_kernel <- parameters[[1]]$part == kernel_part
  both_ways <- function(x) rbind(match(x$pair, model$types), match(rev(x$pair), model$types))
  # A parameter with a `pair` is symmetric in two types. Otherwise a kernel's parameter fills the
  # cells of the ordered pairs that the kernel serves. But a single index is used if the pairs are
  # pooled, which gives a kernel labelled "between", or additive, which gives each type a radius.
  pairs <- if (!is.null(parameters[[1]]$pair)) {
    lapply(parameters, both_ways)
  } else if (is_of_kernel && !"between" %in% labels && !has_additive_pairs(model$repulsion)) {
    lapply(kernels[match(keys, labels)], `[[`, "pairs")
  }
  if (is.null(pairs)) {
    known <- if (is_of_kernel) labels else model$types
    indices <- cbind(match(keys, known))
    return(list(parameter = seq_along(keys), indices = indices, dimnames = list(known)))
  }
  list(
    parameter = rep(seq_along(keys), vapply(pairs, nrow, 0)), indices = do.call(rbind, pairs),
    dimnames = list(model$types, model$types)
  )
}
