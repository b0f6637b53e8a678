# The lines at the head of a printed fit: its model and its data.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is one
# pattern `X` of a fit, with its model and the `intensity` of its first type. `all_fitted` has one
# for each pattern, and `details$several` is true if the fit was given a list of patterns. A field
# is the Gaussian process that `gp()` adds to the log intensity.

# With more patterns than this, one line describes them all.
most_listed_patterns <- 4

# The heading as a character vector: the process and its kernels of repulsion, any observed birth
# times, any points modelled beyond the edge, any errors of recording, and then the data.
heading_lines <- function(details) {
  model <- details$models[[1]]
  # `period` has the start and end of observation, if birth times were observed. `spans` is set if
  # those times are known only to intervals.
  births <- paste(
    if (is.null(model$spans)) "Births observed from" else "Births within intervals, from",
    paste(format_number(model$period, 7), collapse = " to ")
  )
  title <- c(
    paste0(process_title(model), if (is_prior_only(details)) ": the prior"),
    kernel_lines(model$repulsion),
    if (!is.null(model$period)) births,
    if (is_train(model)) "A train: each event is born at its own position", edge_line(details),
    record_line(details)
  )
  all_fitted <- all_fitted_patterns(details)
  if (!details$several) {
    return(c(title, data_line(all_fitted[[1]]$X), types_line(details), intensity_line(all_fitted)))
  }
  pooling <- c(
    shared = "which share their repulsion", hierarchical = "with related radii",
    none = "which share nothing"
  )
  # A Poisson process has no repulsion to share. So whatever the pooling, the phrase says whether
  # the patterns share coefficients of their intensities (`has_effects()`), or else a field's
  # parameters.
  if (is_poisson(model$repulsion)) {
    pooling[] <- if (has_effects(details)) "which share coefficients" else pooling[["none"]]
    if (isTRUE(model$intensities[[1]][["field"]]$is_shared) && !has_effects(details)) {
      pooling[] <- "which share the parameters of their fields"
    }
  }
  lines <- if (length(all_fitted) <= most_listed_patterns) {
    unlist(Map(pattern_lines, all_fitted, pattern_labels(details)), use.names = FALSE)
  } else {
    c(all_data_line(details$patterns), intensity_line(all_fitted))
  }
  patterns <- paste0(counted(length(all_fitted), "pattern"), ", ", pooling[[details$pooling]])
  c(title, patterns, paste0("  ", lines), types_line(details))
}

# The name of the process. A Poisson process whose log intensity has a field is a log-Gaussian Cox
# process.
process_title <- function(model) {
  is_cox <- is_poisson(model$repulsion) && is_of_family(model$intensities[[1]], "field")
  if (is_cox) "Log-Gaussian Cox process" else model_title(model$repulsion)
}

# The lines that count the points of each type, with any whose type is unknown, or NULL if the model
# has no types. If the model infers the types and none are recorded, the lines describe the inferred
# types instead.
types_line <- function(details) {
  types <- lapply(details$models, function(model) lapply(model$marks, type_of, model = model))
  if (!is.null(details$models[[1]]$types)) {
    counts <- table(unlist(types))
    listed <- paste("Types:", toString(with_unit(names(counts), format_count(counts))))
    strwrap(with_unknown_phrase(listed, details), exdent = 2)
  }
}

pattern_lines <- function(fitted, label) {
  c(
    paste0("[", label, "] ", data_line(fitted$X)),
    paste("   ", intensity_line(list(fitted)), recycle0 = TRUE)
  )
}

# A line with the first few different models of the intensity, or NULL if all are constant.
intensity_line <- function(all_fitted) {
  labels <- unique(vapply(all_fitted, function(fitted) fitted$intensity$label %||% "constant", ""))
  if (!identical(labels, "constant")) {
    paste("Intensity:", paste(first_few(labels, 3), collapse = " | "))
  }
}

data_line <- function(X) paste(counted(X$n, "point"), "in", window_phrase(X))

# One line for many patterns: their total of points, the range of their counts, and their window.
all_data_line <- function(patterns) {
  counts <- vapply(patterns, `[[`, 0, "n")
  is_repeated <- duplicated(lapply(patterns, `[[`, "window"))
  windows <- unique(vapply(patterns[!is_repeated], window_phrase, ""))
  paste0(
    counted(sum(counts), "point"), ", ",
    paste(format_count(unique(range(counts))), collapse = " to "), " each, in ",
    if (length(windows) == 1) windows else "different windows"
  )
}

# Describes a pattern's window by its sort and the sides of its bounding box, as in "a rectangle of
# 10 x 20 metres". A mask is a window made of pixels, and a box is one that is not planar.
window_phrase <- function(X) {
  window <- X$window
  phrases <- c(
    rectangle = "a rectangle of", polygonal = "a polygon within", mask = "a mask within",
    box = if (dimension(window) == 1) "an interval of length" else "a box of"
  )
  sides <- paste(format_number(frame_sides(window), 4), collapse = " x ")
  unit <- length_unit(X)
  with_unit(paste(phrases[[window$type]], sides), if (unit == "units") "" else unit)
}
