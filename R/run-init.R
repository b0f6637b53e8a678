# The starting values of the chains: checking the user's `init`, and passing it to the sampler.
#
# `parameters` describes each of the fit's parameters, under the name of its column of draws, such
# as "radius[a,b]". Each has its `name` without indices, its `role` (what it is, such as a radius or
# a coefficient), its `prior`, and whether it is `free` rather than fixed.
#
# A `model` describes patterns that are fitted together, whose indices are its `members`. A
# subpattern is the points of one type in one pattern. The core is the Rust sampler, whose unit of
# length is the mean spacing of the points.

# The checked starting values, with a vector for each chain that is named after columns of the fit.
check_init <- function(init, chains, parameters) {
  per_chain <- is.list(init) && length(init) > 0 && is.null(names(init))
  if (per_chain && length(init) != chains) {
    abort(
      "argument", "`init` has starting values for ", counted(length(init), "chain"),
      ", but `chains` is ", chains, ". Give one named list for all chains, or one for each."
    )
  }
  parameters <- Filter(function(x) x$free && x$role %in% startable_parameters(), parameters)
  if (per_chain) {
    lapply(init, check_start, parameters)
  } else {
    rep(list(check_start(init, parameters)), chains)
  }
}

# The roles of the parameters that take a starting value. Those are all but the coefficients of
# formulas, the parameters of the variation between patterns or groups, the correlations between
# fields, the errors of recording, and the counts of latent points. Here "core" is the radius of a
# kernel's inner hard core, and the knots give an estimated shape.
startable_parameters <- function() {
  hierarchy <- c(
    "radius_meanlog", "radius_sdlog", "radius_deviation", "intercept_deviation", "intercept_sd"
  )
  families <- c(names(parameter_properties), "core", knot_names)
  setdiff(families, c("coefficient", hierarchy, "n_thinned"))
}

# One chain's starting values, as a named vector.
check_start <- function(values, parameters) {
  if (length(values) > 0 && (is.null(names(values)) || anyDuplicated(names(values)))) {
    refuse("init", "a list of numbers, each named after a different parameter", values)
  }
  vapply(names(values), function(name) check_start_value(values[[name]], name, parameters), 0)
}

# One starting value, which must be strictly inside the support of its prior.
check_start_value <- function(value, column, parameters) {
  parameter <- parameters[[column]]
  if (is.null(parameter)) {
    allowed <- if (length(parameters) > 0) enumerate(backticks(names(parameters))) else "none"
    abort(
      "argument", "`init` names `", column, "`, which takes no starting value in this model. ",
      "Keep to these: ", allowed, "."
    )
  }
  # The two limits of a random radius can have a joint prior, of which only this limit's support is
  # needed.
  prior <- separate_prior(parameter$prior %||% prior_flat(), parameter$name)
  support <- prior_support(prior, properties_of(parameter$name)$range)
  if (!is_number(value) || value <= support[1] || value >= support[2]) {
    wanted <- paste("a number strictly between", enumerate(format_number(support, 7)))
    refuse(paste0("init$", column), wanted, value)
  }
  as.double(value)
}

# Under some repulsions the posterior of the intensity may have a long upper tail. The last of
# several chains then starts far up it, at this quantile of the prior. The chains disagree for as
# long as one of them stays in that tail, so the run cannot seem to converge without exploring it.
high_start <- 0.95

# Adds a high start for `lambda` to one chain's `values`, if the model may have such a tail and the
# prior is proper. The user's own value comes first, and so takes precedence.
start_high <- function(values, model) {
  if (!has_long_tail(model$repulsion)) {
    return(values)
  }
  start <- function(intensity) {
    prior <- intensity$priors[["lambda"]]
    if (!is.null(prior) && !is_fixed(prior) && !is_flat(prior)) prior_quantiles(prior, high_start)
  }
  starts <- stats::setNames(lapply(model$intensities, start), indexed_name("lambda", model$members))
  c(values, unlist(starts))
}

# For each subpattern of a model, the starting values from one chain's `values`, in the core's units
# and with NA where the sampler is to choose. Their order is the baseline of the intensity, the
# parameters of the repulsion, and the standard deviation and lengthscale of any Gaussian process.
subpattern_inits <- function(values, model) {
  of_pattern <- function(pattern) {
    # The value of a parameter for the type or the kernel `label`, whether it was given for all
    # patterns or for this one.
    value <- function(name, label = NULL) {
      if (length(values) == 0) {
        return(NA_real_)
      }
      columns <- c(indexed_name(name, label), indexed_name(name, label, pattern))
      given <- values[columns[columns %in% names(values)]]
      if (length(given) > 0) given[[1]] / unit_size(name, core_units(model)) else NA_real_
    }
    of_repulsion <- repulsion_init(model, value)
    lapply(seq_len(type_count(model)), function(index) {
      type <- model$types[index]
      baseline_name <- if (is.na(value("lambda", type))) "lambda_max" else "lambda"
      c(
        value(baseline_name, type), of_repulsion, value("gp_sd", type),
        value("gp_lengthscale", type)
      )
    })
  }
  do.call(c, lapply(model$members, of_pattern))
}
