# Earlier releases saved the parts of a model without their S3 classes. These objects get those
# classes when a fit or a checkpoint is read.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. A model has
# `intensities`, a `repulsion`, and perhaps an `observation`, which describes errors in recording
# the points. If it has types or formulas for its repulsion, it also has a `table` of `kernels`,
# each with a repulsion of its own.

# Returns `details` with any missing classes added. An intensity of the present release has several
# classes, so one with a single class marks an old fit.
classed_details <- function(details) {
  if (length(class(details$models[[1]]$intensities[[1]])) == 1) {
    details$models <- lapply(details$models, classed_model)
  }
  details
}

classed_model <- function(model) {
  model$intensities <- lapply(model$intensities, classed_intensity)
  model$repulsion <- classed_repulsion(model$repulsion)
  for (k in seq_along(model$table$kernels)) {
    model$table$kernels[[k]]$repulsion <- classed_repulsion(model$table$kernels[[k]]$repulsion)
  }
  if (!is.null(model$observation)) class(model$observation) <- "matern3_imperfect"
  model
}
