cells <- study_frame()
counts <- c(img10 = 26, img2 = 14, img9 = 20)
sheet <- data.frame(
  dose = c(2, 9, 10), `Sample Name` = c("img2", "img9", "img10"), check.names = FALSE
)
doses <- function(fit) vapply(attr(fit, "matern3")$data, `[[`, 0, "dose")
widths <- function(fit) vapply(fitted_patterns(fit), function(X) X$window$xrange[2], 0)
said_of <- function(said, pattern) grep(pattern, c(said$messages, said$warnings), value = TRUE)

test_that("the advice on duplicates keeps one row for each location of each pattern", {
  # The same location in another pattern is no duplicate.
  X <- rbind(cells, cells[c(1, 2, 2), ], replace(cells[1, ], "Sample Name", "img9"), NA)
  forms <- list(X, X[5:1], structure(X, class = c("tbl_df", "tbl", "data.frame")))
  forms$ppp <- spatstat.geom::ppp(
    X[1:64, 4], X[1:64, 2], window = study_window(), marks = X[1:64, c(1, 5)], check = FALSE
  )
  if (requireNamespace("sf", quietly = TRUE)) forms$sf <- sf::st_as_sf(X[1:64, ], coords = c(4, 2))
  for (X in forms) {
    mended <- follow(hear_study(X)$error, "duplicated", X = X)
    expect_equal(point_counts(hear_study(mended)$value), counts + c(0, 0, 1))
  }
})

test_that("the advice on duplicates keeps other types at the same location, if the model does", {
  other <- replace(cells[1, ], "cell type", setdiff(c("T", "B"), cells[1, 1]))
  X <- rbind(cells, cells[2, ], other)
  apart <- multitype(hardcore(), NULL)
  expect_equal(nrow(follow(hear_study(X, apart)$error, "duplicated", X = X)), 61)
  together <- multitype(hardcore(), hardcore())
  expect_equal(nrow(follow(hear_study(X, together)$error, "duplicated", X = X)), 60)
})

test_that("a sample sheet is joined on the id, wherever it has that", {
  renamed <- setNames(sheet, c("dose", "image"))
  sheets <- list(
    sheet, sheet[3:1, ], renamed, `rownames<-`(sheet[1], sheet[[2]]),
    rbind(sheet, list(5, "img5"), NA), spatstat.geom::as.hyperframe(renamed)
  )
  for (data in sheets) {
    said <- hear_study(cells ~ dose, hardcore(~dose), data = data)
    expect_equal(doses(said$value), c(10, 2, 9))
    expect_length(said$warnings, 0)
  }
  expect_match(hear_study(cells ~ dose, data = sheet[-2, ])$error, "no row for 1 pattern.*`img9`")
  expect_match(hear_study(cells ~ dose, data = sheet[c(1:3, 1), ])$error, "more than one.*`img2`")

  by_list <- split(cells[-5], cells[[5]])
  expect_equal(doses(hear_study(by_list ~ dose, data = sheet, id = NULL)$value), c(10, 2, 9))
})

test_that("ids that are numbers or dates are joined by value", {
  numbers <- c(img2 = 1e5, img9 = 9, img10 = 3e6)
  for (convert in list(identity, function(days) as.Date("1900-01-01") + days %% 997)) {
    X <- replace(cells, 5, convert(unname(numbers[cells[[5]]])))
    ids <- convert(unname(numbers))
    data <- replace(sheet, 2, if (is.numeric(ids)) as.integer(ids) else format(ids))
    said <- hear_study(X ~ dose, data = data)
    expect_equal(doses(said$value), c(2, 9, 10)[order(ids)])
    X[1, 4] <- 99
    expect_equal(nrow(follow(hear_study(X)$error, "%in%", X = X)), 14)
  }
})

test_that("a column of both the data frame and the sheet must agree", {
  X <- merge(cells, sheet)
  expect_equal(doses(hear_study(X ~ dose, data = sheet)$value), c(10, 2, 9))
  sheet$dose[2] <- 8
  expect_match(hear_study(X ~ dose, data = sheet)$error, "disagree for \"img9\": 9 against 8")
})

test_that("nothing is matched to a long data frame by position in silence", {
  windows <- lapply(11:13, study_window)
  by_position <- list(
    hear_study(cells, window = windows), hear_study(cells, intensity = list(1, 2, 3)),
    hear_study(cells ~ dose, data = sheet[1]),
    hear_study(cells ~ z, data = list(z = rep(list(function(x, y) x), 3))),
    hear_study(cells, times = lapply(unname(counts), seq_len), period = c(0, 30)),
    hear_study(cells[order(cells[[5]]), ], window = windows)
  )
  for (said in by_position) expect_match(said$warnings, "by position.*`img10`, `img2` and `img9`")

  in_order <- transform(cells[order(cells[[5]]), -5], plot = rep(1:3, counts))
  said <- hear_study(in_order, window = windows, id = "plot")
  expect_length(said$warnings, 0)
  expect_length(said_of(said, "by position"), 1)
  expect_equal(unname(widths(said$value)), 11:13)
})

test_that("windows are matched by name, and the spare ones can be fitted as empty patterns", {
  ids <- c("img9", "img7", "img10", "img2", "img8")
  bounds <- data.frame(YMax = 5, XMin = 0, YMin = 0, XMax = 11:15)
  bounds$`Sample Name` <- ids
  corners <- data.frame(x = c(rbind(0, 11:15, 11:15, 0)), y = c(0, 0, 5, 5))
  corners$`Sample Name` <- rep(ids, each = 4)
  forms <- list(setNames(lapply(11:15, study_window), ids), bounds, corners)
  if (requireNamespace("sf", quietly = TRUE)) {
    polygons <- do.call(c, lapply(forms[[1]], sf::st_as_sfc))
    forms$sf <- sf::st_set_geometry(bounds[5], polygons)
  }
  for (window in forms) {
    said <- hear_study(cells, window = window)
    expect_equal(widths(said$value), c(img10 = 13, img2 = 14, img9 = 11))
    spare <- said_of(said, "`window` has 2 .*`img7` and `img8`")
    whole <- hear_study(follow(spare, "merge", X = cells, window = window), window = window)
    expect_equal(point_counts(whole$value), c(counts[1:2], img7 = 0, img8 = 0, counts[3]))
    expect_equal(unname(widths(whole$value)), c(13, 14, 12, 15, 11))
  }
  expect_match(hear_study(cells, window = forms[[1]][-1])$error, "no element for 1 .*`img9`")
})

test_that("a level with no rows is reported, and the advice keeps it", {
  X <- data.frame(time = cells[[4]], `trial no` = factor(cells[[5]], c("img1", names(counts))))
  names(X)[2] <- "trial no"
  fit <- function(X) hear_study(X, id = "trial no", window = c(0, 10), times = "position")
  unused <- said_of(fit(X), "1 level with no rows.*`img1`")
  expect_equal(point_counts(fit(follow(unused, "merge", X = X))$value), c(img1 = 0, counts))
  expect_length(said_of(fit(droplevels(X)), "level"), 0)
})

test_that("the times of a long data frame must be those of its rows", {
  born <- seq_len(60) / 61
  times_of <- function(X, times) {
    said <- hear_study(X, times = times, period = 0:1)
    said$error %||% attr(said$value, "matern3")$models[[1]]$times
  }
  expected <- unname(split(born, cells[[5]]))
  expect_equal(times_of(cells, born), expected)
  expect_equal(times_of(rbind(NA, cells), c(NA, born)), expected)
  expect_equal(times_of(cells, rev(split(born, cells[[5]]))), expected)
  expect_match(times_of(cells[-7, ], born), "60 values, but `X` has 59 rows")
  expect_match(times_of(cells[-7, ], cbind(born, born)), "60 values, but `X` has 59 rows")
  expect_match(times_of(cells, replace(born, 9, 2)), "row 9 of `X`")
})

test_that("names that differ only in case or spaces are warned of", {
  slip <- function(column, value) `[<-`(cells, 1, column, value)
  expect_length(said_of(hear_study(slip(5, "IMG2")), "\"IMG2\" and \"img2\".*patterns"), 1)
  expect_length(said_of(hear_study(slip(5, "img2 ")), "\"img2 \" and \"img2\""), 1)
  expect_length(said_of(hear_study(slip(1, "t"), multitype()), "\"t\".*types"), 1)
  expect_length(said_of(hear_study(slip(1, "t"), hardcore(~`cell type`)), "\"t\".*levels"), 1)
  expect_length(hear_study(slip(1, "t"))$warnings, 0)
  sheet$side <- c("Left", "left", "right")
  expect_length(said_of(hear_study(cells ~ side, data = sheet), "\"Left\" and \"left\""), 1)
})

test_that("a design variable that a slip has turned into a second factor is named", {
  cells$stage <- replace(cells[[5]], 1, "other")
  expect_match(hear_study(cells, multitype())$error, "several factors.*row 1 .*\"other\"")
})

test_that("an update joins a new data frame or a new sheet on the fit's id", {
  X <- cbind(cells, slide = 1, side = ifelse(cells[[5]] == "img9", "left", "right"))
  sheet$slide <- 1
  id <- c("Sample Name", "slide")
  suppressMessages({
    fit <- quick_fit(X ~ dose, hardcore(), data = sheet, id = id, window = study_window(), iter = 2)
    expect_equal(doses(update(fit, X[X[[5]] != "img2", ])), c(10, 9))
    expect_equal(doses(update(fit, . ~ . + side, data = replace(sheet, 1, 1:3))), c(3, 1, 2))
    expect_equal(doses(update(update(fit), data = sheet[3:1, ])), c(10, 2, 9))
    expect_equal(doses(update(fit, ~dose, X = rev(fitted_patterns(fit)))), c(9, 2, 10))
  })
  windows <- setNames(lapply(3:1, study_window), rev(names(fitted_patterns(fit))))
  simulated <- simulate(fit, window = windows, drop = TRUE, seed = 1)
  expect_equal(unname(vapply(simulated, function(X) X$window$xrange[2], 0)), 1:3)
})

test_that("several columns together name the patterns", {
  X <- cbind(cells, slide = ifelse(cells[[4]] < 5, 1, 2))
  id <- c("Sample Name", "slide")
  expected <- lengths(split(X[[1]], X[id]))
  data <- transform(unique(X[id]), dose = 1:6, check.names = FALSE)
  names(data)[1] <- id[1]
  windows <- setNames(lapply(11:16, study_window), names(expected))
  fit <- hear_study(X ~ dose, data = data, id = id, window = windows)$value
  expect_equal(point_counts(fit)[names(expected)], expected)
  expect_equal(unname(widths(fit)[names(expected)]), 11:16)
  expect_equal(doses(fit)[match(paste0(data[[1]], ".", data$slide), names(widths(fit)))], 1:6)

  X <- rbind(X, X[3, ])
  error <- hear_study(X, id = id)$error
  expect_equal(nrow(follow(error, "duplicated", X = X)), 60)
  expect_equal(nrow(follow(error, "%in%", X = X)), expected[[paste0(X[3, 5], ".", X[3, 6])]] + 1)
})

test_that("one piece of advice drops the far-off points of all patterns", {
  X <- cells
  X[1:2, 4] <- c(500, -700)
  said <- hear_study(X, window = NULL)
  expect_length(said$warnings, 1)
  expect_length(said_of(said, "ripras.*2 other patterns"), 1)
  expect_equal(follow(said$warnings, "\\[-", X = X), cells[-(1:2), ])
})

test_that("a rounded long data frame is spread within each pattern, as the advice says", {
  X <- rbind(cells, cells[-(1:3), ])
  X[-(1:60), c(2, 4)] <- X[60:4, c(2, 4)]
  X[c(2, 4)] <- round(X[c(2, 4)])
  window <- study_window()
  spread <- suppressMessages(
    follow(hear_study(X)$error, "unround", X = X, window = window, unround = unround)
  )
  expect_equal(spread[c(1, 3, 5)], X[c(1, 3, 5)])
  expect_lte(max(abs(spread[c(2, 4)] - X[c(2, 4)])), 0.5)
  expect_equal(nobs(hear_study(spread)$value), 117)
})

test_that("a long data frame that was read wrongly gets the hints of a plain one", {
  lines <- c("plot,x,y", paste(cells[[5]], cells[[4]], cells[[2]], sep = ","))
  error <- function(lines, id = "plot") hear_study(read.csv(text = lines), id = id)$error
  expect_match(error(chartr(",", ";", lines)), "`sep`")
  expect_match(error(chartr(",", "\t", lines)), "`sep`")
  expect_match(error(c("Census 3,,", lines)), "`skip`")
  expect_match(error(lines[-1]), "header = FALSE")
  expect_match(error(sub("plot", "Sample Name", lines), "Sample Name"), "mean `Sample.Name`")
})

test_that("fits of the same patterns in another order are compared", {
  fit <- function(X) extend(hear_study(X, NULL)$value, 50)
  reordered <- replace(cells, 5, relevel(factor(cells[[5]]), "img9"))
  comparison <- suppressMessages(compare_models(a = fit(cells), b = fit(reordered)))
  expect_z(comparison$log_bayes_factor[2] / comparison$se[2])
  expect_refusal(compare_models(fit(cells), fit(cells[-1, ])), "input", "differ in their points")
})
