/* A stationary start under a shock, by going back in time until the age of a
 * unit then no longer bears on its age now. */
#include "renewal/chain.h"
#include "renewal/lifetime.h"
#include "renewal/shock.h"
#include "simulate/draw.h"

#include <R_ext/Random.h>

/* Row j of `reach` is the distribution of the age now, for a unit that was in
 * class j. Moves the earlier time back by one step. */
static void step_back(const shifted *at, int order, double *reach,
                      double *renewed) {
  const size_t classes = (size_t)order + 1;
  memcpy(renewed, reach, sizeof(double) * classes);
  for (size_t j = 0; j < classes; j++) {
    const double *older = reach + classes * (j < (size_t)order ? j + 1 : j);
    for (size_t k = 0; k < classes; k++)
      reach[classes * j + k] =
          at->hazard[j] * renewed[k] + at->stay[j] * older[k];
  }
}

/* On a lattice only classes in the same phase can come to agree; the phases
 * are then equally likely, whatever the shocks. */
static bool forgotten(const double *reach, const lifetime *life, int order,
                      int span) {
  const size_t classes = (size_t)order + 1;
  for (size_t j = (size_t)span; j <= (size_t)life->order; j++)
    for (size_t k = 0; k < classes; k++)
      if (fabs(reach[classes * j + k] - reach[classes * (j - span) + k]) >
          1e-13)
        return false;
  return true;
}

bool draw_age_probabilities(const double *hazard, int order, double eta,
                            double shock, double *workspace, double *prob) {
  const size_t classes = (size_t)order + 1;
  shifted at = {0, 1, workspace, workspace + classes, workspace + 2 * classes};
  hazards_given_eta(hazard, order + 1, eta, &at);
  stationary_ages(at.hazard, at.stay, order, prob);
  if (shock == 0)
    return true;

  double *row = workspace + 3 * classes, *reach = row + classes, work = 0;
  lifetime life = lifetime_of_hazards(hazard, order + 1);
  int span, gap;
  lifetime_lattice(&life, &span, &gap);
  for (size_t i = 0; i < classes * classes; i++)
    reach[i] = i % (classes + 1) == 0;
  for (int back = 0; back <= order || !forgotten(reach, &life, order, span);
       back++) {
    if (back * (double)(classes * classes + 50) > 2e9)
      return false;
    hazards_given_eta(hazard, order + 1, eta + shock * norm_rand(), &at);
    step_back(&at, order, reach, row);
    interrupt_check(&work, (double)(classes * classes) + 100);
  }
  memcpy(row, prob, sizeof(double) * classes);
  for (size_t k = 0; k < classes; k++) {
    prob[k] = 0;
    for (size_t j = 0; j < classes; j++)
      prob[k] += row[j] * reach[classes * j + k];
    prob[k] = fmin(prob[k], 1);
  }
  return true;
}
