# The cells of three images in one data frame, as a user's file has them: awkward names, the image's
# id last, and the rows in no order. The ids first appear as img2, img9 and img10, but sort as
# img10, img2 and img9.
study_frame <- function() {
  withr::local_seed(1)
  counts <- c(img2 = 14, img9 = 20, img10 = 26)
  cells <- data.frame(
    `cell type` = sample(c("T", "B"), 60, TRUE), `Centroid Y` = runif(60, 0, 5),
    `area (um)` = runif(60, 1, 2), `Centroid X` = runif(60, 0, 10),
    `Sample Name` = rep(names(counts), counts), check.names = FALSE
  )
  cells[c(1, 15, 35, sample(setdiff(1:60, c(1, 15, 35)))), ]
}

study_window <- function(width = 10) spatstat.geom::owin(c(0, width), c(0, 5))

# Makes the shortest fit of a data frame like `study_frame()`. Returns a list with the fit as its
# `value`, and the texts of its `warnings`, `messages` and any `error`.
hear_study <- function(X, repulsion = hardcore(), ..., id = "Sample Name",
                       window = study_window()) {
  heard(matern3(
    X, repulsion, ..., id = id, window = window, chains = 1, iter = 2, warmup = 2, seed = 1
  ))
}

fitted_patterns <- function(fit) attr(fit, "matern3")$patterns

point_counts <- function(fit) vapply(fitted_patterns(fit), function(X) X$n, 0)
