// Rust's standard library calls abort() when it cannot unwind, above all when memory runs out.
// That would end the user's R session. On Linux, `configure` has the linker send those calls here
// (ld's --wrap), where they become R errors. Panics do not come this way: they unwind, and the
// binding catches them.

#define R_NO_REMAP
#include <R_ext/Visibility.h>
#include <Rinternals.h>

#ifdef __linux__

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>

// The core's threads borrow from the stack of R's thread, which an R error would take from under
// them. So their creation is wrapped too, to count them.
static atomic_int threads_running;

typedef struct {
  void *(*function)(void *);
  void *argument;
} Task;

static void *run_counted(void *boxed) {
  Task task = *(Task *)boxed;
  free(boxed);
  void *result = task.function(task.argument);
  threads_running--;
  return result;
}

int __real_pthread_create(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);

attribute_hidden int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                                           void *(*function)(void *), void *argument) {
  Task *task = malloc(sizeof(Task));
  if (task == NULL) return EAGAIN;
  *task = (Task){function, argument};
  threads_running++;
  int failure = __real_pthread_create(thread, attributes, run_counted, task);
  if (failure) {
    threads_running--;
    free(task);
  }
  return failure;
}

attribute_hidden void __wrap_abort(void) {
  // With other threads at work there is no safe way back to R, and the process has to end.
  if (threads_running > 0) {
    raise(SIGABRT);
    __builtin_trap();
  }
  SEXP package = PROTECT(Rf_mkString("matern3"));
  SEXP call = PROTECT(Rf_lang1(Rf_install("core_gave_up")));
  Rf_eval(call, R_FindNamespace(package));
  Rf_error("The compiled code of matern3 could not go on.");
}

#endif
