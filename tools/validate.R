# Runs checks, and rewrites their rows in the table of docs/validation.md. From the checkout's root:
#   R_LIBS=.library Rscript tools/validate.R [section ...]
# MATERN3_REPLICATES is the number of replicates of each calibration scenario.

# Each section is a function that returns rows of the table, and they are listed at the end. They
# use the tests' helpers, in tests/testthat/helper-*.R. Coverage is how often a 90% interval holds
# the truth, and a z is a difference in standard errors. `table_row()` takes the name of a check,
# its size and its result.
source("tools/report.R")
source("tools/cut_patterns.R")

replicates <- as.integer(Sys.getenv("MATERN3_REPLICATES", "100"))

largest_z <- function(z) sprintf("largest z of %d is %.1f", length(z), max(abs(z)))

# Writes Markdown rows into the table, and prints them. A row replaces that of the same check, or
# else goes at the end of the table.
write_rows <- function(rows, file = "docs/validation.md") {
  lines <- readLines(file)
  for (row in rows) {
    same <- startsWith(lines, sub("^(\\|[^|]*\\|).*", "\\1", row))
    end <- max(which(startsWith(lines, "|")))
    lines <- if (any(same)) replace(lines, same, row) else append(lines, row, end)
  }
  writeLines(lines, file)
  writeLines(rows)
}

# A section that runs simulation-based calibration on the lists of scenarios in `...`. Each scenario
# is a model with its prior and a sampler. The row has the smallest p-value of the tests that each
# quantity's true value is uniform in rank among the posterior draws.
calibration_of <- function(subject, ...) {
  function() {
    scenarios <- c(...)
    p_values <- unlist(Map(function(name, scenario) {
      p <- apply(replicate_ranks(scenario, seq_len(replicates)), 2, uniformity_p_value)
      message(name, " (", scenario$sampler, "): ", figure(min(p)), " for ", names(which.min(p)))
      p
    }, names(scenarios), scenarios))
    table_row(
      paste("Calibration:", subject), paste(length(scenarios), "scenarios ×", replicates),
      paste("smallest p of", length(p_values), "is", figure(min(p_values)))
    )
  }
}

calibrations <- list(
  discs = calibration_of("discs, in rectangles and polygons", planar_scenarios()),
  trends = calibration_of("trends and pooling", trend_scenarios()),
  kernels = calibration_of("shapes, cores, decay and times", kernel_scenarios(), shape_scenarios()),
  spaces = calibration_of(
    "dimensions, trains and open edges",
    dimension_scenarios(), train_scenarios(), varying_train_scenarios(), open_scenarios()
  ),
  marks = calibration_of(
    "types, sizes and designs", type_scenarios(), varying_scenarios(), group_scenarios()
  ),
  fields = calibration_of("fields and groups", field_scenarios(), kernel_group_scenarios()),
  records = calibration_of("imperfect records", record_scenarios()),
  together = calibration_of("features together", together_scenarios()),
  many_types = calibration_of("additive pairs and many types", many_type_scenarios()),
  unknown_types = calibration_of("unknown types and kinds", unknown_type_scenarios()),
  conditional = calibration_of("conditional simulation", conditional_scenarios())
)

# Compares posterior means for real patterns with the stored results of other samplers.
reference <- function() {
  z <- lapply(reference_cases(), function(case) {
    z_scores(fit_reference_case(case, iter = 50000, seed = 1, cores = 2), case$reference)
  })
  check <- "Posterior means against independently written samplers"
  table_row(check, paste(length(z), "fits"), largest_z(unlist(z)))
}

# Compares the Gibbs sampler's effective sample sizes with Table 1 of Rao, Adams and Dunson, which
# is for the hardcore pines. A chain of only 256 draws keeps the latent birth times of every draw.
mixing <- function() {
  case <- reference_cases()[["pines, hardcore"]]
  fit <- fit_reference_case(case, sampler = "gibbs", chains = 400, iter = 256, seed = 1)
  rate <- function(draws) 1000 * posterior::ess_basic(matrix(draws, 256)) / length(draws)
  rates <- c(
    rate(by_chain(fit, "radius")), mean(apply(latent(fit), 2, rate)), rate(by_chain(fit, "lambda"))
  )
  check <- "Gibbs ESS per 1,000 of radius, times and intensity; the paper has 345, 989, 955"
  table_row(check, "400 chains", toString(round(rates)))
}

# Hard cores of diameter one cover a known fraction of the plane when they are sparse, and of a line
# at any intensity. `tau` is the primary intensity times the area or length of one core. The
# argument `TRUE` asks for a stationary process.
simulator <- function() {
  withr::local_seed(1)
  z <- function(covered, known) (mean(covered) - known) / (sd(covered) / sqrt(length(covered)))
  in_plane <- mapply(function(tau, known) {
    patterns <- rMaternIII(4 * tau / pi, 1, spatstat.geom::square(300), TRUE, nsim = 200)
    z(vapply(patterns, spatstat.geom::intensity, 0) * pi / 4, known)
  }, c(0.1, 0.2), c(0.0832, 0.1421))
  on_line <- mapply(function(tau, known) {
    z(lengths(rMaternIII(tau, 1, c(0, 10000), TRUE, nsim = 200)) / 10000, known)
  }, c(0.5, 1, 2, 5, 10), c(0.325656, 0.471425, 0.593460, 0.684570, 0.716074))
  check <- "`rMaternIII()` against known covered fractions"
  table_row(check, "200 patterns each", largest_z(c(in_plane, on_line)))
}

# A fit with an open edge simulates the process in a band around the window. Doubling the band's
# default width should not move the posterior.
band <- function() {
  z <- lapply(reference_cases()[c("pines, probabilistic", "cells")], function(case) {
    open <- function(...) fit_reference_case(case, edge = "open", iter = 5000, ...)
    fit <- open(seed = 1)
    z_scores(open(seed = 2, band = 2 * band_of(fit)), means_and_errors(fit))
  })
  table_row("Posterior means when the band is doubled", "2 fits", largest_z(unlist(z)))
}

# Coverage of the intensity of hardcore patterns. `default_misses()` gives the fractions of
# intervals above and below the truth.
default_intervals <- function() {
  covered <- 1 - vapply(c(3, 10, 40), function(lambda) sum(default_misses(lambda, 1000)), 0)
  check <- "Coverage of the intensities 3, 10 and 40 under the default prior"
  table_row(check, "1,000 patterns each", toString(percent(covered)))
}

# Coverage of a treatment's true effect of zero, when patients differ and each has several images.
patients <- function() {
  covered <- percent(colMeans(trial_coverage(1:300)))
  check <- "Coverage of no effect, with a group for the patients and without"
  table_row(check, "300 trials", toString(covered))
}

# Coverage when errors of observation are ignored, and when they are declared. Each setting has the
# errors to simulate, and then the errors to declare in the fit.
record_coverage <- function(patterns = 60) {
  settings <- list(
    `rounding to 0.5` = list(imperfect(0.5), imperfect(0.5)),
    `a normal error of 0.1` = list(imperfect(sd = 0.1), imperfect(sd = 0.1)),
    `a fifth missed` = list(imperfect(detection = 0.8), imperfect(detection = prior_beta(40, 10))),
    `5% spurious` = list(imperfect(spurious = 0.035), imperfect(spurious = NULL))
  )
  unlist(Map(function(name, errors) {
    covers <- function(seed) {
      window <- spatstat.geom::square(8)
      X <- withr::with_seed(
        seed, rMaternIII(2, probabilistic(0.8, 0.95), window, observation = errors[[1]])
      )
      of_fit <- function(observation, iter) {
        fit <- suppressWarnings(
          matern3(X, observation = observation, chains = 2, iter = iter, seed = seed)
        )
        ends <- confint(fit, c("lambda", "radius", "prob"), 0.9)
        ends[, 1] < c(2, 0.8, 0.95) & ends[, 2] > c(2, 0.8, 0.95)
      }
      c(of_fit(NULL, 300), of_fit(errors[[2]], 800))
    }
    covered <- percent(colMeans(do.call(rbind, parallel::mclapply(seq_len(patterns), covers))))
    table_row(
      paste("Coverage of intensity, radius and `prob` with", name), paste(patterns, "patterns"),
      paste0("ignored ", toString(covered[1:3]), "; declared ", toString(covered[4:6]))
    )
  }, names(settings), settings))
}

spacing_intervals <- function(patterns = 100) {
  covered <- percent(colMeans(spacing_coverage(seq_len(patterns))))
  table_row(
    "Coverage of the regularity index, Clark-Evans index, effective radius and packing factor",
    paste(patterns, "patterns"), toString(covered)
  )
}

# Compares `marginal_likelihood()`, run to a standard error of 0.02, with the mean of the likelihood
# over the prior, for patterns of a few points.
marginals <- function() {
  z <- vapply(c(marginal_cases(), several_marginal_cases()), function(case) {
    estimates <- marginal_and_plain(case, 5000, 0.02)
    (estimates[["package"]] - estimates[["plain"]]) / estimates[["error"]]
  }, 0)
  check <- "Marginal likelihoods against plain averages over the prior"
  table_row(check, "5,000 draws each", largest_z(z))
}

# Checks that posterior model probabilities are calibrated, by score tests on patterns from each of
# two rival models.
probabilities <- function() {
  z <- lapply(rival_models(), function(rivals) {
    probability_scores(model_probabilities(rivals, rival_replicates(rivals)))
  })
  check <- "Model probabilities against the model that made the pattern"
  table_row(check, paste(length(z), "pairs of models"), largest_z(unlist(z)))
}

# How often a summary finds several modes in autocorrelated draws with an effective size of 400.
modes <- function() {
  withr::local_seed(1)
  grid <- seq(-8, 12, length.out = 4001)
  mixture <- 0.7 * pnorm(grid) + 0.3 * pnorm(grid, 4)
  # The quantile function of the mixture. `chain_of()` turns one into a chain of a given length and
  # autocorrelation.
  two_normals <- approxfun(mixture, grid, rule = 2, ties = "ordered")
  rate <- function(quantile_function) {
    mean(replicate(300, nrow(matern3:::find_modes(chain_of(quantile_function, 1200, 0.5))) > 1))
  }
  rates <- c(mean(vapply(unimodal_quantiles(), rate, 0)), rate(two_normals))
  check <- "Several modes reported, for one mode and for two that are 4 sd apart"
  table_row(check, "300 chains each", toString(percent(rates)))
}

sections <- c(calibrations, mget(c(
  "reference", "mixing", "simulator", "band", "default_intervals", "patients", "cut_patterns",
  "record_coverage", "spacing_intervals", "marginals", "probabilities", "modes"
)))
run_sections(lapply(sections, function(section) function() write_rows(section())))
