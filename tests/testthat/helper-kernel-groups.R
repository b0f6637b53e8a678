# Calibration scenarios for random intercepts `(1 | g)` in the formula of a kernel's radius or
# `prob`. The random intercept of one level is called its deviation. Simulation-based calibration
# draws parameters from the prior, simulates data from them, and checks that each true value is
# uniform in rank among the posterior draws.
#
# Each `make_*()` function is a maker, or returns one. A maker simulates one data set with the plain
# simulator, which shares no code with the package. It returns the `arguments` of `matern3()` and
# the `truth`, a list of true values that are named as the fit's columns. `all_named()` makes such
# names, as in "lambda[2]". A maker returns NULL to have its data set drawn again. A train is a
# pattern on a line whose events are born from left to right.

# Draws a standard deviation from a gamma prior with shape 4 and this `rate`, and then a normal
# deviation for each of the `levels`. Returns those `values`, and a `truth` with both. The names in
# it start with a `prefix` such as "radius:patient", and have any `key` of a pair of types, such as
# "a,a".
draw_deviations_plainly <- function(prefix, levels, rate, key = NULL) {
  sd <- rgamma(1, 4, rate)
  values <- setNames(rnorm(length(levels), 0, sd), levels)
  index <- function(...) paste0("[", paste(..., sep = ","), "]")
  columns <- c(
    paste0(prefix, "_sd", if (!is.null(key)) index(key)),
    paste0(prefix, "_deviation", if (is.null(key)) index(levels) else index(key, levels))
  )
  list(values = values, truth = setNames(as.list(c(sd, values)), columns))
}

# Five images of three patients, one of whom is treated. A patient's images are not in adjacent
# rows.
grouped_design <- data.frame(
  patient = c("p", "q", "r", "p", "q"), image = c(1, 1, 1, 2, 2), treated = c(0, 1, 0, 0, 1)
)

# Patterns for some `rows` of `grouped_design`, whose log radius is
# `~ treated + (1 | patient/image)`. With `pooling = "hierarchical"` the pooling's own deviation for
# each pattern replaces that for each image, and `prob` has a deviation for each patient. With a
# `margin`, the process extends that far beyond the window, and the fit's edge is open. `decay` is
# the known rate at which deletion fades with a survivor's age.
make_nested <- function(window = spatstat.geom::square(2.5), pooling = "shared", margin = 0,
                        train = FALSE, decay = 0, rows = 1:5) {
  design <- grouped_design[rows, ]
  is_hierarchical <- pooling == "hierarchical"
  priors <- list(
    `(Intercept)` = prior_normal(-0.5, 0.2), treated = prior_normal(0, 0.3),
    patient_sd = prior_gamma(4, 16), `patient:image_sd` = if (!is_hierarchical) prior_gamma(4, 20)
  )
  formula <- if (is_hierarchical) ~ treated + (1 | patient) else ~ treated + (1 | patient / image)
  prob <- if (is_hierarchical) {
    varying(~ (1 | patient), list(patient_sd = prior_gamma(4, 5)))
  } else {
    prior_beta(4, 1.5)
  }
  repulsion <- probabilistic(varying(formula, priors), prob, decay = decay)
  function() {
    patients <- draw_deviations_plainly("radius:patient", unique(design$patient), 16)
    images <- draw_deviations_plainly(
      "radius:patient:image", paste0(design$patient, ":", design$image), 20
    )
    of_prob <- draw_deviations_plainly("prob:patient", unique(design$patient), 5)
    truth <- list(
      `radius:(Intercept)` = rnorm(1, -0.5, 0.2), `radius:treated` = rnorm(1, 0, 0.3),
      prob = rbeta(1, 4, 1.5), `prob:(Intercept)` = qlogis(runif(1))
    )
    radii <- exp(
      truth[[1]] + truth[[2]] * design$treated + patients$values[design$patient] + images$values
    )
    probs <- plogis(truth$`prob:(Intercept)` + of_prob$values[design$patient])
    lambda <- rgamma(length(rows), 8, 4)
    simulate <- function(lambda, radius, prob) {
      parameters <- list(lambda = lambda, radius = radius, prob = prob, decay = decay)
      simulate_plainly(parameters, window, margin = margin, train = train)
    }
    made <- Map(simulate, lambda, radii, if (is_hierarchical) probs else truth$prob)
    if (min(vapply(made, function(pattern) nrow(pattern$locations), 0)) == 0) {
      return(NULL)
    }
    settings <- list(
      data = design, pooling = pooling, radius_sdlog = if (is_hierarchical) prior_gamma(4, 20),
      window = if (is.matrix(window)) window, times = if (train) "position",
      edge = if (margin > 0) "open", band = if (margin > 0) margin
    )
    per_pattern <- list(
      lambda = lambda, n_thinned = sapply(made, `[[`, "n_thinned"), radius_deviation = images$values
    )
    list(
      arguments = c(
        list(lapply(made, `[[`, "X"), repulsion, prior_gamma(8, 4)), Filter(length, settings)
      ),
      truth = c(
        truth, patients$truth, images$truth, of_prob$truth, all_named(per_pattern, seq_along(rows)),
        # The first element is the standard deviation of the images' deviations.
        radius_sdlog = images$truth[[1]]
      )
    )
  }
}

# Two patterns, or sites, whose points have one of three species. The logit of `prob` has a
# deviation for each species. The log radius has those and, crossed with them, one for each site,
# and a slope in a size that varies mostly between the species. `types` is 1 or 2. With two types,
# each has such a kernel for its own points, and the types do not delete each other.
make_species <- function(window = spatstat.geom::square(3), types = 1, train = FALSE) {
  kernel <- probabilistic(
    varying(~ I(size - 1) + (1 | species) + (1 | site), list(
      `(Intercept)` = prior_normal(-0.5, 0.2), `I(size - 1)` = prior_normal(0, 0.6),
      species_sd = prior_gamma(4, 16), site_sd = 0.2
    )),
    varying(~ (1 | species), list(species_sd = prior_gamma(4, 4)))
  )
  # The simulator gives each point a size that is uniform on (0.5, 1.5). Each third of that range is
  # a species.
  species <- function(size) c("ash", "elm", "oak")[ceiling(3 * (size - 0.5))]
  draw_kernel <- function(key) {
    keyed <- function(name) paste0(name, if (!is.null(key)) paste0("[", key, "]"))
    sites <- rnorm(2, 0, 0.2)
    drawn <- list(
      radius = draw_deviations_plainly("radius:species", species(1:3 / 3 + 0.4), 16, key),
      prob = draw_deviations_plainly("prob:species", species(1:3 / 3 + 0.4), 4, key),
      intercepts = c(rnorm(1, -0.5, 0.2), qlogis(runif(1))), sites = sites,
      slope = rnorm(1, 0, 0.6)
    )
    columns <- c(
      keyed(c("radius:(Intercept)", "prob:(Intercept)", "radius:I(size - 1)")),
      paste0("radius:site_deviation[", key, if (!is.null(key)) ",", 1:2, "]")
    )
    others <- setNames(as.list(c(drawn$intercepts, drawn$slope, sites)), columns)
    c(drawn, list(truth = c(drawn$radius$truth, drawn$prob$truth, others)))
  }
  function() {
    drawn <- lapply(if (types == 2) c("a,a", "b,b") else list(NULL), draw_kernel)
    lambda <- matrix(rgamma(2 * types, 8, 4 * types), types)
    simulate <- function(site) {
      # The radius of each of the `older` survivors, and its probability of deleting a newborn of
      # this `type`. In `linear()`, `k` is 1 for the radius and 2 for `prob`.
      shadows <- function(older, type) {
        of_type <- drawn[[type]]
        linear <- function(k) of_type$intercepts[k] + of_type[[k]]$values[species(older$size)]
        list(
          radius = exp(linear(1) + of_type$sites[site] + of_type$slope * (older$size - 1)),
          prob = plogis(linear(2)) * (older$type == type)
        )
      }
      simulate_marked_plainly(lambda[, site], shadows, window, train = train)
    }
    X <- lapply(1:2, simulate)
    if (min(vapply(X, nrow, 0)) == 0 || length(unique(species(c(X[[1]]$size, X[[2]]$size)))) < 3) {
      return(NULL)
    }
    marked <- function(points) {
      columns <- intersect(names(points), c("x", "y", "size", if (types == 2) "type"))
      cbind(points[columns], species = species(points$size))
    }
    subpatterns <- if (types == 2) paste0(c("a", "b"), ",", rep(1:2, each = 2)) else 1:2
    per_pattern <- list(lambda = c(lambda), n_thinned = c(sapply(X, attr, "n_thinned")))
    repulsion <- if (types == 2) multitype(kernel, NULL, by = "type") else kernel
    list(
      arguments = c(
        list(lapply(X, marked), repulsion, prior_gamma(8, 4 * types)),
        list(window = window, data = data.frame(site = 1:2)), if (train) list(times = "position")
      ),
      truth = c(do.call(c, lapply(drawn, `[[`, "truth")), all_named(per_pattern, subpatterns))
    )
  }
}

# Three trains, recorded with missed and spurious events, whose log radius has a deviation for each
# patient.
make_grouped_records <- function(window = plain_box(10), design = grouped_design[c(1, 2, 4), ]) {
  radius <- varying(
    ~ (1 | patient), list(`(Intercept)` = prior_normal(-0.5, 0.2), patient_sd = prior_gamma(4, 16))
  )
  patients <- draw_deviations_plainly("radius:patient", c("p", "q"), 16)
  truth <- list(
    `radius:(Intercept)` = rnorm(1, -0.5, 0.2), prob = rbeta(1, 8, 2), detection = rbeta(1, 6, 3),
    spurious = rgamma(1, 3, 15)
  )
  lambda <- rgamma(3, 8, 4)
  simulate <- function(lambda, deviation) {
    shadows <- function(older, type) list(radius = exp(truth[[1]] + deviation), prob = truth$prob)
    simulate_marked_plainly(lambda, shadows, window, train = TRUE)
  }
  true <- Map(simulate, lambda, patients$values[design$patient])
  records <- lapply(true, function(train) record_plainly(train["x"], truth, window, 0))
  if (min(vapply(records, nrow, 0)) == 0) {
    return(NULL)
  }
  per_pattern <- list(
    lambda = lambda, n_thinned = sapply(true, attr, "n_thinned"),
    n_missed = sapply(records, attr, "n_missed"),
    n_spurious = vapply(records, function(record) sum(record$is_spurious), 0)
  )
  list(
    arguments = list(
      lapply(records, `[[`, "x"), probabilistic(radius, prior_beta(8, 2)), prior_gamma(8, 4),
      data = design, window = window, times = "position",
      observation = imperfect(detection = prior_beta(6, 3), spurious = prior_gamma(3, 15))
    ),
    truth = c(truth, patients$truth, all_named(per_pattern, 1:3))
  )
}

# `line` is the interval from 0 to 8.
kernel_group_scenarios <- function(small = spatstat.geom::square(2), line = plain_box(8)) {
  # A scenario that keeps every `thin`th draw, and gets a fifth of the long run's replicates. `...`
  # lowers thresholds of the sampler: with `points = 0` it treats every model as large.
  case <- function(make, thin, sampler = "auto", ...) {
    c(model_scenario(sampler, thin, make, 0.2), list(thresholds = list(...)))
  }
  list(
    `nested groups` = case(make_nested(), 4),
    `nested groups, with an exact step for each level` = case(make_nested(), 4, points = 0),
    `nested groups` = case(make_nested(small), 30, "gibbs"),
    `nested groups, in trains` = case(make_nested(line, train = TRUE), 5),
    `nested groups with decay, by exchange` = case(make_nested(small, decay = 1), 12),
    `nested groups, open edge` = case(make_nested(small, margin = 1.5, rows = c(1, 2, 4)), 6),
    `groups with a hierarchy` = case(make_nested(pooling = "hierarchical"), 4),
    `species crossed with sites` = case(make_species(), 5),
    `species crossed with sites` = case(make_species(small), 30, "gibbs"),
    `species crossed with sites, with types` = case(make_species(types = 2), 5),
    `species crossed with sites, in trains` = case(make_species(line, train = TRUE), 5),
    `groups of records` = case(make_grouped_records, 15)
  )
}
