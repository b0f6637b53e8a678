# Additive pairs: each type of point has a radius, and a pair of types has the mean of its two
# radii.
#
# A `repulsion` is what the user gave, such as `hardcore()`. A `kernel` is a repulsion as a model
# holds it, with all its `priors` and with the `pairs` of types that it serves: a matrix with the
# indices of the older type and the younger in each row. Under additive pairs a single kernel, which
# has no `label`, serves every pair. Its `type_radii` are the priors of the radii, by type, and
# `default_radii` says which of those are defaults. The kernel's ordinary parameter `radius` is
# fixed at 1 (`links$radius$origin`), and plays no part. A fixed value counts as a prior.
#
# The log radius may have a formula, which is then `varying$radius`. The types' radii replace its
# intercept, which is reported as zero. If they all have the default prior, the kernel `is_centred`:
# the sampler holds each type's radius at the mean of the formula's terms, and not where the terms
# are zero, so its linear predictor keeps the intercept that makes up for that centring.

has_additive_pairs <- function(repulsion) identical(repulsion$pairs, "additive")

is_additive <- function(kernel) !is.null(kernel$type_radii)

# The two ways in which a user may name the intercept of the log radius.
intercept_names <- c("(Intercept)", "radius:(Intercept)")

# One type's repulsion without the prior of its radius or of the log radius's intercept, so that
# `identical()` can compare all the rest with another type's. Each formula is reduced to its text,
# the values of the variables that it reads from its environment, and its other priors.
without_size <- function(repulsion) {
  repulsion$priors["radius"] <- list(NULL)
  for (name in names(repulsion$varying)) {
    given <- repulsion$varying[[name]]
    priors <- given$priors[name != "radius" | !names(given$priors) %in% intercept_names]
    priors <- if (length(priors) > 0) priors[order(names(priors))]
    values <- formula_values(given$formula)
    # The coordinates and the marks come from the data, whatever the environment holds.
    values <- values[!names(values) %in% c("x", "y", "z", "marks")]
    repulsion$varying[[name]] <- list(format(given), values, priors)
  }
  repulsion
}

# Refuses arguments of `multitype()` that do not suit additive pairs: any `between`, or a list
# `within` whose repulsions differ in more than the radius.
check_additive <- function(within, has_between) {
  if (has_between) {
    abort(
      "argument", "Additive pairs have no `between`: a pair of types has the mean of their radii, ",
      "and the other parameters of `within`. Leave `between` out, or choose other `pairs`."
    )
  }
  kernels <- if (is_plain_list(within)) lapply(within, without_size)
  for (name in names(kernels)[!vapply(kernels, identical, NA, kernels[[1]])]) {
    abort(
      "argument", "With additive pairs the types differ only in their radius, but the kernels of `",
      names(kernels)[1], "` and `", name, "` in `within` differ in more. Make all else the same, ",
      "or choose other `pairs`."
    )
  }
}

# The prior that the user gave for one type's radius, or NULL for the default. With a formula, that
# is the prior of the exponential of the intercept. A prior that was given for all coefficients is
# held under the name "every coefficient".
given_radius <- function(repulsion) {
  priors <- repulsion$varying$radius$priors
  intercept <- priors[intersect(c(intercept_names, "every coefficient"), names(priors))]
  if (length(intercept) == 0) {
    return(repulsion$priors[["radius"]])
  }
  values <- intercept[[1]]$values
  switch(intercept[[1]]$family,
    fixed = new_prior("fixed", exp(values)),
    normal = prior_lognormal(values[["mean"]], values[["sd"]]),
    abort(
      "argument", "With additive pairs, the intercept of `radius` is the log of each type's ",
      "radius, and cannot have the prior ", format(intercept[[1]]), ". Give it a number, ",
      "`prior_normal()` or no prior."
    )
  )
}

# The single kernel that serves all pairs of `types`, from the argument `within` of `multitype()`.
additive_kernel <- function(within, types) {
  given <- lapply(types, kernel_for, given = within, argument = "within")
  repulsion <- if (is_plain_list(within)) within[[1]] else within
  repulsion$priors["radius"] <- list(NULL)
  list(
    repulsion = repulsion, pairs = all_pairs(length(types)),
    type_radii = stats::setNames(lapply(given, given_radius), types)
  )
}

# Completes an additive kernel: gives the `default` prior to each type's radius that has none, and
# fixes the ordinary radius. Flat priors are refused.
resolve_type_radii <- function(kernel, default) {
  refuse_flat(list(radius = Find(is_flat, kernel$type_radii)), "radius")
  kernel$default_radii <- vapply(kernel$type_radii, is.null, NA)
  kernel$type_radii[kernel$default_radii] <- list(default)
  kernel$priors$radius <- new_prior("fixed", links$radius$origin)
  kernel$is_centred <- !is.null(kernel$repulsion$varying$radius) && all(kernel$default_radii)
  kernel
}

# The priors of the coefficients of the log radius, with NULL for the intercept, since the types'
# radii take its place. A formula without an intercept is refused.
without_intercept_prior <- function(priors) {
  if (!"(Intercept)" %in% names(priors)) {
    abort(
      "argument", "With additive pairs the types' radii are the intercept of `radius`, so its ",
      "formula must have one. Take out the `0 +` or `- 1`."
    )
  }
  replace(priors, "(Intercept)", list(NULL))
}

# Amends `varying`, the sampler's form of the radius's formula, so that the types' radii replace the
# intercept. The coefficients are `varying$constant` plus `varying$weights` times the parameters
# that are sampled, and `varying$base` is the prior of a factor that multiplies the radius.
replace_intercept_by_radii <- function(varying, kernel) {
  varying$base <- kernel$priors$radius
  varying$priors$`(Intercept)` <- new_prior("fixed", 0)
  if (!kernel$is_centred) {
    is_intercept <- names(varying$constant) == "(Intercept)"
    varying$constant[is_intercept] <- 0
    varying$weights[is_intercept, ] <- 0
  }
  varying
}

# The least radius that the priors allow each of a kernel's pairs. A kernel with one pair, as from
# `additive_pair()`, has only the radii of that pair's one or two types.
least_pair_radii <- function(kernel) {
  least <- vapply(kernel$type_radii, function(prior) prior_support(prior, c(0, Inf))[1], 0)
  if (nrow(kernel$pairs) == 1) {
    return(mean(least))
  }
  unname(least[kernel$pairs[, 1]] + least[kernel$pairs[, 2]]) / 2
}

# The names of the types' radii among a fit's columns, as in "radius[a]".
type_radius_columns <- function(kernel) indexed_name("radius", names(kernel$type_radii))

# A description of each type's radius as a parameter of a fit. A prior's `of` is printed after it,
# to say what it is the prior of.
type_radius_parameters <- function(kernel) {
  of_type <- function(prior, is_default, type) {
    if (kernel$is_centred) prior$of <- "the radius at the mean of the terms"
    with_prior <- list(priors = list(radius = prior), defaults = if (is_default) "radius")
    new_parameter("radius", with_prior, key = type)
  }
  unname(Map(of_type, kernel$type_radii, kernel$default_radii, names(kernel$type_radii)))
}

# An additive kernel as it acts between two types, given by their indices. The result keeps only the
# `type_radii` of those types, and gains a `label` for display.
additive_pair <- function(kernel, older, younger) {
  kernel$pairs <- cbind(older, younger, deparse.level = 0)
  kernel$type_radii <- kernel$type_radii[sort(unique(c(older, younger)))]
  kernel$label <- paste(names(kernel$type_radii), collapse = ",")
  kernel
}

# The text in brackets that tells a kernel's columns from those of other kernels, as "a,b" does in
# "prob[a,b]". The result is NULL for additive pairs, which all share their columns.
column_key <- function(kernel) if (!is_additive(kernel)) kernel$label
