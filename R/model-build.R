# Building the models of a fit.
#
# A model is what one sampler fits: the patterns that share something, the prior of their repulsion,
# and each one's intensity. Under `pooling = "none"` each pattern has a model to itself. A model's
# `members` are the indices of its patterns in the fit, and a `position` is an index into `members`.
# The core is the Rust sampler. Its unit of length is the model's `scale`, the mean spacing of the
# points.
#
# With types, a model has their names as `types`. The points of one type in one pattern are a
# *subpattern*, which has its own element of `intensities`. A repulsion with types or formulas needs
# a `table` of kernels, which holds the kernel of each pair of types and its priors. Such a model
# also has each pattern's `marks`, whose column `by` holds the types.
#
# `inputs` has an element for each pattern, with the pattern as `X` and what was read with it, such
# as its marks and times. What concerns all the patterns is in the attributes of `inputs`. A *spec*
# is the intensity that the user asked for in one subpattern. In a list of `priors`, NULL asks for
# the default, and a fixed value counts as a prior. A flat prior is an improper uniform one.

# A list of the models of a fit, from the `inputs` and from arguments of `matern3()`.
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
  # With `kinds` no type was recorded, so none can be seen to be rare.
  if (is_multitype(repulsion) && !has_kinds(repulsion)) report_rare_types(inputs)
  check_sharing(specs, pooling)
  if (pooling == "none" && !needs_table(repulsion)) report_small_patterns(inputs, priors, specs)
  lapply(members_by_model(inputs, pooling), function(indices) {
    check_same_unit(inputs[indices])
    specs <- do.call(c, specs[indices])
    # A model with too few points for its priors takes its scale from larger patterns. Default
    # priors then replace flat ones in `priors` and in the first subpattern's intensity. The
    # intensities of any other types, and the kernels of a table, keep their flat priors.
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

# Builds the model of the patterns that have these `indices` in the fit. `common` has the attributes
# of all the inputs, with the `pooling`. Besides what the head of this file describes, a model has
# the following. `in_order` says that it is a train: events on a line, each born at its own
# position. With an open edge, unobserved points lie in a margin round each window. `band` is then a
# list of that margin's `width` and the `regions`, each a window with its margin, once they are set.
# `times` are any observed birth times within the `period` of births, and `spans` are the lengths of
# the intervals to which they are known. `observation` describes any errors of recording.
# `local_spacing` is the spacing of points within clusters, if the intensity has `gp()`.
new_model <- function(inputs, indices, repulsion, priors, specs, common, scale) {
  patterns <- lapply(inputs, `[[`, "X")
  model <- list(
    members = indices, repulsion = repulsion, scale = scale,
    dimension = dimension(patterns[[1]]$window), in_order = isTRUE(common$in_order),
    band = common$band, period = common$period,
    times = unname(lapply(inputs, `[[`, "times"))
  )
  model$time_unit <- common$time_unit
  # `memory = "last"`, by which only the latest survivor deletes, needs a train.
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

# Refuses a coefficient of the intensity that has the name of a parameter of the repulsion or of the
# errors of recording. In a table, the core's names end in "#" and a number. A kernel whose shape is
# estimated has knots, and also reports a `half_distance`.
check_covariate_names <- function(model) {
  names <- unlist(lapply(model$intensities, function(intensity) names(intensity$priors)))
  taken <- c(sub("#.*", "", core_names(model)), record_columns(model$observation))
  if (any(is_knot(taken))) taken <- c(taken, "half_distance")
  # The core's `factor` and `intercept_sd` are not columns of the fit, so their names are free.
  lapply(intersect(names, setdiff(taken, c("factor", "intercept_sd"))), refuse_taken_name)
}

# The spacing of the points that sets the default priors of the repulsion.
kernel_spacing <- function(model) model$local_spacing %||% model$scale

type_count <- function(model) max(1, length(model$types))

# The indices among a model's subpatterns of those of the pattern at `position`: one for each type.
subpattern_indices <- function(model, position) {
  (position - 1) * type_count(model) + seq_len(type_count(model))
}

# A list for each subpattern, with its pattern's `position` in the model and index in the fit
# (`pattern`), and with its type's `index` and name (`type`).
model_subpatterns <- function(model) {
  subpattern <- function(position, index) {
    pattern <- model$members[position]
    list(position = position, pattern = pattern, index = index, type = model$types[index])
  }
  Map(
    subpattern, rep(seq_along(model$members), each = type_count(model)), seq_len(type_count(model))
  )
}

# The type of each point, from one pattern's `marks`, or NULL if the model has no types.
type_of <- function(model, marks) if (!is.null(model$types)) mark_frame(marks)[[model$by]]

# For each type, the indices of its points in the pattern at `position`, which has `count` points.
model_points <- function(model, position, count) {
  points_by_type(type_of(model, model$marks[[position]]), count)
}

# For each subpattern, its *layout*: its `points` and window, centred and in the core's units.
# `patterns` are all those of the fit. The points are sorted, and `order` has the index of each in
# its whole pattern. Any points of unknown type come at the end of the first type's layout.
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

# Refuses hierarchical pooling unless the radius can vary between the patterns, of which there are
# `count`. That needs two patterns, and for a single kernel a prior on their median radius that is
# not fixed, flat or Pareto.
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

# The names of the arguments whose priors are flat or left to the default, if the `inputs` have
# fewer than 3 points in all, which is too few for such priors. Otherwise NULL. `prob`, `decay` and
# `radius_sdlog` are never named.
priors_lacking <- function(priors, specs, inputs) {
  wanted <- c(
    if (any(vapply(specs, has_vague_prior, NA))) "intensity",
    setdiff(vague_priors(priors), c("prob", "decay", "radius_sdlog"))
  )
  if (point_count(inputs) < 3) wanted
}

point_count <- function(inputs) sum(vapply(inputs, function(input) input$X$n, 0))

# The indices of the patterns that can lend their spacing to the `k`th: those that share its unit of
# length and have at least 3 points.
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

# Warns of the unpooled patterns that are so small that they take their default priors from others.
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

# Checks the argument `name`, a standard deviation, and returns it as a prior or NULL. A flat prior
# is refused.
check_spread <- function(x, name) {
  prior <- check_parameter(x, name)
  if (is_flat(prior)) refuse(name, "a number, a proper prior or NULL", x)
  prior
}
