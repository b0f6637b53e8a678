# Additive pairs: each type has a radius, and a pair of types has the mean of its two.
#
# The table then has one kernel, which has no label and serves every pair. The kernel's `type_radii`
# are the priors of the radii, by type, and `default_radii` says which priors are defaults. The
# radius of the kernel's family is fixed, and plays no part.
#
# With a formula, the types' radii replace the intercept, which is reported as fixed at
# zero. Under the default priors the kernel `is_centred`: the core holds the radii at the mean of
# the terms, and its predictor keeps the intercept that makes up for the centring.

has_additive_pairs <- function(repulsion) identical(repulsion$pairs, "additive")

is_additive <- function(kernel) !is.null(kernel$type_radii)

intercept_names <- c("(Intercept)", "radius:(Intercept)")

# A type's repulsion without what sets its size, so that it can be compared with another type's.
without_size <- function(repulsion) {
  repulsion$priors["radius"] <- list(NULL)
  for (name in names(repulsion$varying)) {
    given <- repulsion$varying[[name]]
    priors <- given$priors[name != "radius" | !names(given$priors) %in% intercept_names]
    priors <- if (length(priors) > 0) priors[order(names(priors))]
    values <- formula_values(given$formula)
    values <- values[!names(values) %in% c("x", "y", "z", "marks")]
    repulsion$varying[[name]] <- list(format(given), values, priors)
  }
  repulsion
}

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

# The prior of one type's radius, or NULL for the default. A formula gives it by its intercept.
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

# The single kernel that serves all pairs of `types`, in the form that `pair_kernels()` gives.
additive_kernel <- function(within, types) {
  given <- lapply(types, kernel_for, given = within, argument = "within")
  repulsion <- if (is_plain_list(within)) within[[1]] else within
  repulsion$priors["radius"] <- list(NULL)
  list(
    repulsion = repulsion, pairs = all_pairs(length(types)),
    type_radii = stats::setNames(lapply(given, given_radius), types)
  )
}

# Gives the `default` prior to each type's radius that has none.
resolve_type_radii <- function(kernel, default) {
  refuse_flat(list(radius = Find(is_flat, kernel$type_radii)), "radius")
  kernel$default_radii <- vapply(kernel$type_radii, is.null, NA)
  kernel$type_radii[kernel$default_radii] <- list(default)
  kernel$priors$radius <- new_prior("fixed", links$radius$origin)
  kernel$is_centred <- !is.null(kernel$repulsion$varying$radius) && all(kernel$default_radii)
  kernel
}

# The priors of the coefficients of the radius, with the intercept left to the types' radii.
without_intercept_prior <- function(priors) {
  if (!"(Intercept)" %in% names(priors)) {
    abort(
      "argument", "With additive pairs the types' radii are the intercept of `radius`, so its ",
      "formula must have one. Take out the `0 +` or `- 1`."
    )
  }
  replace(priors, "(Intercept)", list(NULL))
}

# Amends the radius's result of `whiten_varying()`, so that the types' radii replace the intercept.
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

# The least radius that the priors allow each of a kernel's pairs.
least_pair_radii <- function(kernel) {
  least <- vapply(kernel$type_radii, function(prior) prior_support(prior, c(0, Inf))[1], 0)
  if (nrow(kernel$pairs) == 1) {
    return(mean(least))
  }
  unname(least[kernel$pairs[, 1]] + least[kernel$pairs[, 2]]) / 2
}

type_radius_columns <- function(kernel) indexed_name("radius", names(kernel$type_radii))

# A `new_parameter()` for each type's radius.
type_radius_parameters <- function(kernel) {
  of_type <- function(prior, is_default, type) {
    if (kernel$is_centred) prior$of <- "the radius at the mean of the terms"
    component <- list(priors = list(radius = prior), defaults = if (is_default) "radius")
    new_parameter("radius", component, type)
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

# The key in the names of a kernel's columns. Additive pairs share their columns, which have no key.
column_key <- function(kernel) if (!is_additive(kernel)) kernel$label
