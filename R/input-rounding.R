# Finding the grid to which coordinates were rounded. A fit uses that grid to warn of rounding, or
# to allow for it.
#
# A grid has its `steps`, one for each axis and 0 where that was not rounded. A rotated or sheared
# grid in the plane also has the `directions` of its own two axes, as complex numbers of modulus 1.
# A grid's origin does not matter.
#
# Along one axis, `sets` is a list with a vector of coordinates for each pattern, and each vector
# may have its own origin. `gaps` are the differences between successive values. `resolution` is the
# last decimal digit to which the values were printed, such as 0.01, or 0 if none shows. `noise`
# bounds the error of floating-point arithmetic. The band is the interval round each point of the
# grid within which a value counts as being on the grid.

# A grid for each pattern. A pattern that has not `shown` its own grid takes the grid that all the
# patterns show together, if it lies on that grid and no rotated grid was found for it.
rounding_grids <- function(patterns) {
  grids <- lapply(patterns, rounding_grid)
  unknown <- vapply(grids, function(grid) !grid$shown, NA)
  if (length(patterns) > 1 && any(unknown)) {
    common <- axis_steps(lapply(patterns, points_of))
    for (k in which(unknown & patterns_on_steps(patterns, common))) {
      if (is.null(grids[[k]]$directions)) grids[[k]]$steps <- common
    }
  }
  grids
}

# Whether each pattern lies on a grid with these `steps`: along each rounded axis, nine tenths of
# its points are within a quarter of a step of that grid.
patterns_on_steps <- function(patterns, steps) {
  on_step <- function(values, step) step == 0 || mean(abs(phases(values, step)) < 0.25) >= 0.9
  fits <- function(X) any(steps > 0) && X$n > 0 && all(unlist(Map(on_step, points_of(X), steps)))
  vapply(patterns, fits, NA)
}

# The grid of one pattern, with `shown`, which says whether the pattern is evidence enough by
# itself: it has at least 30 points, and a step on every axis.
rounding_grid <- function(X) {
  grid <- list(steps = axis_steps(list(points_of(X))))
  # Only a planar pattern is searched for a rotated grid. In other dimensions the window is a box.
  lattice <- if (!is_box(X$window)) lattice_grid(X)
  # The x and y of a rotated grid can themselves be rounded, to a much finer grid. The coarser grid
  # is the one that matters.
  if (!is.null(lattice) && cell_volume(lattice) > 1.5 * cell_volume(grid)) grid <- lattice
  c(grid, shown = all(grid$steps > 0) && X$n >= 30)
}

cell_volume <- function(grid) {
  sine <- if (is.null(grid$directions)) 1 else abs(Im(grid$directions[2] / grid$directions[1]))
  prod(grid$steps) * sine
}

# Whether any two points were rounded to the same point of the grid. Points may lie only roughly on
# a grid that has `directions`, as rounded longitudes and latitudes do once projected. So on such a
# grid, two points tie if they are within a third of the shorter step.
has_ties <- function(X, grid) {
  if (is.null(grid$directions)) {
    any(is_repeat(X))
  } else {
    min(spatstat.geom::nndist(X)) < min(grid$steps) / 3
  }
}

# Shifts along the axes of a grid, as shifts of the coordinates.
along_grid <- function(shifts, grid) {
  if (is.null(grid$directions)) {
    return(shifts)
  }
  vectors <- shifts[[1]] * grid$directions[1] + shifts[[2]] * grid$directions[2]
  list(Re(vectors), Im(vectors))
}

# The step of the grid along each axis. Here each of the `sets` is the points of one pattern, as a
# vector for each axis.
axis_steps <- function(sets) {
  along <- function(axis) find_step(lapply(sets, `[[`, axis), on_line = length(sets[[1]]) == 1)
  vapply(names(sets[[1]]), along, 0, USE.NAMES = FALSE)
}

# The coarsest step that the values lie on, or 0. The step must be among the gaps between values,
# since a finer grid is too sparsely filled to matter. But if the pattern is `on_line`, its
# repulsion can leave no short gaps, so the step may also be a difference between two gaps.
find_step <- function(sets, on_line = FALSE) {
  sets <- Filter(function(values) length(values) > 1, sets)
  if (length(sets) == 0) {
    return(0)
  }
  noise <- 64 * .Machine$double.eps * max(abs(unlist(sets)))
  sets <- lapply(sets, function(values) lowest_values(values - min(values)))
  gaps <- unlist(lapply(sets, diff))
  gaps <- gaps[gaps > max(noise, 1e-9 * max(gaps))]
  if (length(gaps) == 0) {
    return(0)
  }
  resolution <- decimal_resolution(gaps, noise)
  step <- step_among(gaps, sets, resolution)
  differences <- if (on_line && step == 0) diff(sort(gaps))
  differences <- differences[differences > max(noise, 1e-9 * max(gaps))]
  if (length(differences) > 0) step_among(differences, sets, resolution, gaps) else step
}

# The step that the values lie on, if it is near one of the shorter `gaps`, and otherwise 0. Any
# `longer` gaps help to refine it.
step_among <- function(gaps, sets, resolution, longer = NULL) {
  # A few points off the grid make gaps below the step, so the least gap is not the only start.
  starts <- unique(stats::quantile(gaps, c(0.5, 0.25, 0.1, 0.02, 0), names = FALSE, type = 1))
  for (start in starts) {
    step <- refine_step(sets, count_steps(c(gaps, longer), start), resolution)
    if (!is.null(step) && is_on_step(sets, step, resolution)) {
      return(step)
    }
  }
  0
}

# The values in order, up to the 2,000th distinct one. That many are enough to show a step.
lowest_values <- function(values) {
  values <- sort.int(values, method = "quick")
  values[cumsum(c(TRUE, diff(values) > 0)) <= 2000]
}

# The coarsest power of ten of which all the `gaps` are multiples, or 0. Five powers are tried, from
# that of the least gap downwards.
decimal_resolution <- function(gaps, noise) {
  resolutions <- 10^(floor(log10(min(gaps) + noise)) - 0:4)
  exact <- function(resolution) {
    all(abs(gaps - resolution * round(gaps / resolution)) < noise + 1e-4 * resolution)
  }
  c(Filter(exact, resolutions), 0)[1]
}

# A step near `start`, refined by counting the steps in ever longer gaps.
count_steps <- function(gaps, start) {
  near <- gaps > 0.6 * start & gaps < 1.6 * start
  step <- sum(gaps[near]) / sum(near)
  for (max_count in 2^(1:12)) {
    counts <- round(gaps / step)
    usable <- counts >= 1 & counts <= max_count & abs(gaps / step - counts) < 0.45
    previous <- step
    if (any(usable)) step <- sum(gaps[usable]) / sum(counts[usable])
    if (step == previous && max_count >= max(counts)) break
  }
  step
}

# The step at the periodogram's peak near `step`, or NULL if the peak is too low for `is_on_step()`
# to pass. Each set starts at 0. A drift is a change of frequency, in cycles over the span of the
# values. The peak is found among drifts a quarter of a cycle apart, and then by optimisation.
refine_step <- function(sets, step, resolution) {
  span <- max(unlist(sets, use.names = FALSE), step)
  with_drift <- function(cycles) 1 / (1 / step + cycles / span)
  # For each drift, the modulus of each set's Fourier sum, added over the sets. Values that are
  # exactly on the grid give 1 each.
  power <- function(cycles) {
    frequencies <- 2i * pi / with_drift(cycles)
    total <- 0
    for (values in sets) {
      total <- total + Mod(rep(1, length(values)) %*% exp(tcrossprod(values, frequencies)))
    }
    drop(total)
  }
  drifts <- 0.25 * (-12:12)
  drifts <- drifts[abs(drifts) <= 0.2 * span / step]
  around <- drifts[which.max(power(drifts))] + c(-0.25, 0, 0.25)
  # An upper bound on the mean power of a value at the peak. That mean has a curvature of at most
  # pi^2, and the peak is within 0.125 of a drift that was tried.
  highest <- max(power(around)) / sum(lengths(sets)) + pi^2 / 2 * 0.125^2
  band <- widest_band(with_drift(around[3]), resolution)
  # A value in the band adds at least cos(pi * band) to the power, and any other at least -1.
  if (highest < least_on_step * cos(pi * band) - (1 - least_on_step)) {
    return(NULL)
  }
  with_drift(stats::optimize(power, around[-2], maximum = TRUE, tol = 1e-6)$maximum)
}

# The signed offset of each value from the nearest point of the grid, in steps, from -0.5 to 0.5.
# The grid's origin is the values' circular mean.
phases <- function(values, step) {
  turns <- exp(2i * pi * (values - values[1]) / step)
  Arg(turns * Conj(sum(turns))) / (2 * pi)
}

# The fraction of the values that must lie in the band round a grid.
least_on_step <- 0.9

# The full width of the band, in steps. It is a tenth, or up to a half to leave room for printing:
# thirds that are printed to two decimals are up to 0.005 off. A longer step never has a wider band.
widest_band <- function(step, resolution) min(0.5, max(0.1, 1.3 * resolution / step))

# A binomial test of whether the values lie on a step. Most must be in a narrow band round the grid,
# and more than chance would put there.
is_on_step <- function(sets, step, resolution) {
  band <- if (resolution < step / 2.2) widest_band(step, resolution) else 0.1
  within <- abs(unlist(lapply(sets, phases, step))) <= band / 2
  # The probability that a value is in the band by chance. Printed values are all multiples of
  # `resolution`, so if the step is k times that, one value in k is on the grid anyway.
  chance <- if (resolution < step / 1.5) max(band, resolution / step) else band
  # The step and each set's origin were fitted to the values, and each costs one trial.
  estimated <- length(sets) + 1
  tail <- stats::pbinom(
    sum(within) - estimated - 1, max(length(within) - estimated, 0), chance, lower.tail = FALSE
  )
  mean(within) >= least_on_step && tail < 1e-5
}

# A phrase such as "a step of 0.1 (metres)", for the grid of the pattern `X`.
grid_label <- function(grid, X) {
  digits <- if (is.null(grid$directions)) 4 else 2
  steps <- format_number(signif(grid$steps, digits), digits)
  axes <- axis_names(length(steps))
  rounded <- grid$steps > 0
  unit <- unit_of(X$window)
  label <- if (length(unique(steps)) == 1) {
    paste("a step of", steps[1])
  } else {
    paste("a step of", enumerate(paste(steps[rounded], "in", axes[rounded])))
  }
  paste0(label, if (has_unit(unit)) paste0(" (", unit_label(unit), ")"))
}
