# Methods that refuse the generics that do not apply to a fit, and say what to use instead.

#' Generic functions that a fit refuses
#'
#' These generic functions of R and of the spatstat packages have no answer for a fit from
#' [matern3()], or have a default method that would mislead. Each raises an error of class
#' `matern3_model_error` that says what to use instead.
#'
#' | generics | instead |
#' |---|---|
#' | `lurking()` | `plot(fit, "residuals")`, or [residuals.matern3()] |
#' | `quadrat.test()`, `cdf.test()`, `berman.test()` | [predictive_check()] |
#' | `rhohat()`, `roc()`, `auc()`, `relrisk()` | [predict.matern3()] |
#' | `leverage()`, `influence()`, `dfbetas()`, `dffit()` | [predictive_check()] |
#' | `logLik()`, `AIC()`, `BIC()`, `extractAIC()` | [compare_models()] |
#' | `deviance()`, `anova()`, `add1()`, `drop1()` | the same, or [confint()][estimates] |
#' | `df.residual()`, `sigma()`, `weights()`, `case.names()` | [summary.matern3()] |
#' | `model.frame()`, `model.matrix()` | [formula()][estimates] |
#' | `mean()`, `median()`, `quantile()`, `density()` | [summary.matern3()] |
#' | `hist()`, `pairs()`, `boxplot()`, `stripchart()` | [plot.matern3()] |
#' | `rmh()`, `rmhmodel()` | [simulate.matern3()] |
#' | `unitname<-` | name the unit of the pattern, and fit again |
#'
#' @section Functions that are not generic:
#' These spatstat functions do not know a fit, and raise errors of their own.
#'
#' | functions | instead |
#' |---|---|
#' | `Kinhom()`, `Linhom()`, `pcfinhom()` | give `lambda = fitted(fit)` |
#' | `Finhom()`, `Ginhom()`, `Jinhom()` | the same |
#' | `effectfun()` | `predict(fit, locations = )`, at locations where the covariate varies |
#' | `diagnose.ppm()`, `qqplot.ppm()`, `parres()`, `addvar()` | `plot(fit, "residuals")` |
#'
#' [fitted()][residuals.matern3] gives the expected density of recorded points at each point. If
#' the fit was given the times at which the points appeared, this is the total over the whole period
#' of observation. With errors of recording ([imperfect()]), it leaves out missed points and counts
#' spurious ones. For a list of patterns, use `Map(Kinhom, X, lambda = fitted(fit))`. For each type
#' of a pattern, use `Map(Kinhom, split(X), lambda = split(fitted(fit), marks(X)))`.
#'
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore(), iter = 25)
#' try(AIC(fit))
#' @name unsupported
NULL

# The advice that ends each refusal, by the `reason` that `refuse_verb()` is given.
refusals <- c(
  residuals = paste(
    "To see where the model misses the data, use `residuals(fit)` or",
    "`plot(predictive_check(fit))`."
  ),
  fitted = "For the fitted intensity, use `predict(fit)`, which takes `locations`.",
  likelihood = paste(
    "A fit is a posterior, not a maximum of the likelihood. Judge a term by `confint(fit)`, and a",
    "model by `predictive_check(fit)` or `compare_models(fit)`, which take several fits too."
  ),
  regression = "A fit is not a regression on rows of data. See `summary(fit)` and `formula(fit)`.",
  draws = "A fit has several parameters. Use `summary(fit)`, `plot(fit)` or `as.data.frame(fit)`.",
  gibbs = "It is not a Gibbs model. Use `simulate(fit)`.",
  unit = "Its priors and draws are in the old unit. Set the pattern's unit, and fit again."
)

refuse_verb <- function(verb, reason) {
  abort("model", "`", verb, "()` does not apply to a fit from `matern3()`. ", refusals[[reason]])
}

# nolint start: object_name_linter.

#' @rawNamespace S3method(spatstat.model::lurking, matern3)
lurking.matern3 <- function(object, ...) refuse_verb("lurking", "residuals")

#' @rawNamespace S3method(spatstat.explore::quadrat.test, matern3)
quadrat.test.matern3 <- function(X, ...) refuse_verb("quadrat.test", "residuals")

#' @rawNamespace S3method(spatstat.explore::cdf.test, matern3)
cdf.test.matern3 <- function(...) refuse_verb("cdf.test", "residuals")

#' @rawNamespace S3method(spatstat.explore::berman.test, matern3)
berman.test.matern3 <- function(...) refuse_verb("berman.test", "residuals")

#' @rawNamespace S3method(spatstat.model::leverage, matern3)
leverage.matern3 <- function(model, ...) refuse_verb("leverage", "residuals")

#' @rawNamespace S3method(stats::influence, matern3)
influence.matern3 <- function(model, ...) refuse_verb("influence", "residuals")

#' @rawNamespace S3method(stats::dfbetas, matern3)
dfbetas.matern3 <- function(model, ...) refuse_verb("dfbetas", "residuals")

#' @rawNamespace S3method(spatstat.model::dffit, matern3)
dffit.matern3 <- function(object, ...) refuse_verb("dffit", "residuals")

#' @rawNamespace S3method(spatstat.explore::relrisk, matern3)
relrisk.matern3 <- function(X, ...) refuse_verb("relrisk", "fitted")

#' @rawNamespace S3method(spatstat.explore::rhohat, matern3)
rhohat.matern3 <- function(object, covariate, ...) refuse_verb("rhohat", "fitted")

#' @rawNamespace S3method(spatstat.explore::roc, matern3)
roc.matern3 <- function(X, ...) refuse_verb("roc", "fitted")

#' @rawNamespace S3method(spatstat.explore::auc, matern3)
auc.matern3 <- function(X, ...) refuse_verb("auc", "fitted")

#' @rawNamespace S3method(stats::logLik, matern3)
logLik.matern3 <- function(object, ...) refuse_verb("logLik", "likelihood")

#' @rawNamespace S3method(stats::AIC, matern3)
AIC.matern3 <- function(object, ..., k = 2) refuse_verb("AIC", "likelihood")

#' @rawNamespace S3method(stats::BIC, matern3)
BIC.matern3 <- function(object, ...) refuse_verb("BIC", "likelihood")

#' @rawNamespace S3method(stats::extractAIC, matern3)
extractAIC.matern3 <- function(fit, scale, k = 2, ...) refuse_verb("extractAIC", "likelihood")

#' @rawNamespace S3method(stats::deviance, matern3)
deviance.matern3 <- function(object, ...) refuse_verb("deviance", "likelihood")

#' @rawNamespace S3method(stats::anova, matern3)
anova.matern3 <- function(object, ...) refuse_verb("anova", "likelihood")

#' @rawNamespace S3method(stats::add1, matern3)
add1.matern3 <- function(object, scope, ...) refuse_verb("add1", "likelihood")

#' @rawNamespace S3method(stats::drop1, matern3)
drop1.matern3 <- function(object, scope, ...) refuse_verb("drop1", "likelihood")

#' @rawNamespace S3method(stats::df.residual, matern3)
df.residual.matern3 <- function(object, ...) refuse_verb("df.residual", "regression")

#' @rawNamespace S3method(stats::sigma, matern3)
sigma.matern3 <- function(object, ...) refuse_verb("sigma", "regression")

#' @rawNamespace S3method(stats::weights, matern3)
weights.matern3 <- function(object, ...) refuse_verb("weights", "regression")

#' @rawNamespace S3method(stats::case.names, matern3)
case.names.matern3 <- function(object, ...) refuse_verb("case.names", "regression")

#' @rawNamespace S3method(stats::model.frame, matern3)
model.frame.matern3 <- function(formula, ...) refuse_verb("model.frame", "regression")

#' @rawNamespace S3method(stats::model.matrix, matern3)
model.matrix.matern3 <- function(object, ...) refuse_verb("model.matrix", "regression")

#' @export
mean.matern3 <- function(x, ...) refuse_verb("mean", "draws")

#' @rawNamespace S3method(stats::median, matern3)
median.matern3 <- function(x, na.rm = FALSE, ...) refuse_verb("median", "draws")

#' @rawNamespace S3method(stats::quantile, matern3)
quantile.matern3 <- function(x, ...) refuse_verb("quantile", "draws")

#' @rawNamespace S3method(stats::density, matern3)
density.matern3 <- function(x, ...) refuse_verb("density", "draws")

#' @rawNamespace S3method(graphics::hist, matern3)
hist.matern3 <- function(x, ...) refuse_verb("hist", "draws")

#' @rawNamespace S3method(graphics::pairs, matern3)
pairs.matern3 <- function(x, ...) refuse_verb("pairs", "draws")

#' @rawNamespace S3method(graphics::boxplot, matern3)
boxplot.matern3 <- function(x, ...) refuse_verb("boxplot", "draws")

#' @rawNamespace S3method(graphics::stripchart, matern3)
stripchart.matern3 <- function(x, ...) refuse_verb("stripchart", "draws")

#' @rawNamespace S3method(spatstat.random::rmh, matern3)
rmh.matern3 <- function(model, ...) refuse_verb("rmh", "gibbs")

#' @rawNamespace S3method(spatstat.random::rmhmodel, matern3)
rmhmodel.matern3 <- function(...) refuse_verb("rmhmodel", "gibbs")

#' @importFrom spatstat.geom unitname<-
#' @export
`unitname<-.matern3` <- function(x, value) refuse_verb("unitname<-", "unit")

# nolint end
