# The groups of a linear predictor: their levels, and the priors of their standard deviations.
#
# A group is a term `(1 | g)` of a formula, which gives each level of `g` a random intercept, called
# its deviation. The formula is that of the intensity, or of the repulsion's `radius` or `prob`. A
# covariate is an image, function, window or tessellation. A fixed value counts as a prior, and a
# flat prior is an improper uniform one.

# For each group, its `name`, its `variables` and the sorted labels of its `levels`. `groups` is a
# named list with the names of each group's variables, whose values are in `frame`, with a row for
# each pattern or each point. `spatial` names the coordinates and the covariates, which cannot be
# groups.
read_groups <- function(groups, frame, spatial = c("x", "y")) {
  read_group <- function(name, variables) {
    for (variable in variables) check_grouping_variable(variable, frame, spatial)
    columns <- unname(as.list(frame)[variables])
    labels <- row_labels(columns)
    is_first <- !duplicated(list2DF(lapply(columns, level_labels)))
    sorted <- do.call(order, c(lapply(columns, `[`, is_first), method = "radix"))
    check_levels(list(name = name, variables = variables, levels = labels[is_first][sorted]))
  }
  Map(read_group, names(groups), groups)
}

# The index of each row of a data frame among a group's levels, or NA for a level that the group
# lacks.
group_levels <- function(group, frame) {
  for (variable in setdiff(group$variables, names(frame))) refuse_unknown_group(variable, frame)
  match(row_labels(unname(as.list(frame)[group$variables])), group$levels)
}

# The label of each row of a list of `columns`: its values, joined by colons.
row_labels <- function(columns) do.call(paste, c(lapply(columns, level_labels), sep = ":"))

# Some values as text. Numbers are written in full, since `as.character()` would make 100000 into
# "1e+05".
level_labels <- function(values) {
  if (!is.numeric(values)) {
    return(as.character(values))
  }
  distinct <- unique(as.vector(values))
  vapply(distinct, format, "", digits = 15, scientific = FALSE)[match(values, distinct)]
}

check_grouping_variable <- function(name, frame, spatial) {
  values <- frame[[name]]
  if (name %in% spatial || is_covariate(values) || (is.list(values) && is_covariate(values[[1]]))) {
    abort(
      "input", "`", name, "` is a coordinate or a covariate, so it cannot be a group. Give it as ",
      "a fixed term, as in `~ ", name, "`."
    )
  }
  if (is.null(values)) refuse_unknown_group(name, frame)
  if (!is.atomic(values) || NCOL(values) > 1) {
    abort(
      "input", "The grouping variable `", name, "` is a list or a matrix. Make it a factor, or a ",
      "vector of names or numbers."
    )
  }
  missing <- which(is.na(values) | as.character(values) %in% c(NA, ""))
  if (length(missing) > 0) {
    abort(
      "input", "The grouping variable `", name, "` has ", counted(length(missing), "missing value"),
      "; the first is number ", missing[1], " of ", format_count(length(values)), ". Fill it in. ",
      "Where the group is unknown, use a new level."
    )
  }
}

refuse_unknown_group <- function(name, frame) {
  columns <- backticks(names(frame))
  abort(
    "input", "The grouping variable `", name, "` cannot be found",
    if (length(columns) > 0) paste(" among", enumerate_some(columns, 8)), ". ",
    "Make it a column of `data`, with a value for each pattern. In a repulsion it may be a mark."
  )
}

refuse_unpooled_group <- function(name) {
  abort(
    "input", "The group `", name, "` has only one level in a pattern that is fitted alone, as ",
    "each is under `pooling = \"none\"`. Give several patterns and another `pooling`, or drop ",
    "`(1 | ", name, ")`."
  )
}

# Returns a group, unless it has only one level, or two levels with the same label.
check_levels <- function(group) {
  if (length(group$levels) < 2) {
    abort(
      "input", "The group `", group$name, "` has only one level, so its deviation cannot be told ",
      "from the intercept. Drop `(1 | ", group$name, ")`, or add data from other levels."
    )
  }
  for (label in group$levels[duplicated(group$levels)]) {
    abort(
      "input", "Two levels of the group `", group$name, "` would both be called ", describe(label),
      ". Take the colons out of the values of its variables."
    )
  }
  group
}

# Separates the priors that a user has `given`, in a named list, into those of the `coefficients`,
# and the `priors` of the standard deviations of the named list of `groups`, with names such as
# `patient_sd`. `defaults` names the standard deviations that get the default prior. `parameter` is
# "radius" or "prob", or NULL for the intensity.
group_priors <- function(given, groups, parameter = NULL) {
  sd_names <- paste0(names(groups), "_sd", recycle0 = TRUE)
  if (is.null(parameter)) check_free_group_names(names(groups))
  group_index <- vapply(names(given), named_group, 0L, groups, parameter)
  for (name in sd_names[group_index[duplicated(group_index, incomparables = NA)]]) {
    abort("argument", "`coefficients` gives `", name, "` more than one prior. Keep one.")
  }
  priors <- stats::setNames(rep(list(default_group_sd(parameter)), length(groups)), sd_names)
  is_sd <- !is.na(group_index)
  priors[group_index[is_sd]] <- Map(check_group_sd, given[is_sd], names(given)[is_sd])
  defaults <- setdiff(sd_names, sd_names[group_index])
  list(coefficients = given[!is_sd], priors = priors, defaults = defaults)
}

# The index of the group whose standard deviation has this `name`, or NA. The name may start with
# the parameter's, as "radius:patient_sd" does, and may have the variables of an interaction in any
# order.
named_group <- function(name, groups, parameter) {
  parts <- function(label) sort(strsplit(label, ":", fixed = TRUE)[[1]])
  spellings <- c(name, if (!is.null(parameter)) sub(paste0("^", parameter, ":"), "", name))
  labels <- sub("_sd$", "", spellings[endsWith(spellings, "_sd")])
  indices <- match(lapply(labels, parts), lapply(names(groups), parts))
  c(indices[!is.na(indices)], NA_integer_)[1]
}

# The default prior of a group's standard deviation. For the intensity and the radius, it is the
# same as that of the standard deviation between patterns under hierarchical pooling.
default_group_sd <- function(parameter) {
  switch(parameter %||% "intensity",
    intensity = parameter_properties$intercept_sd$default(),
    radius = parameter_properties$radius_sdlog$default(),
    prob = prior_gamma(2, 2)
  )
}

# Returns the `prior` that a user gave for the standard deviation `name`, with a number made into a
# fixed prior. Stops unless it would suit `intercept_sd`, the standard deviation between patterns.
check_group_sd <- function(prior, name) {
  if (is_flat(prior)) refuse(name, "a number, a proper prior or NULL", prior)
  check_parameter(if (is_fixed(prior)) prior$values[[1]] else prior, "intercept_sd", name)
}

# Refuses a group of the intensity whose standard deviation would have the name of another
# parameter, as that of a group `radius` would. The repulsion's groups have a prefix, and cannot
# clash.
check_free_group_names <- function(names) {
  taken <- names(c(parameter_properties, optional_parameter_properties))
  for (name in names[paste0(names, "_sd") %in% taken]) {
    abort(
      "input", "The group `", name, "` would have the column `", name, "_sd`, which is the name ",
      "of another parameter. Give the variable another name."
    )
  }
}
