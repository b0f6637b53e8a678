# A small study: two images of each of four patients, in two stages.

image_design <- function() {
  data.frame(
    image = paste0("i", 1:8), patient = rep(c(11, 12, 13, 14), each = 2),
    stage = rep(c("early", "late"), each = 4), dose = c(1, 2, 3, 5, 2, 4, 6, 9)
  )
}

# The cells of all eight images in one data frame, with the columns of the design and two marks,
# `lineage` and `size`.
image_cells <- function() {
  withr::local_seed(1)
  design <- image_design()
  of_image <- function(k) {
    X <- rMaternIII(20 + 5 * k, 0.03 + 0.005 * k)
    data.frame(
      x = X$x, y = X$y, lineage = rep_len(c("a", "b"), X$n), size = runif(X$n, 1, 2), design[k, ],
      row.names = NULL
    )
  }
  do.call(rbind, lapply(1:8, of_image))
}

# A short fit of the small study. `rhs` is a one-sided formula for the log intensity, and `...` is
# for `matern3()`.
image_fit <- function(rhs, ..., iter = 20) {
  formula <- as.formula(call("~", quote(cells), rhs[[2]]), environment(rhs))
  environment(formula) <- list2env(list(cells = image_cells()), parent = environment(rhs))
  suppressMessages(matern3(
    formula, ..., id = "image", window = spatstat.geom::owin(), chains = 2, iter = iter,
    warmup = 10, seed = 1
  ))
}
