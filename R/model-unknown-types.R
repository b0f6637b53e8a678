# Models in which some or all of the points have no recorded type, so that the sampler draws their
# types.
#
# *Kinds* are types that no point has recorded, as in `multitype(kinds = 2)`. A `model` holds the
# patterns that are fitted together, and a `position` is an index among its `members`. A model's
# *record* is its element `observation`, which describes what was lost in recording. The model's
# `by` names the mark that holds the types. An `input` is one pattern `X` as it was read, with the
# factor `type`, which is NA where the type is unknown. `details` is what a fit holds besides its
# draws, such as its models.

#' @section Types that were not recorded:
#' With `unknown = "sample"`, a point whose type is `NA` or blank has one of the recorded types.
#' Whether a type is missing must not depend on what it is. With `kinds = k`, no type was recorded,
#' and there are `k`. Either way the fit infers each point's type along with the parameters, and
#' [latent()] gives the probabilities, as in `latent(fit, "types")`. The points' other marks tell
#' nothing of their types, but for their effect on a [varying()] kernel.
#'
#' Types that were never recorded are called *kinds*. A fit consists of many draws of plausible
#' types and parameters, made by several Markov chains. In each draw the kinds are named `1` to `k`,
#' from the kind whose points keep the smallest radius among themselves to the one with the largest.
#' A radius that varies counts by its geometric mean over the points. Equal radii go by rising
#' primary intensity, which is the density of events before any deletion. So `radius[1,1]` is the
#' smallest radius within a kind, and does not belong to the same points in every draw.
#'
#' If two radii are close, the names switch between draws, and the estimates of the other parameters
#' of those two kinds are blended. Each point's probabilities then tend towards a half, even if it
#' is clear which points are alike. To see which are alike, compare the types within single draws.
#' They are the marks of the patterns that `latent(fit, "positions")` returns. The kinds are
#' not sorted with `prior_only = TRUE`, or if you give them different kernels or intensities by a
#' list, such as a list for `within`. Each kind then keeps its name in every draw.
#'
#' With `kinds`, the types and the radii constrain each other. A few hundred points can then need a
#' hundred times the iterations of a fit with recorded types, above all where the data support
#' several distinct values of a radius. Keep several chains, and check in their trace plots that
#' they agree.
#'
#' For the default priors, the points without a type are shared among the types in the recorded
#' proportions, or equally among kinds. A fit that infers types has [imperfect()]'s limits: at most
#' three dimensions, no [sigmoid_gp()] with `method = "exact"`, no [prior_flat()] for a radius, an
#' intensity or the intercept of its formula, and no [marginal_likelihood()]. [simulate()] gives
#' every point its type. [fitted()], [residuals()] and [envelope()][simulate.matern3] take all the
#' types together, and so does [predictive_check()] by default. Its summaries of pairs of types use
#' the points whose types were recorded.
#' @examples
#'
#' mosaics <- rMaternIII(c(off = 150, on = 150), multitype(hardcore(0.14), between = NULL))
#' fit <- matern3(
#'   spatstat.geom::unmark(mosaics), multitype(hardcore(), between = NULL, kinds = 2),
#'   chains = 2, iter = 50
#' )
#' plot(latent(fit, "positions")[[1]])
#' @name multitype
NULL

# Checks the arguments `unknown` and `kinds`, and returns the elements that they add to a
# `multitype()`. The defaults add none, so that a checkpoint from before these arguments matches its
# call.
check_unknown_types <- function(unknown, kinds) {
  is_given <- length(unknown) == 1
  unknown <- check_choice(unknown, "unknown", c("refuse", "sample"))
  if (is.null(kinds)) {
    return(if (unknown == "sample") list(unknown = unknown))
  }
  if (is_given && unknown == "refuse") {
    abort(
      "argument", "`kinds` samples the type of every point, which `unknown = \"refuse\"` forbids. ",
      "Leave out `unknown`."
    )
  }
  list(unknown = "sample", kinds = check_count(kinds, "kinds", min = 2, limit = max_types))
}

samples_types <- function(repulsion) identical(repulsion[["unknown"]], "sample")

has_kinds <- function(repulsion) !is.null(repulsion[["kinds"]])

# Whether a model samples types. Such a model has a record, even if the record has no errors.
has_unknown_types <- function(model) isTRUE(model$observation$lacks_types)

# Whether any model of a fit samples types.
lacks_types <- function(details) any(vapply(details$models, has_unknown_types, NA))

# The indices of the points of one of a model's patterns that have no recorded type.
untyped_points <- function(model, position) which(is.na(type_of(model, model$marks[[position]])))

# The number of points of a fit that have no recorded type.
untyped_count <- function(details) {
  of_model <- function(model) lapply(seq_along(model$members), untyped_points, model = model)
  length(unlist(lapply(details$models, of_model)))
}

# A model's record, which is unchanged if every point has a type. Otherwise it is made if there was
# none, and gains `lacks_types` and `sorts_kinds`. The second asks the sampler to number the kinds
# by rising radius in each draw, which is done only if they all have the same kernels and
# intensities, and so are exchangeable. `specs` has the intensity that the user asked for in each
# type of each pattern.
with_unknown_types <- function(model, inputs, specs) {
  repulsion <- model$repulsion
  if (!has_kinds(repulsion) && !anyNA(unlist(lapply(inputs, `[[`, "type")))) {
    return(model$observation)
  }
  check_untyped_model(model, inputs)
  unrounded <- rep(list(numeric(model$dimension)), length(inputs))
  perfect <- structure(list(rounding = unrounded, priors = list()), class = "matern3_imperfect")
  record <- model$observation %||% perfect
  is_common <- function(parts) !is_plain_list(parts) || length(unique(parts)) == 1
  by_pattern <- split(specs, rep(seq_along(inputs), each = type_count(model)))
  parts <- c(repulsion[c("within", "between")], by_pattern)
  record$lacks_types <- TRUE
  record$sorts_kinds <- has_kinds(repulsion) && all(vapply(parts, is_common, NA))
  record
}

check_untyped_model <- function(model, inputs) {
  if (!has_kinds(model$repulsion) && all(is.na(unlist(lapply(inputs, `[[`, "type"))))) {
    abort(
      "input", "The type is missing at every point of `", inputs[[1]]$name, "`, which shares ",
      "nothing with the other patterns, so nothing tells its types apart. Use ",
      "`pooling = \"shared\"`, or fit that pattern alone with `kinds`."
    )
  }
  if (model$dimension > 3) {
    abort(
      "model", "Types can be sampled in at most 3 dimensions. Give every point a type, or fit one ",
      "kernel to them all."
    )
  }
  if (model$by %in% varying_variables(model$repulsion)) {
    abort(
      "model", "A formula of the repulsion uses `", model$by, "`, which holds the types and is ",
      "missing at some points. Drop it from the formula: each type has its own radius already."
    )
  }
}

# Each type's expected fraction of the points without a type: its fraction of the points that have
# one, or an equal fraction if none has.
untyped_fractions <- function(type) {
  counts <- tabulate(type, nlevels(type))
  if (sum(counts) > 0) counts / sum(counts) else rep(1 / nlevels(type), nlevels(type))
}

# For each type, the indices of the points that stand for it when its default priors are set and its
# intensity's coefficients are scaled. These are its own points, and its fraction of those without a
# type. That fraction is picked at even steps in the order of the first coordinate, and is the same
# for all kinds, whose priors must be exchangeable.
representative_points <- function(input) {
  typed <- points_by_type(input$type, input$X$n)
  untyped <- which(is.na(input$type))
  if (length(untyped) == 0) {
    return(typed)
  }
  untyped <- untyped[do.call(order, unname(subset_points(points_of(input$X), untyped)))]
  with_fraction <- function(points, fraction) {
    sort(c(points, untyped[diff(round(fraction * (0:length(untyped)))) > 0]))
  }
  Map(with_fraction, typed, untyped_fractions(input$type))
}

# The expected number of points of each of a model's types, over all its `inputs`.
expected_type_counts <- function(inputs) {
  type <- do.call(c, lapply(unname(inputs), function(input) {
    input$type %||% factor(rep(1, input$X$n), 1)
  }))
  tabulate(type, nlevels(type)) + sum(is.na(type)) * untyped_fractions(type)
}

# The line of a printed `multitype()` that samples types, or else NULL.
unknown_types_line <- function(repulsion) {
  if (has_kinds(repulsion)) {
    paste("Types:", repulsion$kinds, "kinds that were not recorded")
  } else if (samples_types(repulsion)) {
    "Types: sampled where they are missing"
  }
}

# The line about the types in a printed fit. `listed` is the text that lists the recorded types, to
# which the number of points of unknown type is added. With kinds, the line describes those instead.
with_unknown_phrase <- function(listed, details) {
  model <- details$models[[1]]
  if (has_kinds(model$repulsion)) {
    is_sorted <- model$observation$sorts_kinds && !is_prior_only(details)
    names <- if (is_sorted) ", named by rising radius in each draw"
    return(paste0(unknown_types_line(model$repulsion), names))
  }
  count <- untyped_count(details)
  paste0(listed, if (count > 0) paste(", and", counted(count, "point"), "of unknown type"))
}
