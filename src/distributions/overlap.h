/* How many units are counted at both of two times, when the number counted is
 * drawn afresh each time. */
#ifndef RENEWALTS_DISTRIBUTIONS_OVERLAP_H
#define RENEWALTS_DISTRIBUTIONS_OVERLAP_H

/* E min(N1, N2) for independent negative binomials with this mean and
 * dispersion, or Poissons if the dispersion is infinite. */
double expected_overlap(double mean, double dispersion);

#endif
