# Sections of tools/benchmark.R, which time fits with several features until they have converged.
# They use the tests' helpers and tools/report.R, where `show_table()` prints a list of rows and
# `figure()` formats a number. A case is a list of arguments for `matern3()`.
#
# Two environment variables shorten a run, or split it between processes. MATERN3_SEEDS is the
# number of seeds, which is otherwise 3. MATERN3_CASES is a regular expression for the names of the
# cases to run, such as "forest" or "types . open edge".

chosen_cases <- function(names) grep(Sys.getenv("MATERN3_CASES"), names, value = TRUE)

# Fits a case under each seed. Returns the median CPU `seconds`, the number of `seeds`, and how many
# of those left the fit `unconverged`. It stops after the first seed if that takes over 30 seconds.
time_to_converge <- function(name, arguments) {
  unconverged <- 0
  count_warning <- function(warning) {
    unconverged <<- unconverged + 1
    invokeRestart("muffleWarning")
  }
  seconds <- NULL
  for (seed in chosen_seeds()) {
    seconds[seed] <- cpu_seconds(withCallingHandlers(
      suppressMessages(do.call(matern3, c(arguments, seed = seed))),
      matern3_convergence_warning = count_warning
    ))
    message(name, ", seed ", seed, ": ", figure(seconds[seed]), " s")
    if (seconds[1] > 30) break
  }
  list(seconds = median(seconds), seeds = length(seconds), unconverged = unconverged)
}

# The arguments of `matern3()` for real patterns whose models have several features.
together_cases <- function(pines = spatstat.geom::rescale(spatstat.data::swedishpines),
                           spruces = spatstat.data::spruces) {
  beta_cells <- spatstat.data::betacells
  beta_cells <- spatstat.geom::setmarks(beta_cells, beta_cells$marks$type)
  by_size <- probabilistic(~ log(marks))
  list(
    open_trend = list(pines ~ x + y, edge = "open"),
    open_gaussian = list(pines, probabilistic(shape = "gaussian"), edge = "open"),
    open_types = list(beta_cells, multitype(), edge = "open"),
    open_sizes = list(spruces, by_size, edge = "open"),
    types_trend = list(spatstat.data::amacrine ~ x + y, multitype()),
    types_curves = list(beta_cells, multitype(probabilistic(shape = "estimated"), hardcore())),
    types_rounded = list(beta_cells, multitype(), observation = imperfect(sd = 3)),
    groups_trend = list(
      Neurons ~ group + x, probabilistic(~group),
      data = spatstat.data::pyramidal, pooling = "hierarchical"
    ),
    sizes_trend = list(spatstat.data::longleaf ~ x + y, by_size),
    forest = list(spruces ~ x, by_size, edge = "open", observation = imperfect(rounding = 0.1))
  )
}

# Prints a table of the time that each chosen case takes.
together <- function(cases = together_cases(), title = "Features together") {
  show_table(title, lapply(chosen_cases(names(cases)), function(name) {
    timing <- time_to_converge(name, cases[[name]])
    data.frame(
      case = name, `CPU s` = figure(timing$seconds), seeds = timing$seeds,
      `not converged` = timing$unconverged, check.names = FALSE
    )
  }))
}

# Two types that share one tight cluster, as the cells of an islet do, in a window that is otherwise
# nearly empty.
simulated_islet <- function() {
  cluster <- function(peak) function(x, y) peak * exp(-((x - 220)^2 + (y - 200)^2) / 2000)
  kernel <- probabilistic(7, 0.95)
  withr::with_seed(1, rMaternIII(
    list(a = cluster(0.006), b = cluster(0.02)), multitype(kernel, kernel),
    spatstat.geom::square(390), lmax = 0.02
  ))
}

# A case with three images of each of a number of `patients`, and about 100 points in each image.
simulated_study <- function(patients) {
  design <- data.frame(patient = rep(seq_len(patients), each = 3), image = 1:3, stage = "early")
  design$stage[design$patient > patients / 2] <- "late"
  images <- withr::with_seed(1, {
    intensities <- exp(rnorm(patients, 0, 0.5)[design$patient] + rnorm(nrow(design), 0, 0.2))
    lapply(intensities, rMaternIII, probabilistic(0.5, 0.8), spatstat.geom::square(11))
  })
  study <- do.call(spatstat.geom::hyperframe, c(list(images = images), design))
  list(images ~ stage + (1 | patient / image), data = study)
}

# Cases with a Gaussian field or with random intercepts in the log intensity.
field_cases <- function(islet = simulated_islet(), bronze = spatstat.data::bronzefilter) {
  list(
    islet = list(spatstat.geom::unmark(islet) ~ gp()),
    islet_types = list(islet ~ gp(), multitype()),
    pines_field = list(spatstat.data::swedishpines ~ gp()),
    redwood_field = list(spatstat.data::redwoodfull ~ gp()),
    bronze_field = list(spatstat.geom::unmark(bronze) ~ x + gp()),
    bei_field = list(
      spatstat.data::bei ~ elev + grad + gp(), NULL, data = spatstat.data::bei.extra
    ),
    nested = simulated_study(8)
  )
}

fields <- function() together(field_cases(), "Fields and groups")

paired_features <- c("types", "sizes", "shape", "trend", "groups", "open edge", "rounding")

# A data frame of points from the tests' own simulator, with about two primary events for each
# survivor and a radius near 1. `has` is a logical vector, named by `paired_features`. `stretch`
# multiplies the radius and the spacing.
featured_pattern <- function(has, window, stretch = 1) {
  # A Gaussian shape covers twice the area of a disc of the same radius.
  radius <- stretch / sqrt(1 + has[["shape"]])
  # The radius of each of the `older` survivors, and its probability of deleting a newborn of this
  # `type`.
  kernel <- function(older, type) {
    by_type <- if (has[["types"]]) ifelse(older$type == type, 1.2, 0.8) else 1
    by_size <- if (has[["sizes"]]) older$size^0.7 else 1
    shape <- if (has[["shape"]]) list(shape = gaussian_shape)
    c(list(radius = radius * by_type * by_size, prob = 0.9), shape)
  }
  # The intensity is 0.65 at the window's centre if there is no stretch, and a trend lowers it by a
  # factor of e across the window. The simulator draws events at the rate `bound`, out to a `margin`
  # beyond the window, and keeps each with the probability that `trend` gives.
  side <- diff(window$xrange)
  margin <- if (has[["open edge"]]) 8 else 0
  slope <- if (has[["trend"]]) -1 / side else 0
  bound <- 0.65 / stretch^2 * exp(-slope * (margin + side / 2))
  count <- 1 + has[["types"]]
  trend <- function(events) exp(slope * (events$x + margin))
  X <- simulate_marked_plainly(rep(bound / count, count), kernel, window, trend, margin)
  if (has[["rounding"]]) X[c("x", "y")] <- round(X[c("x", "y")], 1)
  X[c("x", "y", "type"[has[["types"]]], "size"[has[["sizes"]]])]
}

# The arguments of `matern3()` for some features, on about 125 points in all. Groups are four
# patterns, two of which have the larger radius.
featured_case <- function(features) {
  has <- setNames(paired_features %in% features, paired_features)
  window <- spatstat.geom::square(if (has[["groups"]]) 9.5 else 19)
  X <- withr::with_seed(1, if (has[["groups"]]) {
    lapply(c(0.88, 0.92, 1.08, 1.12), featured_pattern, has = has, window = window)
  } else {
    featured_pattern(has, window)
  })
  intensity_terms <- c("group"[has[["groups"]]], if (has[["trend"]]) c("x", "y"))
  radius_terms <- c("group"[has[["groups"]]], "log(size)"[has[["sizes"]]])
  kernel <- probabilistic(
    if (length(radius_terms) > 0) reformulate(radius_terms),
    shape = if (has[["shape"]]) "gaussian" else "disc"
  )
  c(
    list(
      if (length(intensity_terms) > 0) reformulate(intensity_terms, "X") else X,
      if (has[["types"]]) multitype(kernel, kernel, by = "type") else kernel,
      window = window, edge = if (has[["open edge"]]) "open" else "free",
      observation = if (has[["rounding"]]) imperfect(rounding = 0.1)
    ),
    if (has[["groups"]]) {
      list(data = data.frame(group = c("a", "a", "b", "b")), pooling = "hierarchical")
    }
  )
}

# Each feature alone and each pair of them, with names such as "types" and "types + sizes".
feature_sets <- function() {
  sets <- c(as.list(paired_features), combn(paired_features, 2, simplify = FALSE))
  setNames(sets, vapply(sets, paste, "", collapse = " + "))
}

# Prints a matrix of the times for single features and for pairs. If a pair is chosen, its two
# features are also timed alone, so that each ratio comes from one run.
feature_pairs <- function(sets = feature_sets()) {
  chosen <- chosen_cases(names(sets))
  cells <- matrix("", length(paired_features), length(paired_features))
  dimnames(cells) <- list(paired_features, paired_features)
  seconds <- NULL
  for (name in intersect(names(sets), c(chosen, unlist(sets[chosen])))) {
    features <- sets[[name]]
    timing <- time_to_converge(name, featured_case(features))
    seconds[name] <- timing$seconds
    first <- head(features, 1)
    last <- tail(features, 1)
    cells[first, last] <- paste0(figure(timing$seconds), if (timing$unconverged > 0) " *")
    if (first != last) {
      cells[last, first] <- paste(figure(timing$seconds / max(seconds[features])), "x")
    }
  }
  show_table("Pairs of features", list(data.frame(
    feature = paired_features, cells, check.names = FALSE
  )))
  cat(
    "\nOn and above the diagonal are the CPU seconds to converge, with a star if a fit did not.",
    "Below it is the ratio of a pair's time to the time of its dearer feature alone.\n", sep = "\n"
  )
}

# Cases from the pancreas images of Damond et al. (2019), which the package does not include.
# MATERN3_PANCREAS names a CSV file with the columns image, patient, stage, type, x and y. The first
# three cases are of one image, and the last has two images of each patient.
study_cases <- function(all_cells = utils::read.csv(Sys.getenv("MATERN3_PANCREAS"))) {
  windows <- lapply(split(all_cells, all_cells$image), function(image) {
    spatstat.geom::owin(range(image$x) + c(-0.5, 0.5), range(image$y) + c(-0.5, 0.5))
  })
  image <- all_cells[all_cells$image == "T29", ]
  typed <- spatstat.geom::ppp(image$x, image$y, window = windows$T29, marks = factor(image$type))
  study <- function(is_chosen, intensity, radius) {
    cells <- all_cells[is_chosen, c("image", "patient", "stage", "x", "y")]
    environment(intensity) <- environment()
    list(
      intensity, probabilistic(radius = radius),
      id = "image", window = windows[unique(cells$image)], observation = imperfect(rounding = 1)
    )
  }
  first_two <- tapply(all_cells$image, all_cells$patient, function(id) head(sort(unique(id)), 2))
  list(
    additive = list(typed, multitype(pairs = "additive")),
    rounded = list(spatstat.geom::unmark(typed), observation = imperfect(rounding = 1)),
    both = list(typed, multitype(pairs = "additive"), observation = imperfect(rounding = 1)),
    beta_cells = study(
      all_cells$type == "beta", cells ~ stage + gp() + (1 | patient) + (1 | image),
      ~ stage + (1 | patient)
    ),
    all_cells = study(
      all_cells$image %in% unlist(first_two), cells ~ stage + (1 | patient) + (1 | image),
      ~ stage + (1 | patient) + (1 | image)
    )
  )
}
