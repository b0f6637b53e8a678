# How often a summary finds several modes in autocorrelated draws: in percent, for distributions
# that have one, and for two that have two.

source("tools/report.R")

two_normals <- function(gap) {
  grid <- seq(-8, gap + 8, length.out = 4001)
  stats::approxfun(0.7 * pnorm(grid) + 0.3 * pnorm(grid, gap), grid, rule = 2, ties = "ordered")
}

shapes <- c(unimodal_shapes(), `two, 4 sd apart` = two_normals(4), `two, 5 sd` = two_normals(5))
chains <- list(
  `ESS 100` = c(n = 1900, rho = 0.9), `ESS 400` = c(n = 1200, rho = 0.5),
  `ESS 400, slow` = c(n = 7600, rho = 0.9), `ESS 4000` = c(n = 4900, rho = 0.1)
)
rate <- function(shape, chain) {
  has_several <- function() {
    nrow(matern3:::find_modes(chain_of(shape, chain[["n"]], chain[["rho"]]))) > 1
  }
  100 * mean(replicate(300, has_several()))
}

set.seed(1)
print(sapply(chains, function(chain) sapply(shapes, rate, chain)))
