# A model is what one sampler fits: the patterns that share something, the prior of their repulsion,
# and each one's intensity. Unpooled patterns have a model each. A model's `members` are the indices
# of its patterns in the fit.
#
# With types, a model has their names as `types`. Each type of each pattern is a *subpattern*, which
# has its own element of `intensities`, and which the core takes as a pattern. A model with a
# `table` of kernels also has each pattern's `marks`, whose column `by` holds the types.
#
# `inputs` has an element for each pattern, with the pattern as `X` and what was read with it, such
# as its marks and times. A *spec* is the intensity that the user asked for in one subpattern.

new_models <- function(inputs, repulsion, intensity, pooling, radius_sdlog) {
  if (is_multitype(repulsion)) check_type_count(repulsion, length(attr(inputs, "types")))
  specs <- intensity_specs(intensity, inputs, repulsion)
  priors <- if (needs_table(repulsion)) list() else repulsion$priors
  if (pooling == "hierarchical") check_can_vary(repulsion, length(inputs))
  if (pooling == "hierarchical" && !is_poisson(repulsion)) {
    priors["radius_sdlog"] <- list(radius_sdlog)
  } else if (!is.null(radius_sdlog)) {
    abort(
      "argument", "`radius_sdlog` has a meaning only with a repulsion and ",
      "`pooling = \"hierarchical\"`."
    )
  }
  if (is_multitype(repulsion) && !has_kinds(repulsion)) report_rare_types(inputs)
  check_sharing(specs, pooling)
  if (pooling == "none" && !needs_table(repulsion)) report_small_patterns(inputs, priors, specs)
  lapply(members_by_model(inputs, pooling), function(indices) {
    check_same_unit(inputs[indices])
    specs <- do.call(c, specs[indices])
    scale_patterns <- indices
    if (length(priors_lacking(c(priors, given_priors(repulsion)), specs, inputs[indices])) > 0) {
      scale_patterns <- larger_patterns(inputs, indices, c(priors, given_priors(repulsion)), specs)
      priors <- without_flat(priors)
      specs[[1]]$priors <- without_flat(specs[[1]]$priors)
    }
    scale <- mean_spacing(lapply(inputs[scale_patterns], `[[`, "X"))
    common <- c(attributes(inputs), pooling = pooling)
    new_model(inputs[indices], indices, repulsion, priors, specs, common, scale)
  })
}

members_by_model <- function(inputs, pooling) {
  if (pooling == "none") as.list(seq_along(inputs)) else list(seq_along(inputs))
}

# Builds one model. `scale` is the spacing of points that sets the default priors, and `common` has
# the attributes of all the inputs, with the `pooling`.
new_model <- function(inputs, indices, repulsion, priors, specs, common, scale) {
  patterns <- lapply(inputs, `[[`, "X")
  model <- list(
    members = indices, repulsion = repulsion, scale = scale,
    dimension = dimension(patterns[[1]]$window), in_order = isTRUE(common$in_order),
    band = common$band, period = common$period,
    times = unname(lapply(inputs, `[[`, "times"))
  )
  model$time_unit <- common$time_unit
  # The memory here is the kernel's argument `memory`, and not the computer's.
  check_memory(repulsion, is_train(model))
  if (!is.null(inputs[[1]]$spans)) model$spans <- unname(lapply(inputs, `[[`, "spans"))
  model$observation <- resolve_observation(common$observation, inputs, core_units(model))
  model$local_spacing <- local_spacing(inputs, scale)
  model <- c(model, fill_defaults(priors, core_units(model, kernel_spacing(model))))
  check_limits_order(model$priors)
  if (needs_table(repulsion)) {
    marks <- unname(lapply(inputs, `[[`, "marks"))
    model[c("types", "by", "marks")] <- list(common$types, common$by, marks)
    model$observation <- with_unknown_types(model, inputs, specs)
    model$table <- new_table(model, unname(inputs))
  }
  model$intensities <- resolve_intensities(specs, inputs_by_type(inputs), model, common$pooling)
  check_covariate_names(model)
  if (!is.null(model$observation)) check_imperfect_priors(model)
  model
}

check_covariate_names <- function(model) {
  names <- unlist(lapply(model$intensities, function(intensity) names(intensity$priors)))
  taken <- c(sub("#.*", "", core_names(model)), record_columns(model$observation))
  if (any(is_knot(taken))) taken <- c(taken, "half_distance")
  # A table's values `factor` and `intercept_sd` are not columns of the fit, so their names are
  # free.
  lapply(intersect(names, setdiff(taken, c("factor", "intercept_sd"))), refuse_taken_name)
}

# The spacing of the points that sets the default priors of the repulsion.
kernel_spacing <- function(model) model$local_spacing %||% model$scale

type_count <- function(model) max(1, length(model$types))

# The subpatterns of the pattern at `position` among the members: one for each type.
subpattern_indices <- function(model, position) {
  (position - 1) * type_count(model) + seq_len(type_count(model))
}

# A list for each subpattern, with its pattern's `position` among the members and index in the fit
# as `pattern`, and with the `index` and the name of its `type`.
model_subpatterns <- function(model) {
  subpattern <- function(position, index) {
    pattern <- model$members[position]
    list(position = position, pattern = pattern, index = index, type = model$types[index])
  }
  Map(
    subpattern, rep(seq_along(model$members), each = type_count(model)), seq_len(type_count(model))
  )
}

type_of <- function(model, marks) if (!is.null(model$types)) mark_frame(marks)[[model$by]]

# For each type, the indices of its points in the pattern at `position`, which has `count` points.
model_points <- function(model, position, count) {
  points_by_type(type_of(model, model$marks[[position]]), count)
}

# For each subpattern, a layout from `pattern_layout()`: its points and window in the core's units.
# A layout's `order` has the indices of its points in the whole pattern. Any points without a type
# come at the end of the first type's layout.
model_layouts <- function(model, patterns) {
  of_pattern <- function(X, position) {
    by_type <- model_points(model, position, X$n)
    untyped <- untyped_points(model, position)
    by_type[[1]] <- sort(c(by_type[[1]], untyped))
    lapply(by_type, function(indices) {
      layout <- pattern_layout(subset_pattern(X, indices), model$scale)
      rows <- indices[layout$order]
      typed_first <- order(rows %in% untyped)
      layout$points <- subset_points(layout$points, typed_first)
      replace(layout, "order", list(rows[typed_first]))
    })
  }
  do.call(c, unname(Map(of_pattern, patterns[model$members], seq_along(model$members))))
}

is_hierarchical <- function(model) !is.null(model$priors[["radius_sdlog"]])

check_can_vary <- function(repulsion, count) {
  if (count < 2) {
    abort(
      "argument", "`pooling = \"hierarchical\"` needs `X` to be a list of two or more patterns."
    )
  }
  if (needs_table(repulsion)) {
    return(invisible())
  }
  name <- pooled_radius_name(repulsion)
  prior <- repulsion$priors[[name]]
  if (!is.null(prior) && prior$family %in% c("fixed", "flat", "pareto")) {
    abort(
      "argument", "With `pooling = \"hierarchical\"`, `", name, "` is the prior of the patterns' ",
      "median radius. Give it a proper prior of its own, or NULL, not ", format(prior), "."
    )
  }
}

is_flat <- function(prior) identical(prior$family, "flat")

without_flat <- function(priors) {
  priors[vapply(priors, is_flat, NA)] <- list(NULL)
  priors
}

# The names of the priors that are flat or left to the default.
vague_priors <- function(priors) {
  names(Filter(function(prior) is.null(prior) || is_flat(prior), priors))
}

# The arguments that need a proper prior or a value, because there are fewer than 3 points.
priors_lacking <- function(priors, specs, inputs) {
  wanted <- c(
    if (any(vapply(specs, has_vague_prior, NA))) "intensity",
    setdiff(vague_priors(priors), c("prob", "decay", "radius_sdlog"))
  )
  if (point_count(inputs) < 3) wanted
}

point_count <- function(inputs) sum(vapply(inputs, function(input) input$X$n, 0))

# The patterns that can lend their spacing to the `k`th. They share its unit and have enough points.
scale_sources <- function(inputs, k) {
  unit <- unit_of(inputs[[k]]$X$window)
  which(vapply(inputs, function(input) {
    input$X$n >= 3 && same_unit(unit_of(input$X$window), unit)
  }, NA))
}

# The indices of the patterns whose spacing sets the default priors, when the patterns at `indices`
# have too few points. Refuses the model if no pattern can lend its spacing.
larger_patterns <- function(inputs, indices, priors, specs) {
  sources <- scale_sources(inputs, indices[1])
  if (length(sources) == 0) {
    lacking <- priors_lacking(priors, specs, inputs[indices])
    is_formula <- lacking == "intensity" & is_of_family(specs[[1]], "loglinear")
    remedies <- c(
      if (any(is_formula)) {
        "the coefficients proper priors, as in `intensity = loglinear(prior_normal(0, 3))`"
      },
      if (!all(is_formula)) {
        paste(
          enumerate(backticks(lacking[!is_formula])),
          "a proper prior, such as `prior_gamma()`, or a fixed value"
        )
      }
    )
    abort(
      "model", "`", if (length(indices) == 1) inputs[[indices]]$name else "X", "` has ",
      counted(point_count(inputs[indices]), "point"), ": too few for default or flat priors. Give ",
      paste(remedies, collapse = ". Give "), "."
    )
  }
  sources
}

report_small_patterns <- function(inputs, priors, specs) {
  borrows <- function(k) {
    length(priors_lacking(priors, specs[[k]], inputs[k])) > 0 &&
      length(scale_sources(inputs, k)) > 0
  }
  describe_pattern <- function(k) {
    label <- names(inputs)[k]
    label <- if (isTRUE(nzchar(label) && label != k)) paste0(label, ", with ")
    paste0("`", inputs[[k]]$name, "` (", label, counted(inputs[[k]]$X$n, "point"), ")")
  }
  small <- Filter(borrows, seq_along(inputs))
  if (length(small) > 0) {
    warn(
      "input", "There are too few points to fit ", enumerate(vapply(small, describe_pattern, "")),
      " alone. Such a pattern gets the default priors of the others, also in place of flat ones, ",
      "and its estimates say little more than those priors. The other patterns are not affected."
    )
  }
}

# Checks the argument for a standard deviation, whose prior must not be flat.
check_spread <- function(x, name) {
  prior <- check_parameter(x, name)
  if (is_flat(prior)) refuse(name, "a number, a proper prior or NULL", x)
  prior
}
