/* Errors that leave C at once. R gives each its class and its words. */
#include "numeric/runtime.h"

#define R_NO_REMAP
#include <Rinternals.h>

static void signal_from_r(const char *function, SEXP argument) {
  PROTECT(argument);
  SEXP name = PROTECT(Rf_mkString("renewalts"));
  SEXP home = PROTECT(R_FindNamespace(name));
  SEXP call = PROTECT(Rf_lang2(Rf_install(function), argument));
  Rf_eval(call, home);
  UNPROTECT(4);
  Rf_error("%s() returned", function);
}

void stop_memory(double bytes) {
  signal_from_r("stop_memory", Rf_ScalarReal(bytes));
}

void stop_work(void) {
  signal_from_r("stop_work", R_NilValue);
}

void stop_count(double count) {
  signal_from_r("stop_count", Rf_ScalarReal(count));
}

void stop_damaged(const char *part) {
  signal_from_r("stop_damaged", Rf_mkString(part));
}
