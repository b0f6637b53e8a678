# Finding the grid to which coordinates were rounded. A fit uses that grid to warn of rounding, or
# to allow for it.
#
# A grid has its `steps`, one for each axis and 0 where that was not rounded, and perhaps the
# `directions` of its own two axes, as complex numbers. Its origin does not matter.

# A grid for each pattern. A pattern with too few points to show its grid takes the grid that all
# the patterns show together.
record_grids <- function(patterns) {
  grids <- lapply(patterns, record_grid)
  unknown <- vapply(grids, function(grid) !grid$shown, NA)
  if (length(patterns) > 1 && any(unknown)) {
    common <- axis_steps(lapply(patterns, points_of))
    for (k in which(unknown & patterns_on_steps(patterns, common))) {
      if (is.null(grids[[k]]$directions)) grids[[k]]$steps <- common
    }
  }
  grids
}

patterns_on_steps <- function(patterns, steps) {
  on_step <- function(values, step) step == 0 || mean(abs(phases(values, step)) < 0.25) >= 0.9
  fits <- function(X) any(steps > 0) && X$n > 0 && all(unlist(Map(on_step, points_of(X), steps)))
  vapply(patterns, fits, NA)
}

record_grid <- function(X) {
  grid <- list(steps = axis_steps(list(points_of(X))))
  lattice <- if (!is_box(X$window)) lattice_grid(X)
  # The coordinates of a rotated grid can lie on a much finer one.
  if (!is.null(lattice) && cell_volume(lattice) > 1.5 * cell_volume(grid)) grid <- lattice
  c(grid, shown = all(grid$steps > 0) && X$n >= 30)
}

cell_volume <- function(grid) {
  sine <- if (is.null(grid$directions)) 1 else abs(Im(grid$directions[2] / grid$directions[1]))
  prod(grid$steps) * sine
}

# Whether any cell has two points. On a jittered grid such points do not quite coincide.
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

# The step of the grid along each axis. `sets` is a list with the points of each pattern.
axis_steps <- function(sets) {
  along <- function(axis) find_step(lapply(sets, `[[`, axis), on_line = length(sets[[1]]) == 1)
  vapply(names(sets[[1]]), along, 0, USE.NAMES = FALSE)
}

# The coarsest step that the values lie on, or 0. `sets` is a list of vectors, each with its own
# origin. The step must be among the gaps between values, since a finer grid is too sparsely filled
# to matter. But `on_line` a dead time leaves no short gaps, so the step may be a difference of
# gaps.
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

# The last decimal digit to which the values behind these `gaps` were printed, or 0 if none shows.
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

# The step at the periodogram's peak near `step`, or NULL if the peak is too low for `is_on_step()`.
refine_step <- function(sets, step, resolution) {
  span <- max(unlist(sets, use.names = FALSE), step)
  with_drift <- function(cycles) 1 / (1 / step + cycles / span)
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
  # The power of a value has a curvature of at most pi^2, which bounds the peak between the drifts.
  highest <- max(power(around)) / sum(lengths(sets)) + pi^2 / 2 * 0.125^2
  band <- widest_band(with_drift(around[3]), resolution)
  if (highest < least_on_step * cos(pi * band) - (1 - least_on_step)) {
    return(NULL)
  }
  with_drift(stats::optimize(power, around[-2], maximum = TRUE, tol = 1e-6)$maximum)
}

# How far each value is from the grid, in steps. The origin is the values' circular mean.
phases <- function(values, step) {
  turns <- exp(2i * pi * (values - values[1]) / step)
  Arg(turns * Conj(sum(turns))) / (2 * pi)
}

# The fraction of the values that must lie in the band round a grid.
least_on_step <- 0.9

# The width of the band round a grid, in steps, with room for printing: thirds to two decimals are
# up to 0.005 off. A longer step never has a wider band.
widest_band <- function(step, resolution) min(0.5, max(0.1, 1.3 * resolution / step))

# A binomial test of whether the values lie on a step. Most must be in a narrow band round the grid,
# and more than chance would put there.
is_on_step <- function(sets, step, resolution) {
  band <- if (resolution < step / 2.2) widest_band(step, resolution) else 0.1
  within <- abs(unlist(lapply(sets, phases, step))) <= band / 2
  # Printed values are on their last decimal digit, and by chance on a small multiple of it.
  chance <- if (resolution < step / 1.5) max(band, resolution / step) else band
  fitted <- length(sets) + 1
  tail <- stats::pbinom(
    sum(within) - fitted - 1, max(length(within) - fitted, 0), chance, lower.tail = FALSE
  )
  mean(within) >= least_on_step && tail < 1e-5
}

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
