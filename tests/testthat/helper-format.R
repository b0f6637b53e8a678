# The calls that made the fits and checkpoints which are saved in the folders `fits` and
# `checkpoints`. The tests check that today's package still opens those files. A change here would
# stop the calls from matching the files.
#
# Each `*_models()` function returns a named list of models, and each model is a list of arguments
# for `matern3()`. The names are saved in the files too. The patterns need no random numbers. In the
# names, a train is a pattern on a line whose events are born from left to right, and in a renewal
# train only the last survivor deletes.

# The predicted intensity at one fixed location, in as many dimensions as the fit has.
probe_intensity <- function(fit) {
  window <- attr(fit, "matern3")$patterns[[1]]$window
  location <- list(x = 0.3, y = 0.6, z = 0.5)[seq_len(matern3:::dimension(window))]
  predict(fit, locations = location)
}

# The run whose checkpoint is saved as `checkpoints/format-1.rds`. It goes on from any checkpoint at
# `path`.
checkpointed_run <- function(path) {
  X <- spatstat.geom::ppp((1:12) / 13, (5 * (1:12)) %% 13 / 13, 0:1, 0:1)
  matern3(X, chains = 2, iter = 20, warmup = 2, seed = 1, checkpoint = path)
}

# A model of each family that has no types or marks. `slivers` has an image whose pixels the
# triangle's edge cuts into small pieces.
basic_models <- function() {
  X <- spatstat.geom::ppp((1:12) / 13, (5 * (1:12)) %% 13 / 13, 0:1, 0:1)
  far <- function(x, y) 100 + x^2
  triangle <- spatstat.geom::owin(poly = list(x = c(0, 1, 1), y = c(0, 0, 0.97)))
  part <- list(Y = X[triangle], Z = spatstat.geom::as.im(far, triangle, dimyx = 20))
  Z <- spatstat.geom::as.im(function(x, y) x - y, X$window, dimyx = 4)
  line <- cumsum(1 + (1:12 * 5) %% 7) / 60
  space <- cbind(X$x, X$y, (3 * (1:12)) %% 13 / 13)
  pair <- list(X, X[1:6])
  list(
    hardcore = list(X, hardcore()),
    gibbs = list(X, sampler = "gibbs"),
    softcore = list(X, softcore()),
    normal = list(X, softcore(radii = "normal")),
    shaped = list(X, probabilistic(shape = "gaussian", decay = NULL)),
    timed = list(X, times = (1:12) %/% 2, period = c(0, 7)),
    image = list(X ~ Z, data = list(Z = Z)),
    polygon = list(Y ~ I(x - mean(x)) + I(y > 0.3), hardcore(), data = part),
    slivers = list(Y ~ Z + cut(y, 3), hardcore(), data = part),
    basis = list(X, hardcore(), sigmoid_gp(lengthscale = 2)),
    exact = list(X, hardcore(), sigmoid_gp(30, lengthscale = 2, method = "exact")),
    shared = list(pair),
    hierarchical = list(pair, pooling = "hierarchical"),
    `hierarchical softcore` = list(pair, softcore(), pooling = "hierarchical"),
    unpooled = list(pair, hardcore(), pooling = "none"),
    open = list(X, edge = "open"),
    `open with a trend` = list(X ~ Z, hardcore(), data = list(Z = Z), edge = "open"),
    line = list(line, window = c(0, 1)),
    train = list(line, window = c(0, 1), times = "position"),
    space = list(space, hardcore(), window = spatstat.geom::box3())
  )
}

# The models with types, marks or groups of patterns.
marked_models <- function() {
  X <- spatstat.geom::ppp((1:12) / 13, (5 * (1:12)) %% 13 / 13, 0:1, 0:1)
  marked <- X
  spatstat.geom::marks(marked) <- data.frame(
    type = gl(2, 1, 12, c("a", "b")), size = 1 + (1:12) %% 5
  )
  list(
    types = list(marked, multitype(pairs = "directed")),
    marks = list(marked, probabilistic(~ log(size), ~x)),
    `open types` = list(marked, multitype(hardcore(~size), pairs = "pooled"), edge = "open"),
    groups = list(
      list(X, X[1:6], X[4:12]) ~ group, hardcore(~group),
      data = data.frame(group = c("a", "b", "b")), pooling = "hierarchical"
    )
  )
}

# A short run of one of these models, which goes on from any checkpoint at `path`. Notes on the
# input, and the warning that the points lie on a grid, are silenced.
run_saved_model <- function(arguments, path, warmup = 2) {
  settings <- list(chains = 2, iter = 6, warmup = warmup, seed = 1, checkpoint = path)
  on_grid(suppressMessages(do.call(matern3, c(arguments, settings)), "matern3_input_message"))
}

# The models with errors of observation or with birth times known only to an interval, and a Poisson
# model.
recorded_models <- function() {
  X <- spatstat.geom::ppp((1:12) / 13, (5 * (1:12)) %% 13 / 13, 0:1, 0:1)
  errors <- imperfect(1 / 13, NULL, prior_beta(4, 2), NULL)
  list(
    poisson = list(X ~ x, NULL),
    imperfect = list(X, observation = errors),
    imperfect_train = list(X$x, softcore(), window = 0:1, times = "position", observation = errors),
    intervals = list(X, times = cbind((1:12) %% 3, 3), period = c(0, 3))
  )
}

# The models with a hard core inside the radius, or an estimated shape of the kernel.
shaped_models <- function() {
  X <- spatstat.geom::ppp((1:12) / 13, (5 * (1:12)) %% 13 / 13, 0:1, 0:1)
  train <- data.frame(x = cumsum(1 + (1:12 * 5) %% 7) / 60, type = gl(2, 1, 12, c("a", "b")))
  within <- probabilistic(shape = "estimated", memory = "last")
  list(
    core = list(X, probabilistic(core = NULL)),
    estimated = list(X, probabilistic(shape = "estimated")),
    renewal = list(
      train, multitype(within, probabilistic(core = NULL)), window = 0:1, times = "position"
    )
  )
}

# The models of version 0.5.1, as that release saved them, with its features alone and two at a
# time.
study_models <- function() {
  X <- spatstat.geom::ppp((1:12) / 13, (5 * (1:12)) %% 13 / 13, 0:1, 0:1)
  stems <- data.frame(
    gx = X$x, gy = X$y, type = gl(2, 1, 12, c("a", "b")), size = 1 + (1:12) %% 5
  )
  long <- data.frame(
    plot = rep(c("p2", "p9", "p10"), c(12, 6, 9)), dose = rep(c(1, 2, 4), c(12, 6, 9)),
    stems[c(1:12, 1:6, 4:12), ]
  )
  square <- list(window = X$window)
  by_plot <- c(square, id = "plot")
  train <- data.frame(x = cumsum(1 + (1:12 * 5) %% 7) / 60, type = stems$type)
  on_line <- list(window = 0:1, times = "position")
  list(
    `table of types` = c(list(stems, multitype()), square),
    `pooled types` = c(list(stems, multitype(pairs = "pooled"), edge = "open"), square),
    `lone mark` = c(list(stems[-3], hardcore(~ log(size))), square),
    `factor mark` = c(list(stems, probabilistic(~ type + size, ~type)), square),
    `long table` = c(list(long ~ dose, probabilistic(~dose), pooling = "hierarchical"), by_plot),
    `long types` = c(list(long, multitype(hardcore(~size), NULL)), by_plot),
    `long times` = c(list(long, times = (1:27) / 28, period = 0:1), by_plot),
    `shared slopes` = c(list(long ~ x, hardcore(), loglinear(shared = TRUE)), by_plot),
    `rounded types` = c(list(stems, multitype(), observation = imperfect(1 / 13)), square),
    `displaced sizes` = c(list(stems, hardcore(~size), observation = imperfect(sd = 0.01)), square),
    `missed points` = list(X, observation = imperfect(detection = 0.9, spurious = NULL)),
    censuses = list(X, hardcore(), times = cbind((1:12) %% 3, 3), period = c(0, 3)),
    `plain Poisson` = list(X, NULL),
    `open core` = list(X, probabilistic(core = NULL), edge = "open"),
    `estimated types` = c(list(stems, multitype(probabilistic(shape = "estimated"))), square),
    `renewal train` = c(list(train$x, probabilistic(memory = "last")), on_line),
    `train of types` = c(list(train, multitype(pairs = "directed")), on_line)
  )
}

# The models of version 0.8.0, with Gaussian fields and random intercepts in the formulas.
field_models <- function() {
  X <- spatstat.geom::ppp((1:12) / 13, (5 * (1:12)) %% 13 / 13, 0:1, 0:1)
  points <- data.frame(
    x = X$x, y = X$y, type = gl(2, 1, 12, c("a", "b")), plot = rep(1:4, each = 3),
    site = rep(c("north", "south"), each = 6)
  )
  by_plot <- function(terms, repulsion) {
    formula <- reformulate(terms, "long", env = list2env(list(long = points)))
    list(formula, repulsion, window = X$window, id = "plot")
  }
  list(
    field = list(X ~ x + gp(lengthscale = 0.5)),
    `fields of types` = by_plot("gp(NULL, 0.8) + (1 | site)", multitype(hardcore(), NULL)),
    `nested groups` = by_plot("(1 | site / plot)", probabilistic(~ (1 | site), ~ (1 | type)))
  )
}

# The models with additive pairs, in which a pair's radius is the mean of its two types' radii.
additive_models <- function() {
  points <- data.frame(
    x = (1:12) / 13, y = (5 * (1:12)) %% 13 / 13, type = gl(3, 1, 12, c("a", "b", "c")),
    plot = rep(1:4, each = 3), dose = rep(c(1, 3), each = 6)
  )
  square <- list(window = spatstat.geom::square(1))
  grouped <- multitype(probabilistic(~ dose + (1 | plot)), pairs = "additive", by = "type")
  list(
    additive = c(list(points[1:3], multitype(pairs = "additive")), square),
    `additive groups` = c(list(points, grouped, id = "plot"), square)
  )
}

# The models with types that were not recorded.
untyped_models <- function() {
  points <- data.frame(
    x = (1:12) / 13, y = (5 * (1:12)) %% 13 / 13, type = factor(rep(c("a", "b", NA), 4))
  )
  square <- list(window = spatstat.geom::square(1))
  list(
    `unknown types` = c(list(points, multitype(unknown = "sample")), square),
    `two kinds` = c(list(points[1:2], multitype(between = NULL, kinds = 2)), square)
  )
}
