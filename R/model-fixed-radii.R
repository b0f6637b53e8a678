# Checks that the patterns obey a hard core whose log radius has a formula with fixed coefficients,
# so that each point's radius is known before the fit.
#
# A `model` holds the patterns that are fitted together, and a `table` of kernels. Each kernel
# serves some `pairs` of types, which are the rows of a matrix with the older type and the younger,
# and has its radius's formula as `varying$radius`. Under an additive kernel each type also has one
# of the `type_radii`, and the mean of a pair's two radii multiplies what the formula gives. An
# `input` is one pattern `X` as it was read, with its marks and data. A train is a pattern on a line
# whose events are born in the order of their positions.

# Refuses a pattern that violates such a hard core. `floors` is a matrix with the least radius of
# every other hard core, with a row for each older type and a column for each younger.
check_fixed_radii <- function(model, inputs, floors) {
  kernels <- Filter(has_fixed_radii, model$table$kernels)
  for (k in seq_along(inputs)[length(kernels) > 0]) {
    type <- type_indices(inputs[[k]])
    radii <- floors[type, , drop = FALSE]
    for (kernel in kernels) {
      varying <- kernel$varying$radius
      # The `fixed` terms, those other than random intercepts, are the model matrix at the points
      # and then the offset. `constant` has the coefficients.
      terms <- split_terms(model$table, varying$design, model$table$terms[[k]])$fixed
      fixed_radii <- links$radius$inverse(terms %*% c(varying$constant, 1))
      pair_radii <- rep(1, nrow(kernel$pairs))
      if (is_additive(kernel)) pair_radii <- least_pair_radii(kernel)
      for (rows in split(seq_along(pair_radii), kernel$pairs[, 1])) {
        older_type <- kernel$pairs[rows[1], 1]
        older <- type %in% older_type
        younger <- kernel$pairs[rows, 2]
        reach <- fixed_radii[older] %o% pair_radii[rows]
        # With `memory = "last"`, an event stops deleting other types at the next event of its own
        # type.
        is_cut <- is_renewal(kernel$repulsion) & younger != older_type
        reach[, is_cut] <- pmin(reach[, is_cut], gaps_to_next(inputs[[k]]$X$x[older]))
        radii[older, younger] <- reach
      }
    }
    violation <- forbidden_pair(points_of(inputs[[k]]$X), type, radii, is_train(model))
    if (!is.null(violation)) refuse_fixed_radii(violation, inputs[[k]]$name, is_train(model))
  }
}

# The distance from each element of `x` to the next in sorted order, or Inf for the last.
gaps_to_next <- function(x) diff(c(sort(x), Inf))[rank(x, ties.method = "first")]

# Whether a kernel deletes for certain within a radius that has a formula, with every coefficient
# fixed and no random intercepts.
has_fixed_radii <- function(kernel) {
  varying <- kernel$varying$radius
  is_certain(kernel) && !is.null(varying) && is.null(varying$groups) &&
    all(vapply(c(varying$priors, kernel$type_radii), is_fixed, NA))
}

# Finds two points of which the older would have deleted the other, whichever that is. Returns their
# indices as `points`, with their `distance` and the smaller `radius`; or NULL if there are none.
# The argument `points` has a vector of coordinates for each axis, and `type` has each point's type
# as an index, or NA if that is unknown, which skips the point. `radii` has a row for each point,
# and a column for each type that the point deletes. In a train, which is `in_order`, only the
# radius of the earlier point counts.
forbidden_pair <- function(points, type, radii, in_order) {
  sorted <- setdiff(order(points$x), which(is.na(type)))
  reach <- do.call(pmax, asplit(radii, 2))
  # In the order of x, each point is compared with the point `lag` later, for longer and longer
  # lags, until their gap in x exceeds its largest radius. `ranks` has the points that are still
  # being compared.
  ranks <- seq_along(sorted)
  lag <- 0
  while (length(ranks) > 0) {
    lag <- lag + 1
    ranks <- ranks[ranks + lag <= length(sorted)]
    i <- sorted[ranks]
    j <- sorted[ranks + lag]
    distance <- sqrt(Reduce(`+`, lapply(points, function(values) (values[i] - values[j])^2)))
    radius <- pmin(radii[cbind(i, type[j])], if (in_order) Inf else radii[cbind(j, type[i])])
    for (k in which(distance < radius * (1 - 1e-9))) {
      return(list(points = sort(c(i[k], j[k])), distance = distance[k], radius = radius[k]))
    }
    ranks <- ranks[points$x[j] - points$x[i] < reach[i]]
  }
  NULL
}

# Stops for a `violation` from `forbidden_pair()`, in the pattern whose name is `pattern`.
refuse_fixed_radii <- function(violation, pattern, in_order) {
  abort(
    "model", "The fixed coefficients of `radius` give a hard core that `", pattern, "` violates: ",
    "points ", enumerate(violation$points), " are ", format_number(violation$distance),
    " apart, and ", if (in_order) "the earlier has" else "both have", " a radius of at least ",
    format_number(violation$radius), ". The coefficients are those of the log radius. Lower ",
    "them, estimate them, or use `probabilistic()`."
  )
}
