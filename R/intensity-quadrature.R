# The terms of a log-linear intensity in each pixel of a grid, over which the intensity is
# integrated.
#
# A `trend` is the right side of the intensity's formula, with its `covariates`. It is `pointwise`
# if each term's value at a location depends on that location alone, unlike `rank(x)`. The *terms*
# are the model matrix, or `design`, and the `offset`. `bind_terms()` puts them in one matrix, with
# the offset last. That matrix has a *row* for each pixel that is `inside`, which means that it
# meets the window. A *zone* is the set of locations that agree in every factor and step function.
#
# A grid has each axis's `step` and, as `shape`, its number of pixels. With an open edge, the *band*
# is the margin round the window that holds unobserved points, and the `region` is the window with
# its band. Otherwise the region is NULL. Points, `centres` and `locations` have a vector of
# coordinates for each axis. A `layout` has the `centre` of the window.

# The quadrature for a trend in the window of `X`, as a list of
# - the `grid`, the numbers of the pixels that are `inside` the window, and their `areas`;
# - their `design` and `offset`, and the design at the points, as `observed`;
# - the `trend`, with the factor levels, contrasts and constants, such as those of `scale()` or
#   `poly()`, that these locations fix;
# - `off_centre`, the rows whose terms are not simply those at the pixel's centre;
# - the `finer_terms()` of the rows on a border between zones, as `finer`;
# - a `probe`: a few rows and their locations, at which the formula can be checked later.
pixel_terms <- function(trend, X, region) {
  grid <- trend_grid(trend, region %||% X$window)
  areas <- grid_coverage(grid, X$window)
  inside <- which(areas > 0)
  rows <- seq_along(inside)
  centres <- subset_points(pixel_centres(grid, X$window), inside)
  outside <- !is_inside(centres, X$window)
  locations <- move_inside(centres, outside, grid, X$window)
  # The pixels come first, then the data. The last argument is the area that each stands for, which
  # sets how wide a gap in a covariate may be filled.
  learnt <- learn_terms(trend, Map(c, locations, points_of(X)), c(areas[inside], numeric(X$n)))

  terms <- bind_terms(learnt)[rows, , drop = FALSE]
  borders <- if (learnt$trend$pointwise) border_rows(learnt$zones[rows], grid, inside)
  finer <- finer_terms(terms, borders, learnt$trend, centres, grid, X$window)
  plain <- setdiff(rows, finer$row)
  probed <- plain[even_index_chooser(probe_size)(length(plain))]
  c(unbind_terms(terms), list(
    trend = learnt$trend, grid = grid, inside = inside, areas = areas[inside],
    observed = learnt$design[-rows, , drop = FALSE],
    off_centre = union(which(outside | is_filled(trend, locations)), finer$row),
    finer = finer, probe = c(subset_points(locations, probed), list(row = probed))
  ))
}

# For each location, whether some image has no value there, so that it takes a neighbour's value.
is_filled <- function(trend, locations) {
  images <- Filter(spatstat.geom::is.im, trend$covariates)
  Reduce(`|`, lapply(images, function(Z) is.na(known_values(Z, "", locations))), FALSE)
}

# The grid for a trend in a window. `field_side` is the side of the pixels that a Gaussian field
# `gp()` needs, and a trend has `sharing` if patterns share its coefficients. With either of those,
# a trend that is constant in space adds no pixels: it gets the field's, or a single one. Otherwise
# there are about `count` pixels. If there are images, the grid is aligned with the finest, and its
# pixels are not split further for the trend if every term is constant on them.
trend_grid <- function(trend, window) {
  has_field <- !is.null(trend$field_side)
  field_side <- trend$field_side %||% Inf
  if (length(spatial_variables(trend)) == 0 && (has_field || !is.null(trend$sharing))) {
    return(frame_grid(window, field_side))
  }
  # A field is evaluated on every pixel many times in an iteration, so it gets fewer pixels.
  count <- c(2000, 1e4, 3e4)[dimension(window)] / if (has_field) 5 else 1
  side <- min(field_side, (window_volume(window) / count)^(1 / dimension(window)))
  images <- Filter(spatstat.geom::is.im, trend$covariates)
  if (length(images) == 0) {
    return(frame_grid(window, side))
  }
  finest <- images[[which.min(vapply(images, function(Z) Z$xstep * Z$ystep, 0))]]
  exact <- all(vapply(trend$covariates, same_raster, NA, finest)) &&
    !any(c("x", "y") %in% all.vars(trend$terms))
  image_grid(window, finest, if (exact) field_side else side)
}

# Whether `Z` is an image with the same pixels as the image `other`.
same_raster <- function(Z, other) {
  spatstat.geom::is.im(Z) && identical(Z$xcol, other$xcol) && identical(Z$yrow, other$yrow)
}

# The number of locations along each side of a pixel, where the pixel's centre is not enough.
subdivisions <- 4

# A finer lattice within the pixels that have these `centres`. The result has those of its
# `locations` that are in the window, and as `of` the index of the centre that each belongs to.
finer_lattice <- function(centres, grid, window) {
  fractions <- (seq_len(subdivisions) - 0.5) / subdivisions - 0.5
  shifts <- expand.grid(lapply(grid$step, `*`, fractions))
  locations <- Map(function(centre, shift) as.vector(outer(centre, shift, `+`)), centres, shifts)
  inside <- is_inside(locations, window)
  list(
    locations = subset_points(locations, inside),
    of = rep(seq_along(centres$x), nrow(shifts))[inside]
  )
}

# The `centres` of some pixels, with each that is `outside` the window moved to a nearby location in
# it. That is the nearest among the finer lattice of those pixels and the other centres, or failing
# any, among the window's vertices.
move_inside <- function(centres, outside, grid, window) {
  if (!any(outside)) {
    return(centres)
  }
  strays <- subset_points(centres, outside)
  candidates <- Map(
    c, finer_lattice(strays, grid, window)$locations, subset_points(centres, !outside)
  )
  if (length(candidates$x) == 0) candidates <- spatstat.geom::vertices(window)
  nearest <- subset_points(candidates, nearest_points(strays, candidates)$which)
  Map(replace, centres, list(outside), nearest)
}

# The rows whose pixels have a neighbour in another zone, where `zones` has a number for each row.
# The result is NULL if their finer lattice would have more than `max_pixels` locations, since the
# zones are then as fine as the pixels, and the errors along their borders cancel.
border_rows <- function(zones, grid, inside) {
  strides <- cumprod(c(1, grid$shape))
  along <- function(axis) {
    is_last <- ((inside - 1) %/% strides[axis] + 1) %% grid$shape[axis] == 0
    following <- match(inside + strides[axis], inside)
    first <- which(!is_last & zones != zones[following])
    c(first, following[first])
  }
  rows <- unique(unlist(lapply(seq_along(grid$shape), along)))
  if (length(rows) * subdivisions^length(grid$shape) <= max_pixels) rows
}

# The `terms` on the finer lattice within the pixels of some `rows`, with the `row` that each
# location belongs to; or NULL if there are none. The argument `terms` has the terms of all the
# rows, and a row is kept only if its finer terms differ from those.
finer_terms <- function(terms, rows, trend, centres, grid, window) {
  lattice <- if (length(rows) > 0) finer_lattice(subset_points(centres, rows), grid, window)
  if (length(lattice$of) == 0) {
    return(NULL)
  }
  finer <- bind_terms(terms_at(trend, lattice$locations))
  row <- rows[lattice$of]
  differences <- rowSums(abs(finer - terms[row, , drop = FALSE]))
  kept <- is.finite(differences) & row %in% row[which(differences > 0)]
  if (any(kept)) list(terms = finer[kept, , drop = FALSE], row = row[kept])
}

# Amends the result of `pixel_terms()` for the pixels on a border. Taking the terms at the centres
# would move a straight border between two zones by up to half a pixel, all one way. The right value
# for such a pixel is the log of the mean intensity on its finer lattice, but that is not linear in
# the coefficients. So the pixel gets the `design` and `offset` of its linear approximation round
# some `coefficients`.
average_borders <- function(pixels, coefficients) {
  finer <- unbind_terms(pixels$finer$terms)
  row <- pixels$finer$row
  logs <- finer$offset + drop(finer$design %*% coefficients)
  peaks <- stats::ave(logs, row, FUN = max)
  weights <- exp(logs - peaks)
  means <- rowsum(cbind(peaks, weights, weights * finer$design), row) / c(table(row))
  rows <- sort(unique(row))
  design <- means[, -(1:2), drop = FALSE] / means[, 2]
  pixels$design[rows, ] <- design
  pixels$offset[rows] <- means[, 1] + log(means[, 2]) - drop(design %*% coefficients)
  pixels
}

# Adds the pixels of the band to `inside`, `design` and `offset` of the intensity `spec`. A pixel
# whose terms have no value takes those of the nearest pixel that has.
extend_design <- function(spec, window, region) {
  band <- setdiff(which(grid_coverage(spec$grid, region) > 0), spec$inside)
  if (length(band) == 0) {
    return(spec)
  }
  centres <- pixel_centres(spec$grid, window)
  terms <- rbind(bind_terms(spec), terms_beyond(spec, subset_points(centres, band)))
  spec$inside <- c(spec$inside, band)
  nearest <- nearest_known(subset_points(centres, spec$inside), is.finite(rowSums(terms)))
  spec[c("design", "offset")] <- unbind_terms(terms[nearest, , drop = FALSE])
  spec
}

# The matrix of terms of the intensity `spec` at locations beyond the window. It is all NA if the
# trend is not pointwise, or if a covariate's function fails there, as it may.
terms_beyond <- function(spec, points) {
  trend <- spec$trend
  evaluate <- function() {
    values <- Map(known_values, trend$covariates, names(trend$covariates), list(points))
    bind_terms(model_matrix(trend, term_frame(trend, list2DF(c(points, values)))))
  }
  terms <- if (trend$pointwise) {
    tryCatch(suppressWarnings(evaluate()), matern3_input_error = function(e) NULL)
  }
  terms %||% matrix(NA, length(points$x), ncol(spec$design) + 1)
}

# The terms of a fit at any locations. A location takes the terms of its pixel if the formula gives
# it no value, or would give a value that depends on the other locations.
fitted_terms_at <- function(intensity, points, layout) {
  terms <- matrix(NA_real_, length(points$x), ncol(intensity$design) + 1)
  if (reproduces_terms(intensity, layout)) terms <- bind_terms(terms_at(intensity$trend, points))
  unknown <- which(!is.finite(rowSums(terms)))
  if (length(unknown) > 0) {
    rows <- pixel_rows(intensity, subset_points(points, unknown), layout)
    terms[unknown, ] <- bind_terms(intensity)[rows, ]
  }
  evaluated <- unbind_terms(terms)
  colnames(evaluated$design) <- colnames(intensity$design)
  evaluated
}

# Whether the formula can be evaluated at new locations. It must be pointwise, and still give what
# it gave the fit at the locations of the `probe`. If a pointwise formula no longer does so, that is
# an error. A fit of version 0.2.0 has no probe and does not say whether it is pointwise, so it is
# tried at the centres of some pixels, and a difference gives FALSE.
reproduces_terms <- function(intensity, layout) {
  trend <- intensity$trend
  if (isFALSE(trend$pointwise)) {
    return(FALSE)
  }
  rows <- intensity$probe$row %||% even_index_chooser(probe_size)(length(intensity$inside))
  if (length(rows) == 0) {
    return(TRUE)
  }
  locations <- intensity$probe[names(layout$centre)] %||%
    subset_points(grid_centres(intensity$grid, layout$centre), intensity$inside[rows])
  changed <- differing_terms(trend, locations, bind_terms(intensity)[rows, , drop = FALSE])
  if (length(changed) > 0 && isTRUE(trend$pointwise)) {
    abort(
      "input", "The formula no longer gives the values that were fitted: something that one of ",
      "its functions reads has changed or is gone. Restore that, or fit again with `update(fit)`."
    )
  }
  length(changed) == 0
}

# For each point, the row of the design that has its pixel, or else the nearest pixel.
pixel_rows <- function(intensity, points, layout) {
  rows <- match(nearest_pixel(intensity$grid, points, layout$centre), intensity$inside)
  if (anyNA(rows)) {
    centres <- subset_points(grid_centres(intensity$grid, layout$centre), intensity$inside)
    rows[is.na(rows)] <- nearest_points(subset_points(points, is.na(rows)), centres)$which
  }
  rows
}
