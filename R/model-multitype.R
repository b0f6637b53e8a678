# The repulsion of several types, and which kernel serves each pair of types.
#
# A pair is ordered: an older point of its first type deletes a younger point of its second. A like
# pair has the same type twice. A kernel is the repulsion of one or more pairs, such as
# `hardcore()`. Under additive pairs each type has a radius, and a pair has the mean of its two. A
# plain list is one without a class, which a repulsion is not.

#' Repulsion within and between types
#'
#' Describes how points of several types, such as species or cell types, keep away from their own
#' type and from the others. Each pair of types has a *kernel*, such as [hardcore()], which says how
#' far and how strongly they repel.
#'
#' In the model, candidate points of each type appear at random, one after another, at that type's
#' *primary intensity* `lambda`, which is their number per unit area before any deletion. An older
#' point of type `a` that has survived may delete a younger one of type `b`, by the kernel of the
#' pair `(a, b)`. The pattern is the survivors. You need not know the ages of your points, as the
#' fit averages over their order.
#'
#' *Marks* are the values that were recorded for each point, such as its species or its size. The
#' types come from the one mark, or column of a data frame, that is a factor or holds strings. If
#' there are several, name one as `by`. Types given as strings are in alphabetical order, except
#' that those which the first pattern lacks come later. Make the column a factor to choose the order
#' of the types, and so of a fit's columns. There may be up to 64 types with a kernel for each pair,
#' and 1,000 with pooled or additive pairs. Each kernel has parameters of its own, under the
#' [priors] that `within` or `between` gives. If the intensity varies in space, by a formula (see
#' [loglinear()]) or by [sigmoid_gp()], it does so in its own way for each type.
#'
#' With several patterns, a type that occurs in any pattern belongs to all. A type that a pattern
#' lacks counts as observed there with no points, so fit patterns separately if different types were
#' recorded in them.
#'
#' For a train of events in time, such as nerve spikes, pass a data frame with the times in a column
#' `x`, and a column of types. Events of two types at the same time are refused if it matters which
#' came first, unless [imperfect()] says how the times were rounded.
#'
#' A [softcore()] cannot be one of the kernels. Each point of a softcore has one unobserved radius
#' of its own. Here it would need one for each type that it can delete, and the model does not say
#' how those radii would be related.
#'
#' `pairs` is one of:
#'
#' * `"symmetric"`: `(a, b)` and `(b, a)` are one pair.
#' * `"directed"`: `(a, b)` and `(b, a)` differ, and `radius[a,b]` is the distance within which an
#'   older `a` deletes a younger `b`. Unless the birth times are observed, the data say little about
#'   which is which.
#' * `"pooled"`: one kernel serves all pairs of two different types.
#' * `"additive"`: the points are like solid bodies, with a size for each type. Each type has a
#'   `radius[a]`, and a pair has the mean of its two types' radii. Use this when there are many
#'   types.
#'
#' @section Additive pairs:
#' `radius[a]` is the distance that two points of type `a` keep between their centres. So it is the
#' *diameter* of a body of that type, and twice the body's own radius.
#'
#' All pairs share the other parameters of `within`, such as `prob`, and there is no `between`. Each
#' `radius[a]` has the prior that `within` gives the radius. A list may give each type its own
#' radius, or its own prior of it, if the kernels agree in all else.
#'
#' If the radius has a formula (see [varying()]), the radius of the pair is multiplied by what the
#' formula gives for the older point. The types' radii replace the intercept: `radius[a]` is the
#' radius where all other terms are zero, as at a factor's first level. A number or a
#' [prior_normal()] for `"(Intercept)"` then applies to `log(radius[a])`. If no type has such a
#' prior, the default prior applies to the radius at the mean of the terms, and so does a starting
#' value in the `init` of [matern3()].
#'
#' @section Columns:
#' A fit has a column of draws for each parameter, named after the types. With the types `off` and
#' `on`, these include `lambda[off]`, `n_thinned[off]` (the number of candidates that were deleted),
#' `radius[off,off]`, `radius[off,on]` and `prob[off,on]`, with `radius[between]` for pooled pairs,
#' and `radius[off]` and `prob` for additive ones. A column that belongs to one of several patterns
#' ends with the pattern's index, as in `lambda[off,2]`. With `pooling = "hierarchical"` in
#' [matern3()], all the radii of a pattern are multiplied by that pattern's own
#' `exp(radius_deviation)`, and `radius_sdlog` is the standard deviation of those deviations.
#'
#' @section Default priors:
#' The default priors are those of the [repulsion], which depend on the spacing of the points. In
#' the plane, the spacing is the square root of the area per point. Within a type, it is that of the
#' type's own points, so `between = NULL` gives the same posterior as a separate fit to each type.
#' Between types, with additive pairs, and for a type with fewer than 10 points, it is the spacing
#' of all the points. With [gp()], all these spacings are shortened by one factor if the points are
#' clustered, so separate fits may have other priors.
#'
#' @param within [hardcore()] or [probabilistic()], for pairs of one type; or a list with
#'   one of these for each type, named after it. Their parameters may be [varying()].
#' @param between As `within`, for pairs of different types; or `NULL` if the types are independent.
#'   A list has an element for each pair, named as in `"off,on"`, which may be `NULL`. Leave
#'   `between` out for additive pairs.
#' @param pairs A string: which pairs of different types have the same kernel. See below.
#' @param by `NULL`, or the name of the column that holds the types.
#' @param ... Must be empty.
#' @param unknown A string: what to do with a point whose type is `NA`. `"refuse"` gives an error,
#'   and `"sample"` infers the type along with the parameters.
#' @param kinds `NULL`, or the number of types if none was recorded: a whole number of at least 2.
#' @return An object of class `matern3_repulsion`, for [matern3()] or, if every
#'   parameter is fixed, for [rMaternIII()].
#' @seealso `vignette("marks")` and `vignette("study")`. `plot(fit, "types")` shows all the pairs.
#'   [predictive_check()] can check the distances between types, in the plane and on a line.
#' @examples
#' truth <- multitype(hardcore(0.1), between = hardcore(0.03))
#' X <- rMaternIII(c(off = 60, on = 90), truth)
#' fit <- matern3(X, multitype(hardcore(), hardcore()), chains = 2, iter = 100)
#' fit
#' plot(fit, "kernel")
#'
#' multitype(list(off = hardcore(0.08), on = probabilistic(0.1, 0.9)), between = NULL)
#'
#' bodies <- multitype(list(small = hardcore(0.03), large = hardcore(0.1)), pairs = "additive")
#' rMaternIII(c(small = 150, large = 50), bodies)
#' @export
multitype <- function(within = probabilistic(), between = probabilistic(),
                      pairs = c("symmetric", "directed", "pooled", "additive"), by = NULL, ...,
                      unknown = c("refuse", "sample"), kinds = NULL) {
  check_no_dots()
  pairs <- check_choice(pairs, "pairs", c("symmetric", "directed", "pooled", "additive"))
  if (!is.null(by) && !is_string(by)) refuse("by", "NULL or the name of a column", by)
  check_given_kernels(within, "within")
  if (pairs == "additive") {
    check_additive(within, !missing(between))
    between <- NULL
  }
  if (!is.null(between)) check_given_kernels(between, "between")
  if (pairs == "pooled" && is_plain_list(between)) {
    abort("argument", "Pooled pairs have one kernel, so `between` cannot be a list. Give one.")
  }
  parts <- list(within = within, between = between, pairs = pairs, by = by)
  parts <- c(parts, check_unknown_types(unknown, kinds))
  repulsion <- c(list(type = "multitype", priors = list()), parts)
  classed_repulsion(structure(repulsion, class = "matern3_repulsion"))
}

# The most types in any model, and the most if each pair has a kernel of its own.
max_types <- 1000
max_paired_types <- 64

is_multitype <- function(repulsion) inherits(repulsion, "matern3_multitype")

# Checks `x`, the argument `within` or `between` as `name` says: one kernel, or a named list of
# kernels. Only the list for `between` may hold NULL.
check_given_kernels <- function(x, name) {
  if (!is_plain_list(x)) {
    return(check_pair_kernel(x, name))
  }
  if (length(x) == 0 || !has_distinct_names(x)) {
    refuse(name, "a repulsion, or a list of them with a different name for each", x)
  }
  for (label in names(x)[name == "within" | !vapply(x, is.null, NA)]) {
    check_pair_kernel(x[[label]], paste0(name, "[[", as_code(label), "]]"))
  }
}

check_pair_kernel <- function(x, name) {
  expected <- "`hardcore()` or `probabilistic()`"
  x <- check_repulsion(x, name, expected)
  if (!inherits(x, "matern3_one_radius")) {
    abort(
      "argument", "`", name, "` must be ", expected, ".",
      if (!is_multitype(x)) " A softcore point has one radius, and not one for each type."
    )
  }
}

# The kernel for one type or pair, from what was `given` as the `argument` "within" or "between". If
# that is a list, exactly one of the `labels`, such as "a,b" and "b,a", must name an element.
kernel_for <- function(given, labels, argument) {
  if (!is_plain_list(given)) {
    return(given)
  }
  label <- intersect(labels, names(given))
  if (length(label) != 1) {
    abort(
      "argument", "`", argument, "` must have one element for ", backticks(labels[1]), ", and has ",
      if (length(label) == 0) "none. Add it." else "two. Drop one, or use `pairs = \"directed\"`."
    )
  }
  given[[label]]
}

# Refuses a list that was `given` as `argument` if it has a name that is not among the `known` ones.
check_kernel_names <- function(given, known, argument) {
  for (name in if (is_plain_list(given)) setdiff(names(given), known)) {
    abort(
      "argument", "`", argument, "` names `", name, "`, which the types do not give. Use ",
      enumerate(first_few(backticks(known), 7)), "."
    )
  }
}

check_type_count <- function(repulsion, count) {
  if (count > max_paired_types && has_kernel_by_pair(repulsion)) {
    abort(
      "limit", "There are ", counted(count, "type"), ", and a kernel for each pair takes at most ",
      max_paired_types, ". Use `pairs = \"additive\"` or `pairs = \"pooled\"`, or merge the rare ",
      "types."
    )
  }
}

has_kernel_by_pair <- function(repulsion) !is.null(repulsion$between) && repulsion$pairs != "pooled"

# Every ordered pair of `count` types, as a matrix with the indices of the older type and the
# younger in each row.
all_pairs <- function(count) cbind(rep(seq_len(count), each = count), seq_len(count))

# A list with an element for each kernel: the rows that it serves of `pairs`, which is from
# `all_pairs()`. Unless there is a kernel for each pair, all unlike pairs come together at the end.
rows_by_kernel <- function(repulsion, pairs) {
  count <- max(pairs)
  is_like <- pairs[, 1] == pairs[, 2]
  if (!has_kernel_by_pair(repulsion)) {
    return(c(as.list(which(is_like)), if (count > 1) list(which(!is_like))))
  }
  rows <- seq_along(is_like)
  reversed <- (pairs[, 2] - 1L) * count + pairs[, 1]
  unname(split(rows, if (repulsion$pairs == "symmetric") pmin(rows, reversed) else rows))
}

# Whether points of different types never delete each other.
has_independent_types <- function(repulsion) {
  is.null(repulsion$between) && !has_additive_pairs(repulsion)
}

# nolint start: object_name_linter, object_length_linter.

# All the kernels that the user gave, in one list with names such as "within" or "between a,b".
#' @export
given_kernels.matern3_multitype <- function(repulsion) {
  listed <- function(name) {
    x <- repulsion[[name]]
    kernels <- Filter(Negate(is.null), if (is_plain_list(x)) x else list(x))
    stats::setNames(kernels, trimws(paste(name, names(kernels)))[seq_along(kernels)])
  }
  c(listed("within"), listed("between"))
}

# The same repulsion, with `fun` applied to each kernel that the user gave.
#' @export
map_kernels.matern3_multitype <- function(repulsion, fun) {
  apply_to <- function(x) if (is_plain_list(x)) lapply(x, apply_to) else if (!is.null(x)) fun(x)
  repulsion[c("within", "between")] <- lapply(repulsion[c("within", "between")], apply_to)
  repulsion
}

# A list of the kernels of some `types`, each with a `label` such as "a,b", its `repulsion`, and the
# rows of `all_pairs()` that it serves as `pairs`. A pair with no repulsion has no kernel.
#' @export
pair_kernels.matern3_multitype <- function(repulsion, types) {
  check_kernel_names(repulsion$within, types, "within")
  if (has_additive_pairs(repulsion)) {
    return(list(additive_kernel(repulsion$within, types)))
  }
  pairs <- all_pairs(length(types))
  is_like <- pairs[, 1] == pairs[, 2]
  label <- function(pairs) paste0(types[pairs[, 1]], ",", types[pairs[, 2]], recycle0 = TRUE)
  if (is_plain_list(repulsion$between)) {
    check_kernel_names(repulsion$between, label(pairs[!is_like, , drop = FALSE]), "between")
  }
  of_rows <- function(rows) {
    served <- pairs[rows, , drop = FALSE]
    is_pooled <- repulsion$pairs == "pooled" && !is_like[rows[1]]
    given <- if (is_like[rows[1]]) {
      kernel_for(repulsion$within, types[served[1]], "within")
    } else {
      kernel_for(repulsion$between, label(served), "between")
    }
    name <- if (is_pooled) "between" else label(served[1, , drop = FALSE])
    if (!is.null(given)) list(label = name, repulsion = given, pairs = served)
  }
  Filter(Negate(is.null), lapply(rows_by_kernel(repulsion, pairs), of_rows))
}

#' @export
repulsion_label.matern3_multitype <- function(repulsion) {
  paste("several types, in", repulsion$pairs, "pairs")
}

# A line to print for each kernel that the user gave.
#' @export
kernel_lines.matern3_multitype <- function(repulsion) {
  kernels <- given_kernels(repulsion)
  titles <- sub("^(.)", "\\U\\1", names(kernels), perl = TRUE)
  lines <- paste0(titles, ": ", vapply(kernels, format, ""))
  c(lines, if (has_independent_types(repulsion)) "Between: none")
}

# nolint end
