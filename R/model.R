# A model is what one sampler fits: the patterns that share something, the prior of their repulsion,
# and each one's intensity. Unpooled patterns have a model each.

new_models <- function(inputs, repulsion, intensity, pooling, radius_sdlog) {
  specs <- intensity_specs(intensity, inputs)
  priors <- repulsion$priors
  if (pooling == "hierarchical") {
    check_can_vary(repulsion, length(inputs))
    priors["radius_sdlog"] <- list(radius_sdlog)
  } else if (!is.null(radius_sdlog)) {
    abort("argument", "`radius_sdlog` has a meaning only with `pooling = \"hierarchical\"`.")
  }
  groups <- if (pooling == "none") as.list(seq_along(inputs)) else list(seq_along(inputs))
  lapply(groups, function(members) {
    new_model(inputs[members], members, repulsion, priors, specs[members], attributes(inputs))
  })
}

new_model <- function(inputs, members, repulsion, priors, specs, common) {
  patterns <- lapply(inputs, `[[`, "X")
  check_same_unit(patterns)
  check_enough_points(priors, specs, inputs)
  scale <- mean_spacing(patterns)
  model <- list(
    members = members, repulsion = repulsion, scale = scale,
    dimension = dimension(patterns[[1]]$window), in_order = isTRUE(common$in_order),
    band = common$band, period = common$period,
    times = unname(lapply(inputs, `[[`, "times"))
  )
  model <- c(model, fill_defaults(priors, core_units(model)))
  check_limits_order(model$priors)
  # A nearly empty pattern takes its default priors from the others.
  units <- lapply(patterns, function(X) {
    core_units(model, if (X$n >= 3) mean_spacing(list(X)) else scale)
  })
  model$intensities <- unname(Map(resolve_intensity, specs, inputs, units))
  model
}

model_layouts <- function(model, patterns) {
  unname(lapply(patterns[model$members], lay_out, model$scale))
}

is_hierarchical <- function(model) !is.null(model$priors[["radius_sdlog"]])

check_can_vary <- function(repulsion, count) {
  name <- varying_radius(repulsion)
  if (count < 2) {
    abort(
      "argument", "`pooling = \"hierarchical\"` needs `X` to be a list of two or more patterns."
    )
  }
  prior <- repulsion$priors[[name]]
  if (!is.null(prior) && prior$family %in% c("fixed", "flat", "pareto")) {
    abort(
      "argument", "With `pooling = \"hierarchical\"`, `", name, "` is the prior of the patterns' ",
      "median radius. Give it a proper prior of its own, or NULL, not ", format(prior), "."
    )
  }
}

is_flat <- function(prior) identical(prior$family, "flat")

check_enough_points <- function(priors, specs, inputs) {
  vague <- function(priors) names(Filter(function(prior) is.null(prior) || is_flat(prior), priors))
  vague_intensity <- function(spec) {
    length(vague(spec$priors)) > 0 || (spec$type == "loglinear" && length(spec$priors) == 0)
  }
  wanted <- c(
    if (any(vapply(specs, vague_intensity, NA))) "intensity",
    setdiff(vague(priors), c("prob", "decay", "radius_sdlog"))
  )
  n <- sum(vapply(inputs, function(input) input$X$n, 0))
  if (n < 3 && length(wanted) > 0) {
    abort(
      "model", "`", if (length(inputs) == 1) inputs[[1]]$name else "X", "` has ",
      counted(n, "point"), ": too few for default or flat priors. Give ",
      enumerate(backticks(wanted)), " a proper prior, such as `prior_gamma()`, or a fixed value."
    )
  }
}

check_sdlog <- function(x) {
  prior <- check_parameter(x, "radius_sdlog")
  if (is_flat(prior)) refuse("radius_sdlog", "a number, a proper prior or NULL", x)
  prior
}
