# Whether rounding can explain a fitted repulsion.
#
# Rounding moves close pairs out to the grid's distances, so a Poisson pattern then lacks pairs just
# inside each of them. The share of pairs that it lacks under the fitted kernel is compared with the
# share that the kernel itself removes. Well beyond a step the first is nearly zero.

# The grid explains a draw if it gives this much of the draw's lack of pairs. A true dead time of
# two steps on a line gets a half.
explained_share <- 0.6

# The patterns whose grid explains their repulsion, with a label for each grid.
rounding_artefacts <- function(fit, details) {
  all_fixed <- !any(vapply(fit_parameters(details), function(x) x$part %in% 2:3 && x$free, NA))
  is_declared <- displaces(details$models[[1]]$observation)
  grids <- if (!all_fixed && !is_declared) record_grids(details$patterns)
  rounded <- which(vapply(grids, function(grid) any(grid$steps > 0), NA))
  explained <- function(indices) {
    any(indices %in% rounded) && grid_explains(fit, details, indices, grids[indices])
  }
  groups <- if (details$pooling == "shared") list(seq_along(grids)) else as.list(rounded)
  found <- intersect(unlist(Filter(explained, groups)), rounded)
  labels <- vapply(found, function(k) grid_label(grids[[k]], details$patterns[[k]]), "")
  list(patterns = found, labels = labels)
}

# `indices` pick patterns with one kernel. Each is weighted by the close pairs that it would have.
grid_explains <- function(fit, details, indices, grids) {
  if (lacks_repulsion(fit, if (details$several) indices)) {
    return(FALSE)
  }
  patterns <- details$patterns[indices]
  fitted <- pattern_of_fit(details, indices[1])
  furthest <- furthest_kernel(fit, details, fitted)
  repulsion <- furthest$kernel$repulsion
  kind <- kind_of_repulsion(repulsion)
  values <- pattern_values(fit, details, fitted)
  draws <- kernel_draws(values[evenly(40)(nrow(values)), , drop = FALSE], fitted, furthest$kernel)
  weights <- vapply(patterns, function(X) X$n^2 / window_volume(X$window), 0)
  tied <- unlist(Map(has_ties, patterns, grids))
  axes <- dimension(fitted$X$window)
  explains <- function(row) {
    draw <- draws[row, ]
    kernel <- function(distances) as.vector(kind$curves(draw, distances, repulsion))
    reach <- kind$reach(draw, repulsion)
    whole <- kernel_integral(kernel, reach, numeric(axes))
    squared <- function(distances) kernel(distances)^2
    removed <- kernel_integral(squared, reach, numeric(axes)) / whole
    lacking <- function(grid, ties) 1 - kernel_integral(kernel, reach, grid$steps, ties) / whole
    lack <- stats::weighted.mean(unlist(Map(lacking, grids, tied)), weights)
    isTRUE(lack >= explained_share * removed)
  }
  mean(vapply(seq_len(nrow(draws)), explains, NA)) >= 0.5
}

# The integral of a kernel over the separations that a grid allows. It is a sum along the axes with
# a coarse step, and the midpoint rule in shells of equal volume along the others. Without `ties`,
# the separation zero is not allowed.
kernel_integral <- function(kernel, reach, steps, ties = TRUE) {
  coarse <- steps[steps > reach / max(3, 12 / length(steps))]
  squares <- 0
  for (step in coarse) {
    most <- floor(reach / step)
    # A little over the step, so that a radius equal to it does not reach the next point.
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

# A sentence for a warning and for the printed fit, or NULL.
rounding_note <- function(found, details) {
  if (length(found$patterns) > 0) {
    names <- backticks(pattern_name(details, found$patterns))
    paste0(
      "The repulsion may be an artefact of rounding, and is no finding: the coordinates of ",
      some_of(names), " lie on a grid with ", some_of(unique(found$labels), 3), ". Rounding to it ",
      "gives this radius even to a pattern with no repulsion."
    )
  }
}

report_rounding <- function(fit, details) {
  found <- rounding_artefacts(fit, details)
  note <- rounding_note(found, details)
  if (!is.null(note)) {
    grids <- record_grids(details$patterns)
    tied <- any(unlist(Map(has_ties, details$patterns, grids)))
    rounded <- found$patterns
    warn(
      "input", note, " Use a finer record if there is one. Otherwise ",
      if (!tied) "put back any coincident points that were removed, and then ",
      rounding_advice(grids[rounded], data_name(details), !is.null(details$arguments$window)), " ",
      "If the points truly lie on the grid, the fit describes only that."
    )
  }
}
