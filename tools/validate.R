# Prints the tables of docs/validation.md. From the checkout's root:
#   R_LIBS=.library Rscript tools/validate.R [section ...]

source("tools/report.R")
source("tools/cut_patterns.R")

calibration_row <- function(name, scenario) {
  p_values <- calibrate(scenario)
  data.frame(
    scenario = name, sampler = scenario$sampler, replicates = scenario$share * long_replicates,
    quantities = length(p_values), `smallest p` = figure(min(p_values)), check.names = FALSE
  )
}

calibration <- function() calibrate_each("Calibration", planar_scenarios())

trends <- function() calibrate_each("Calibration of trends and groups", trend_scenarios())

kernels <- function() calibrate_each("Calibration of other kernels", kernel_scenarios())

spaces <- function() {
  scenarios <- c(dimension_scenarios(), train_scenarios(), open_scenarios())
  calibrate_each("Calibration of other dimensions, trains and open edges", scenarios)
}

marks <- function() {
  scenarios <- c(type_scenarios(), varying_scenarios(), group_scenarios())
  calibrate_each("Calibration of types, varying repulsion and designs", scenarios)
}

shapes <- function() calibrate_each("Calibration of cores, knots and renewal", shape_scenarios())

together <- function() calibrate_each("Calibration of features together", together_scenarios())

fields <- function() {
  calibrate_each("Calibration of fields and groups", field_scenarios())
  calibrate_each("Calibration of groups in a kernel", kernel_group_scenarios())
  covered <- colMeans(trial_coverage(1:300))
  show_table("Coverage of no effect", list(data.frame(t(round(100 * covered)))))
}

unknown_types <- function() calibrate_each("Calibration of unknown types", unknown_type_scenarios())

calibrate_each <- function(title, scenarios) {
  show_table(title, Map(calibration_row, names(scenarios), scenarios))
}

reference <- function() {
  cases <- reference_cases()
  show_table("Reference posteriors", lapply(names(cases), function(name) {
    fit <- fit_reference_case(cases[[name]], iter = 50000, seed = 1, cores = 2)
    expected <- cases[[name]]$reference
    data.frame(
      pattern = c(name, rep("", nrow(expected) - 1)), parameter = rownames(expected),
      ours = figure(colMeans(as.matrix(fit)), 4), reference = figure(expected[, 1], 4),
      z = sprintf("%.1f", z_scores(fit, expected))
    )
  }))
}

# The paper's Table 1, for the hardcore pines. Chains of 256 draws keep all their birth times.
mixing <- function() {
  case <- reference_cases()[["pines, hardcore"]]
  show_table("ESS per 1000 iterations", lapply(c("gibbs", "collapsed"), function(sampler) {
    fit <- fit_reference_case(case, sampler = sampler, chains = 400, iter = 256, seed = 1)
    rate <- function(draws) 1000 * posterior::ess_basic(matrix(draws, 256)) / length(draws)
    data.frame(
      sampler = sampler, radius = round(rate(by_chain(fit, "radius"))),
      times = round(mean(apply(latent(fit), 2, rate))),
      lambda = round(rate(by_chain(fit, "lambda")))
    )
  }))
}

coverage <- function() {
  set.seed(1)
  show_table("Covered fraction", lapply(c(0.1, 0.2, 25, 100), function(tau) {
    side <- if (tau < 1) 300 else 40
    patterns <- rMaternIII(4 * tau / pi, 1, spatstat.geom::square(side), TRUE, nsim = 200)
    covered <- vapply(patterns, spatstat.geom::intensity, 0) * pi / 4
    data.frame(tau = tau, mean = figure(mean(covered), 4), error = figure(sd(covered) / sqrt(200)))
  }))
}

rods <- function() {
  set.seed(1)
  show_table("Covered fraction of a line", lapply(c(0.5, 1, 2, 5, 10), function(tau) {
    covered <- lengths(rMaternIII(tau, 1, c(0, 10000), TRUE, nsim = 200)) / 10000
    data.frame(tau = tau, mean = figure(mean(covered), 5), error = figure(sd(covered) / sqrt(200)))
  }))
}

band <- function() {
  cases <- reference_cases()[c("pines, probabilistic", "cells")]
  show_table("Doubling the band", lapply(names(cases), function(name) {
    open <- function(...) fit_reference_case(cases[[name]], edge = "open", iter = 5000, ...)
    fit <- open(seed = 1)
    doubled <- open(seed = 2, band = 2 * band_of(fit))
    data.frame(
      pattern = name, band = band_of(fit), parameter = coda::varnames(fit),
      chosen = figure(colMeans(as.matrix(fit)), 3),
      doubled = figure(colMeans(as.matrix(doubled)), 3),
      z = sprintf("%.1f", z_scores(doubled, means_and_errors(fit)))
    )
  }))
}

default_intervals <- function() {
  show_table("Misses of the default 90% intervals, %", lapply(c(3, 10, 40), function(lambda) {
    data.frame(lambda, t(100 * default_misses(lambda, 1000)))
  }))
}

records <- function() calibrate_each("Calibration of imperfect records", record_scenarios())

# Each pattern has the intensity 2 and the radius 0.8 on a square of side 8, and gets the default
# priors.
record_coverage <- function(patterns = 60) {
  settings <- list(
    `rounded to 0.5` = list(imperfect(0.5), imperfect(0.5)),
    `sd 0.1` = list(imperfect(sd = 0.1), imperfect(sd = 0.1)),
    `80% detected` = list(imperfect(detection = 0.8), imperfect(detection = prior_beta(40, 10))),
    `5% spurious` = list(imperfect(spurious = 0.035), imperfect(spurious = NULL))
  )
  show_table("Coverage of 90% intervals, %", Map(function(name, errors) {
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
      c(ignored = of_fit(NULL, 300), declared = of_fit(errors[[2]], 800))
    }
    found <- do.call(rbind, parallel::mclapply(seq_len(patterns), covers, mc.cores = 2))
    data.frame(name, t(round(100 * colMeans(found))))
  }, names(settings), settings))
}

marginals <- function() {
  cases <- c(marginal_cases(), several_marginal_cases())
  show_table("Marginal likelihoods of five points", Map(function(name, case) {
    found <- marginal_and_plain(case, 5000, 0.02)
    z <- (found[["found"]] - found[["plain"]]) / found[["error"]]
    data.frame(name, t(round(found, 3)), z = round(z, 1))
  }, names(cases), cases))
}

probabilities <- function() {
  show_table("Model probabilities", Map(function(name, rivals) {
    found <- model_probabilities(rivals, rival_replicates(rivals))
    is_right <- (found[, "probability"] > 0.5) == found[, "is_first"]
    expected <- mean(pmax(found[, "probability"], 1 - found[, "probability"]))
    data.frame(name, right = mean(is_right), expected, t(round(probability_scores(found), 1)))
  }, names(rival_models()), rival_models()))
}

run_sections(mget(c(
  "calibration", "trends", "kernels", "spaces", "marks", "shapes", "together", "fields",
  "reference", "mixing", "coverage", "rods", "default_intervals", "cut_patterns", "band",
  "records", "unknown_types", "record_coverage", "marginals", "probabilities"
)))
