# Whether rounded coordinates can explain a fitted repulsion, or the precision of its radius.
#
# A `grid` is the lattice to which a pattern's coordinates were rounded, with its `steps` along the
# axes, which are zero if there is no rounding. A kernel gives the probability that a point deletes
# a later event, by their distance. A kernel's reach is the distance beyond which it deletes next to
# nothing. A tie is two points in one cell of the grid. `details` is what a fit holds besides its
# draws, such as its patterns and models.
#
# Rounding moves close pairs out to the grid's distances, so even a Poisson pattern then lacks pairs
# just inside each of those distances. With the pairs weighted by the fitted kernel, the fraction
# that rounding removes is compared with the fraction that the kernel itself removes. If the first
# is nearly as large, the grid has *explained* the kernel. For a radius of many steps the first
# fraction is nearly zero.
#
# Under a true repulsion, the estimated radius is still pulled to one of the grid's distances, and
# rounding changes a distance by up to a step. So an interval that is narrower than a step cannot be
# trusted, and the grid has then *pinned* that distance.

# The grid explains a draw if it removes at least this fraction of the pairs that the draw's kernel
# removes. For comparison, a true hard core of two steps on a line, with no ties, gives a half.
explained_fraction <- 0.6

# A grid explains no kernel whose radius is more than this many steps.
most_explained_steps <- 6

# In a model with types or formulas, a kernel is not judged unless a Poisson pattern would have this
# many pairs within its reach.
fewest_removed_pairs <- 3

# Fewer draws than this do not show the width of a posterior.
fewest_judged_draws <- 50

# The parameters that say where a kernel ends or falls.
kernel_distances <- c("radius", "radius_min", "radius_max", "radius_mean", "core")

# The `grids` of all patterns, and the indices of the patterns whose grid has `explained` a kernel,
# or else `pinned` one of its distances. Returns NULL if the user has declared the rounding to the
# model, or if the repulsion has no free parameter.
rounding_findings <- function(fit, details) {
  is_free_repulsion <- function(x) x$part %in% c(kernel_part, population_part) && x$free
  all_fixed <- !any(vapply(fit_parameters(details), is_free_repulsion, NA))
  if (all_fixed || any(unlist(details$models[[1]]$observation$rounding) != 0)) {
    return(NULL)
  }
  grids <- rounding_grids(details$patterns)
  is_rounded <- vapply(grids, function(grid) any(grid$steps > 0), NA, USE.NAMES = FALSE)
  # A pattern that shows no repulsion has nothing to explain.
  is_judged <- is_rounded & !lacks_repulsion(fit, details, by_type = FALSE)[, 1]
  indices <- seq_along(grids)
  sharing_sets <- if (details$pooling == "shared") list(indices) else as.list(indices)
  effect_on <- function(sharing) {
    if (any(is_judged[sharing])) grid_effects(fit, details, sharing, grids[sharing])
  }
  effects <- lapply(sharing_sets, effect_on)
  patterns_with <- function(effect) {
    intersect(unlist(sharing_sets[vapply(effects, is.element, NA, el = effect)]), which(is_rounded))
  }
  explained <- patterns_with("explained")
  list(grids = grids, explained = explained, pinned = setdiff(patterns_with("pinned"), explained))
}

# A vector with "explained" or "pinned" for each kernel that the grids affect. The patterns at the
# indices `sharing` share their kernels, and each is weighted by the close pairs that it would have.
grid_effects <- function(fit, details, sharing, grids) {
  model <- fitted_pattern_at(details, sharing[1])$model
  patterns <- details$patterns[sharing]
  split_by_type <- function(X, position) model_points(model, position, X$n)
  points_by_type <- Map(split_by_type, patterns, match(sharing, model$members))
  counts <- do.call(rbind, lapply(points_by_type, lengths))
  volumes <- vapply(patterns, function(X) window_volume(X$window), 0)
  steps <- vapply(grids, function(grid) sqrt(mean(grid$steps^2)), 0)
  fitted <- fitted_pattern_at(details, sharing[which.max(rowSums(counts))])
  values <- pattern_values(fit, details, fitted)
  # A model with a normal error of location already allows for the grid, if that error is about as
  # large as the error of rounding, whose standard deviation is 0.29 steps.
  if ("location_sd" %in% colnames(values) && mean(values[, "location_sd"]) > max(steps) / 4) {
    return(NULL)
  }
  of_kernel <- function(kernel) {
    # The columns of `kernel$pairs` are the older and the younger type. A pattern's weight is its
    # number of pairs of those types for each unit of volume round a point, if the points were
    # independent.
    of_side <- function(side) counts[, kernel$pairs[, side], drop = FALSE]
    weights <- rowSums(of_side(1) * of_side(2)) / volumes / 2
    step <- stats::weighted.mean(steps, weights)
    draws <- kernel_draws(values, fitted, kernel)
    reach <- stats::median(kernel_reach(kernel$repulsion, draws))
    axes <- dimension(fitted$X$window)
    is_slight <- has_table(model) && sum(weights) * ball_volume(axes) * reach^axes <
      fewest_removed_pairs
    if (!isTRUE(step > 0) || is_slight) {
      return(NULL)
    }
    # A shape's `support` is the distance at which it ends, in radii.
    if (reach <= most_explained_steps * max(steps) * shape_of(kernel$repulsion)$support) {
      is_tied <- function(X, by_type, grid) {
        points <- unlist(by_type[unique(as.vector(kernel$pairs))])
        length(points) > 1 && has_ties(subset_pattern(X, points), grid)
      }
      tied <- unlist(Map(is_tied, patterns, points_by_type, grids))
      if (grid_explains(draws, kernel$repulsion, grids, tied, weights)) {
        return("explained")
      }
    }
    if (has_pinned_distance(kernel, draws, step)) "pinned"
  }
  unlist(lapply(kernels_of(model), of_kernel))
}

# Whether any distance of a kernel is pinned to within a step by the data, and not by its prior.
has_pinned_distance <- function(kernel, draws, step) {
  priors <- kernel$repulsion$priors
  distances <- draws[intersect(kernel_distances, names(priors))]
  # If each type has a radius of its own, the prior of the first stands for them all.
  if (is_additive(kernel)) priors$radius <- kernel$type_radii[[1]]
  is_free <- !vapply(priors[names(distances)], is_narrow_prior, NA, step)
  any(vapply(distances[is_free], is_pinned, NA, step))
}

# Whether a prior's own 95% interval is narrower than a step. The answer is FALSE for the default
# prior, NULL, and for a family that is not fixed or among R's distributions (`stats_names`).
is_narrow_prior <- function(prior, step) {
  has_quantiles <- isTRUE(prior$family %in% c("fixed", names(stats_names)))
  has_quantiles && diff(prior_quantiles(prior, c(0.025, 0.975))) < step
}

# Whether the 95% interval of a distance is narrower than a step, and than its own distance from
# zero.
is_pinned <- function(draws, step) {
  ends <- stats::quantile(draws, c(0.025, 0.975), names = FALSE)
  length(draws) >= fewest_judged_draws && diff(ends) < min(step, ends[1])
}

# Whether rounding explains the lack of close pairs in at least half of a kernel's `draws`, of which
# 40 are tried. `tied` says of each pattern whether it has a tie, and `weights` weights the
# patterns.
grid_explains <- function(draws, repulsion, grids, tied, weights) {
  steps <- lapply(grids, `[[`, "steps")
  # Patterns with the same grid need its integral only once.
  keys <- paste(vapply(steps, function(x) toString(signif(x, 2)), ""), tied)
  distinct <- !duplicated(keys)
  weights <- rowsum(weights, keys, reorder = FALSE)[, 1]
  explains <- function(row) {
    draw <- list2DF(lapply(draws, `[`, row))
    kernel <- function(distances) as.vector(kernel_curves(repulsion, draw, distances))
    reach <- kernel_reach(repulsion, draw)
    # Steps of zero give the integral without a grid. Of pairs weighted by a kernel k, k itself
    # removes the fraction `integral(k^2) / integral(k)`.
    smooth <- 0 * steps[[1]]
    whole <- kernel_integral(kernel, reach, smooth)
    removed <- kernel_integral(function(distances) kernel(distances)^2, reach, smooth) / whole
    lacking <- function(steps, ties) 1 - kernel_integral(kernel, reach, steps, ties) / whole
    lack <- stats::weighted.mean(unlist(Map(lacking, steps[distinct], tied[distinct])), weights)
    isTRUE(lack >= explained_fraction * removed)
  }
  mean(vapply(even_index_chooser(40)(nrow(draws)), explains, NA)) >= 0.5
}

# The integral of a `kernel`, here a function of distance, over the vectors between two points that
# a grid allows. Along an axis whose step is coarse beside the `reach`, the integral is a sum over
# the grid. The other axes count as continuous, and take the midpoint rule in 100 shells of equal
# volume. Without `ties`, the zero vector is left out if all the axes are coarse.
kernel_integral <- function(kernel, reach, steps, ties = TRUE) {
  # A step is coarse if the reach is under 12 steps on a line, 6 in the plane, 4 in three
  # dimensions, and otherwise 3.
  coarse <- steps[steps > reach / max(3, 12 / length(steps))]
  # The squared distances within the reach that the coarse axes allow.
  squares <- 0
  for (step in coarse) {
    most <- floor(reach / step)
    # The step is widened a little, so that a radius equal to the step does not reach the next
    # point.
    squares <- as.vector(outer(squares, (1.01 * step * (-most:most))^2, `+`))
    squares <- squares[squares < reach^2]
  }
  smooth <- length(steps) - length(coarse)
  if (smooth == 0) {
    return(prod(coarse) * (sum(kernel(sqrt(squares))) - if (ties) 0 else kernel(0)))
  }
  shells <- reach * ((1:100 - 0.5) / 100)^(1 / smooth)
  distances <- sqrt(as.vector(outer(squares, shells^2, `+`)))
  prod(coarse) * ball_volume(smooth) * reach^smooth * sum(kernel(distances)) / 100
}

# Sentences for a warning and for the printed fit, from `rounding_findings()`, or NULL.
rounding_note <- function(findings, details) {
  on_grid <- function(patterns) {
    labels <- unlist(Map(grid_label, findings$grids[patterns], details$patterns[patterns]))
    paste0(
      "the coordinates of ", enumerate_some(backticks(pattern_name(details, patterns))),
      " lie on a grid with ", enumerate_some(unique(labels), 3), "."
    )
  }
  c(
    if (length(findings$explained) > 0) {
      paste(
        "The repulsion may be an artefact of rounding, and is no finding:",
        on_grid(findings$explained),
        "Rounding to it gives this radius even to a pattern with no repulsion."
      )
    },
    if (length(findings$pinned) > 0) {
      paste(
        "The posterior of a radius is narrower than rounding allows:", on_grid(findings$pinned),
        "Rounding draws a radius to one of the grid's distances, so the estimate may be wrong by",
        "about a step, which is more than its interval says."
      )
    }
  )
}

# Warns of any findings, with advice. A lack of ties suggests that coincident points were removed.
report_rounding <- function(findings, details) {
  rounded <- c(findings$explained, findings$pinned)
  if (length(rounded) == 0) {
    return(invisible())
  }
  explained <- findings$explained
  lacks_ties <- length(explained) > 0 &&
    !any(unlist(Map(has_ties, details$patterns[explained], findings$grids[explained])))
  has_window <- !is.null(details$arguments$window)
  warn(
    "input", paste(rounding_note(findings, details), collapse = " "),
    " Use a finer record if there is one. Otherwise ",
    if (lacks_ties) "put back any coincident points that were removed, and then ",
    rounding_advice(findings$grids[rounded], data_name(details), has_window, details[["id"]]),
    if (is_imperfect(details$models[[1]])) " Keep the other arguments that you gave `imperfect()`.",
    " If the points truly lie on the grid, the fit describes only that."
  )
}
