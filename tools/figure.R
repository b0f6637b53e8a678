# Prints the README's fit and draws its picture. From the checkout's root:
#   R_LIBS=.library Rscript tools/figure.R

library(matern3)

pines <- spatstat.geom::rescale(spatstat.data::swedishpines)
fit <- matern3(pines, seed = 1)
print(fit)

png("man/figures/pines.png", width = 1400, height = 640, res = 140)
par(mfrow = c(1, 2))
plot(fit, "shadow")
plot(predictive_check(fit, seed = 1))
invisible(dev.off())
