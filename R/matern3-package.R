#' Bayesian inference for repulsive point patterns
#'
#' The package fits and simulates generalized Matérn type-III processes, which are models of points
#' that keep each other away. In the model, events are born in turn, and each may be deleted by a
#' nearby *survivor*: an older event that was not itself deleted. The survivors are the observed
#' points. [matern3()] takes a point pattern and returns draws from the posterior distribution,
#' which says how plausible each value of the parameters is given the data. [rMaternIII()]
#' simulates. Start with `vignette("matern3")`.
#'
#' @section Conditions:
#' Errors, warnings and messages have classes, by which [tryCatch()] can tell them apart. Every
#' error of the package inherits from `matern3_error`, and from one of:
#'
#' * `matern3_argument_error`: an argument has the wrong type or value;
#' * `matern3_input_error`: the pattern, or a saved fit, cannot be used;
#' * `matern3_model_error`: the model cannot do what was asked, the data contradict it, or the
#'   priors and the data may not confine a parameter enough to give it a posterior distribution;
#' * `matern3_limit_error`: the work is past a stated limit, such as those in [matern3()];
#' * `matern3_checkpoint_error`: a checkpoint (the file in which a run is saved) cannot be read,
#'   used or written;
#' * `matern3_worker_error`: one of the R processes that run a fit in parallel, under a plan of the
#'   future package, failed;
#' * `matern3_interrupt_error`: a run was interrupted before it had a result;
#' * `matern3_internal_error`: a bug.
#'
#' Warnings inherit from `matern3_warning`, and from `matern3_input_warning`,
#' `matern3_convergence_warning`, `matern3_basis_warning`, `matern3_limit_warning` or
#' `matern3_interrupt_warning`. A convergence warning says that a result rests on too few draws to
#' be trusted. A basis warning says that the waves from which [gp()] or [sigmoid_gp()] builds its
#' random surface do not suit the data, or that the surface is too fine to be told from the
#' repulsion. A limit warning says that a simulation lost detail to stay within a limit. Messages
#' inherit from `matern3_message`.
#'
#' @references Rao, V., Adams, R. P. and Dunson, D. B. (2017). Bayesian inference
#'   for Matérn repulsive processes. *Journal of the Royal Statistical Society,
#'   Series B*, 79(3), 877-897. \doi{10.1111/rssb.12198}
#' @useDynLib matern3, .registration = TRUE
#' @aliases matern3-package NULL
#' @keywords internal
"_PACKAGE"
