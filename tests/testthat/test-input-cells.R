skip_if_not_installed("SingleCellExperiment")

cell_frame <- withr::with_seed(1, data.frame(
  x = runif(80), y = runif(80), sample_id = rep(c("s1", "s2", "s3", "s4"), each = 20),
  stage = factor(rep(c("late", "early"), each = 40), c("late", "early")),
  type = sample(c("a", "b"), 80, TRUE)
))
locations <- as.matrix(cell_frame[c("x", "y")])

experiment <- function(columns = cell_frame[-(1:2)], ...) {
  assays <- list(counts = matrix(0, 2, 80))
  SingleCellExperiment::SingleCellExperiment(assays, colData = columns, ...)
}

# Stores a matrix of coordinates where a SpatialExperiment, which is a subclass, keeps it.
with_spatial_coords <- function(cells, coordinates) {
  SingleCellExperiment::int_colData(cells)$spatialCoords <- coordinates
  cells
}

fit_cells <- function(cells, by = "type", ...) {
  matern3(
    cells ~ stage, multitype(by = by), window = spatstat.geom::owin(), id = "sample_id",
    iter = 2, warmup = 1, chains = 1, seed = 1, ...
  )
}

test_that("an experiment is its data frame of cells, wherever it keeps the coordinates", {
  expected <- as.matrix(fit_cells(cell_frame))
  expect_same <- function(...) expect_identical(as.matrix(fit_cells(...)), expected)
  expect_same(experiment(cell_frame))
  expect_same(experiment(reducedDims = list(PCA = -locations, spatial = unname(locations))))
  expect_same(experiment(reducedDims = list(X_spatial = locations)))
  stale <- experiment(transform(cell_frame, x = 0), reducedDims = list(spatial = -locations))
  expect_same(with_spatial_coords(stale, cbind(Pos_Y = locations[, 2], Pos_X = locations[, 1])))

  cells <- experiment(cell_frame)
  encode <- getExportedValue("S4Vectors", "Rle")
  cells$sample_id <- encode(cells$sample_id)
  cells$stage <- encode(cells$stage)
  cells$calls <- SingleCellExperiment::colData(cells)["type"]
  cells$neighbours <- as.list(1:80)
  cells$scores <- locations
  expect_same(cells, by = "calls.type")
})

test_that("an experiment serves in a list, in an update and as locations", {
  cells <- with_spatial_coords(experiment(), locations)
  fit <- fit_cells(cells)
  expect_identical(as.matrix(update(fit, cells)), as.matrix(fit))
  at <- function(locations) predict(fit, locations = locations, id = "sample_id")
  expect_identical(at(cells), at(cell_frame))
  window <- spatstat.geom::owin()
  expect_equal(nobs(quick_fit(list(cells[, 1:20], cells[, 21:30]), window = window, iter = 2)), 30)
  expect_message(quick_fit(cells, window = window, iter = 2), "id = \"sample_id\"")
})

test_that("bad coordinates are refused, with advice that suits an experiment", {
  expect_refusal(fit_cells(experiment()), "input", "`cells` has no spatial coordinates")
  wide <- with_spatial_coords(experiment(), cbind(locations, locations))
  expect_refusal(fit_cells(wide), "input", "have 4 columns")
  outside <- with_spatial_coords(experiment(), replace(locations, 25, 2))
  expect_refusal(fit_cells(outside), "input", "cell 25 of `cells`")

  cells <- with_spatial_coords(experiment(), locations[c(1, 1, 3:80), ])
  fit <- function(cells) {
    quick_fit(cells ~ 1, hardcore(), window = spatstat.geom::owin(), id = "sample_id", iter = 2)
  }
  message <- conditionMessage(expect_error(fit(cells), class = "matern3_error"))
  advice <- regmatches(message, regexpr("cells\\[, -[^`]*", message))
  expect_equal(nobs(fit(eval(str2lang(advice)))), 79)
})

test_that("a DataFrame is a data frame, and cells keep their names", {
  cells <- experiment(cell_frame)
  colnames(cells) <- paste0("cell", 1:80)
  for (given in list(cells, SingleCellExperiment::colData(cells))) {
    fit <- fit_cells(given)
    expect_identical(as.matrix(fit), as.matrix(fit_cells(cell_frame)))
    expect_equal(rownames(latent(fit, "types")$s2), paste0("cell", 21:40))
  }
  expect_refusal(fit_cells(experiment(reducedDims = list(UMAP = locations))), "input", "are `UMAP`")
})
