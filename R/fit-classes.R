# Earlier releases saved intensities, repulsions and records without their S3 classes. These objects
# get those classes when a fit or a checkpoint is read.
#
# A record is a model's `observation`, which describes the errors of recording. `details` is what a
# fit holds besides its draws, such as its patterns and models.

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
