#include "distributions/family.h"

static const count_family *const families[] = {&negative_binomial_family,
                                               &beta_binomial_family, NULL};

const count_family *family_named(const char *name) {
  int i = 0;
  while (families[i] && strcmp(families[i]->name, name) != 0)
    i++;
  return families[i];
}
