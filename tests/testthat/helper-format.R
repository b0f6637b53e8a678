# What the saved fits and checkpoints were made with. A change here would orphan them.

# The intensity at one place.
probe <- function(fit) {
  window <- attr(fit, "matern3")$patterns[[1]]$window
  place <- list(x = 0.3, y = 0.6, z = 0.5)[seq_len(matern3:::dimension(window))]
  predict(fit, locations = place)
}

checkpointed_run <- function(path) {
  X <- spatstat.geom::ppp((1:12) / 13, (5 * (1:12)) %% 13 / 13, 0:1, 0:1)
  matern3(X, chains = 2, iter = 20, warmup = 2, seed = 1, checkpoint = path)
}
