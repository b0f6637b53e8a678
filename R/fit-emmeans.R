# The linear predictors of a fit, as emmeans and the contrasts of `summary()` need them.
#
# A `part` is the quantity that a formula describes: "intensity", or the "radius" or "prob" of the
# repulsion. An intensity's formula is its `trend`. A kernel is the rule of repulsion for some pairs
# of types. Its parameters that have formulas are `varying`, and each such formula, with its
# variables, is one of the `designs` in the model's `table`. Under additive pairs each type has a
# radius, and the radius between two types is the mean of theirs. A design variable has one value
# for each pattern, such as its treatment. `details` is what a fit holds besides its draws, such as
# its patterns and models. `fitted` is one pattern `X` of a fit, or one type of that pattern, with
# its `model` and `intensity`.

#' Marginal means and contrasts with emmeans
#'
#' The emmeans package takes a fit, and gives the posterior of the marginal means and the contrasts
#' of one of its formulas. A marginal mean is the model's prediction for one category of a variable,
#' averaged over the other variables, and a contrast compares two such means. Choose the formula
#' with `part`, as in `emmeans::emmeans(fit, pairwise ~ stage, part = "radius")`.
#'
#' That part must have been fitted with a formula. For variables that describe whole patterns,
#' `summary(fit)$contrasts` has the pairwise ratios without emmeans.
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. The *primary intensity*
#' is the density of events before any deletion, and a survivor deletes within its radius with
#' probability `prob`.
#'
#' By default the results are on the scale on which the formula is linear: the logarithm of the
#' primary intensity or of the radius, and the logit (log odds) of `prob`. With `type = "response"`
#' the means are in the data's units, and the contrasts are ratios or odds ratios.
#'
#' The means are those of the fixed terms. Every random effect `(1 | g)`, and any smooth random
#' surface from [gp()], is at zero, so they describe the median group and the median location. Under
#' `gp()` that intensity can be far below the density of points. A numeric variable is at its mean
#' unless you give its value in emmeans's argument `at`. For the intensity, that mean is taken over
#' each pattern's window (its surveyed region), and then over the patterns. For the repulsion it is
#' taken over the points.
#'
#' With types, the intensity has a further factor `type`. The repulsion has the factor `pair`, whose
#' levels are the kernels (the rules of repulsion for pairs of types) that have a formula for that
#' part. With `pairs = "additive"` in [multitype()], each type has a radius, so the radius has the
#' factor `type` instead.
#'
#' Several patterns must share the formula's coefficients. For an intensity with spatial terms, that
#' needs `shared = TRUE` in [loglinear()].
#'
#' @param object A fit from [matern3()].
#' @param part A string: `"intensity"`, `"radius"` or `"prob"`.
#' @param data `NULL`, or a data frame of the formula's variables from which emmeans makes its
#'   reference grid, the combinations of values at which it predicts.
#' @param trms,xlev,grid,... Passed by emmeans.
#' @return The methods return what emmeans needs of a model. These methods are not called directly.
#' @examples
#' if (requireNamespace("emmeans", quietly = TRUE)) {
#'   plots <- lapply(c(0.03, 0.03, 0.06, 0.06), function(r) rMaternIII(100, r))
#'   design <- data.frame(soil = c("clay", "clay", "sand", "sand"))
#'   fit <- matern3(plots ~ soil, hardcore(~soil), data = design, chains = 1, iter = 100)
#'   emmeans::emmeans(fit, pairwise ~ soil, part = "radius", type = "response")
#' }
#' @name matern3-emmeans
NULL

# nolint start: object_name_linter.

#' @rdname matern3-emmeans
#' @method recover_data matern3
#' @rawNamespace S3method(emmeans::recover_data, matern3)
recover_data.matern3 <- function(object, part = "intensity", data = NULL, ...) {
  # emmeans replaces an error by advice of its own, but raises a returned string as an error
  # unchanged.
  recover <- function() {
    predictor <- part_predictor(object, part)
    data <- data %||% predictor$variables(most_covariate_rows)
    constants <- setdiff(all.vars(predictor$terms), names(data))
    # emmeans evaluates the terms on its grid, for which `poly()` needs their `predvars`.
    terms <- stats::terms(stats::model.frame(predictor$terms, data))
    emmeans::recover_data(quote(matern3()), terms, NULL, data = data, params = constants)
  }
  tryCatch(recover(), matern3_error = conditionMessage)
}

#' @rdname matern3-emmeans
#' @method emm_basis matern3
#' @rawNamespace S3method(emmeans::emm_basis, matern3)
emm_basis.matern3 <- function(object, trms, xlev, grid, part = "intensity", ...) {
  predictor <- part_predictor(object, part)
  designs <- predictor$designs(grid)
  # Each type or kernel has its own coefficients, so the model matrix has a block for each, and
  # emmeans takes them as the levels (`ylevs`) of a multivariate response.
  draws <- do.call(cbind, lapply(seq_along(designs), predictor$draws, TRUE))
  misc <- predictor$link
  if (part == "intensity" && has_gp(fit_details(object))) {
    misc$initMesg <- "The field of gp() is at zero: an intensity here is a median, below the mean"
  }
  if (!is.null(predictor$keys)) {
    name <- utils::tail(make.unique(c(names(grid), predictor$factor)), 1)
    misc$ylevs <- stats::setNames(list(predictor$keys), name)
  }
  list(
    X = `colnames<-`(block_diagonal(designs), colnames(draws)),
    bhat = colMeans(draws), nbasis = matrix(NA), V = stats::cov(draws),
    dffun = function(k, dfargs) Inf, dfargs = list(), misc = misc,
    post.beta = structure(draws, n.chains = length(object))
  )
}

# nolint end

# The most rows, over all patterns, in which emmeans is given the spatial covariates.
most_covariate_rows <- 2^18

# The linear predictor of a `part`, as a list of:
#
# * its `terms` and its `link`, and the `design_names` of the design variables in those terms;
# * the `keys` of any types or kernels, and the name of the `factor` whose levels they are;
# * `variables(rows)`, which gives a data frame of the formula's variables: for the intensity at up
#   to about `rows` locations in all, and for the repulsion at every observed point;
# * `designs(grid)`, which gives a model matrix for each key;
# * `draws(index, columns)`, which gives one key's coefficients for some columns of its matrix.
#
# `has_means` is true if the caller needs the means themselves, and not only their contrasts. Under
# additive pairs the contrasts are the same for all types, so the types are keys only if it is true.
part_predictor <- function(fit, part, has_means = TRUE) {
  details <- fit_details(fit, "object")
  part <- check_choice(part, "part", c("intensity", names(links)))
  if (part == "intensity") {
    return(intensity_predictor(fit, details))
  }
  kernel_predictor(fit, details, part, has_means)
}

# `part_predictor()` for the intensity. The patterns share its coefficients, so the first serves.
intensity_predictor <- function(fit, details) {
  has_formula <- function(intensity) !is.null(intensity$trend)
  types <- Filter(function(x) has_formula(x$intensity), fitted_types(fitted_pattern_at(details, 1)))
  if (length(types) == 0) refuse_no_formula("intensity", "X ~ group", details)
  coefficients <- function(index, columns) {
    fitted <- types[[index]]
    shared_draws(fit, details, fitted, colnames(fitted$intensity$design)[columns])
  }
  design_at <- function(fitted, grid) {
    trend <- trend_with_design(fitted, grid)
    # A term that is constant in space is recycled to the length of `x`, so `x` must exist.
    grid$x <- grid[["x"]] %||% 0
    model_matrix(trend, term_frame(trend, grid))$design
  }
  trend <- types[[1]]$intensity$trend
  list(
    terms = joined_terms(list(trend), c(spatial_variables(trend), trend_design_names(trend))),
    link = list(tran = "log", inv.lbl = "intensity"), factor = "type",
    keys = names(types), design_names = trend_design_names(trend), draws = coefficients,
    designs = function(grid) lapply(types, design_at, grid),
    variables = function(rows) {
      of_pattern <- function(fitted) fitted_types(fitted)[[type_index(types[[1]])]]
      all_fitted <- lapply(all_fitted_patterns(details), of_pattern)
      pixels <- max(vapply(all_fitted, function(fitted) length(fitted$intensity$inside), 0))
      count <- min(pixels, ceiling(rows / length(all_fitted)))
      stack_marks(lapply(all_fitted, trend_variables_of, count))
    }
  )
}

# A data frame of the variables of a `fitted` type's trend, at `count` locations in its window. The
# locations are a systematic sample of the pixels, weighted by their areas.
trend_variables_of <- function(fitted, count) {
  intensity <- fitted$intensity
  areas <- grid_coverage(intensity$grid, fitted$X$window)[intensity$inside]
  rows <- 1 + findInterval((seq_len(count) - 0.5) / count * sum(areas), cumsum(areas))
  locations <- subset_points(pixel_locations(fitted), rows)
  spatial <- trend_variables(intensity$trend, locations, areas = NULL)
  design <- intensity$trend$design_variables
  used <- design$table[trend_design_names(intensity$trend)]
  list2DF(c(spatial, lapply(used, subset_values, rep(design$row, count))))
}

# `part_predictor()` for the parameter `name` of the repulsion, which is "radius" or "prob".
kernel_predictor <- function(fit, details, name, has_means) {
  fitted <- fitted_pattern_at(details, 1)
  model <- fitted$model
  has_type_radii <- has_means && name == "radius" && has_additive_pairs(model$repulsion)
  kernels <- if (has_type_radii) kernels_of(model) else model$table$kernels
  kernels <- Filter(function(kernel) !is.null(kernel$varying[[name]]), kernels)
  if (length(kernels) == 0) {
    refuse_no_formula(name, paste0("probabilistic(", name, " = ~ group)"), details)
  }
  names(kernels) <- unlist(lapply(kernels, `[[`, "label"))
  designs <- lapply(kernels, function(kernel) model$table$designs[[kernel$varying[[name]]$design]])
  coefficients <- function(index, columns) {
    kernel <- kernels[[index]]
    names <- indexed_name(coefficient_names(kernel$varying[[name]], name), column_key(kernel))
    if (!has_type_radii) {
      return(shared_draws(fit, details, fitted, names[columns]))
    }
    # The log of a type's radius is its intercept.
    draws <- shared_draws(fit, details, fitted, c(type_radius_columns(kernel), names[-1]))
    draws[, 1] <- log(draws[, 1])
    draws[, columns, drop = FALSE]
  }
  design_names <- function(design) {
    of_patterns <- names(Filter(Negate(is_covariate), design$variables[[1]]))
    intersect(free_variables(design$terms[[2]]), of_patterns)
  }
  # A data frame of the formulas' variables, with a row for each point of a pattern.
  of_pattern <- function(fitted) {
    marks <- mark_frame(model$marks[[fitted$position]])
    points <- points_of(fitted$X)
    by_design <- lapply(unique(designs), variables_at_points, fitted$position, points, marks)
    list2DF(Reduce(overlay, lapply(by_design, as.list)))
  }
  list(
    terms = joined_terms(designs, names(of_pattern(fitted))),
    factor = if (has_type_radii) "type" else "pair",
    link = list(tran = c(radius = "log", prob = "logit")[[name]], inv.lbl = name),
    keys = names(kernels), design_names = unique(unlist(lapply(designs, design_names))),
    draws = coefficients,
    designs = function(grid) {
      grid$x <- grid[["x"]] %||% 0
      fixed_terms <- function(design) design_terms(replace(design, "groups", NULL), grid)
      lapply(designs, function(design) unbind_terms(fixed_terms(design))$design)
    },
    variables = function(rows) {
      stack_marks(lapply(Filter(function(x) x$X$n > 0, all_fitted_patterns(details)), of_pattern))
    }
  )
}

# One `terms` object for the sum of the formulas of some `predictors`, which are trends or designs.
# `variables` names the columns that emmeans is given. It evaluates an offset among those alone, so
# the value of any other number is substituted into the formula.
joined_terms <- function(predictors, variables) {
  all_terms <- unname(lapply(predictors, `[[`, "terms"))
  if (length(unique(lapply(all_terms, offset_calls))) > 1) {
    abort("model", "emmeans has one offset for all pairs of types. Give their formulas the same.")
  }
  objects <- Reduce(overlay, lapply(all_terms, function(x) as.list(environment(x))))
  constants <- Filter(is.numeric, objects[!names(objects) %in% variables])
  sum <- Reduce(function(a, b) call("+", a, b), unique(lapply(all_terms, `[[`, 2)))
  formula <- call("~", do.call(substitute, list(sum, constants)))
  stats::terms(stats::as.formula(formula, list2env(objects, parent = baseenv())))
}

# A list of the calls to `offset()` in a `terms` object.
offset_calls <- function(terms) as.list(attr(terms, "variables"))[-1][attr(terms, "offset")]

# A matrix of the draws of some coefficients of a `fitted` pattern, whose `names` have no index of a
# pattern. Refuses coefficients that the patterns do not share.
shared_draws <- function(fit, details, fitted, names) {
  positions <- pattern_positions(details, fitted)[names]
  check_shared(fit_parameters(details)[positions], details, "emmeans")
  parameter_values(fit, fit_parameters(details)[positions])
}

refuse_no_formula <- function(part, example, details) {
  varying <- unlist(lapply(kernels_of(details$models[[1]]), function(x) names(x$varying)))
  others <- c(if (!is.null(fit_intensities(details)[[1]]$trend)) "intensity", unique(varying))
  choices <- enumerate(backticks(paste0("part = \"", others, "\"")), "or")
  abort(
    "model", "The fit has no formula for `", part, "`, so emmeans has nothing to compare. Fit ",
    "one, as in `", example, "`", if (length(others) > 0) paste(", or give", choices), "."
  )
}

block_diagonal <- function(blocks) {
  rows <- rep(seq_along(blocks), vapply(blocks, nrow, 0))
  columns <- rep(seq_along(blocks), vapply(blocks, ncol, 0))
  joined <- matrix(0, length(rows), length(columns))
  for (k in seq_along(blocks)) joined[rows == k, columns == k] <- blocks[[k]]
  joined
}
