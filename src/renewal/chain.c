#include "renewal/chain.h"

age_chain chain_part(const age_chain *chain, int first, int n) {
  age_chain part = *chain;
  part.n = n;
  part.y += first;
  part.eta = chain->eta ? chain->eta + first : NULL;
  part.size = part.most_count = 0;
  bool varies = false;
  for (int t = first; t < first + n; t++) {
    varies |= size_at(chain, t) != size_at(chain, first);
    part.size = max_int(part.size, size_at(chain, t));
    part.most_count = max_int(part.most_count, chain->y[t].lo);
  }
  part.sizes = varies ? chain->sizes + first : NULL;
  return part;
}

age_chain with_count_class(age_chain chain) {
  static const int successor = 1;
  if (chain.order == 0) {
    double *twice = scratch_doubles(2);
    twice[0] = twice[1] = chain.hazard[0];
    chain.hazard = twice;
    chain.successor = &successor;
    chain.order = 1;
  }
  return chain;
}

void stationary_ages(const double *hazard, const double *stay, int order,
                     double *prob) {
  /* Times the last hazard, which may be far too small to divide by. */
  double alive = 1, total = 0;
  for (int j = 0; j < order; j++) {
    total += prob[j] = alive * hazard[order];
    alive *= stay[j];
  }
  total += prob[order] = alive;
  for (int j = 0; j <= order; j++)
    prob[j] /= total;
}

void chain_equilibrium(const age_chain *chain, int t, double eta, shifted *at,
                       double *share) {
  const int p = chain->order;
  hazards_given_eta(hazard_at(chain, t), p + 1, eta, at);
  if (!is_open(chain)) {
    stationary_ages(at->hazard, at->stay, p, share);
    return;
  }
  /* As many units leave the oldest class for good as arrive. */
  double mean = arrivals_at(chain, t) * at->odds;
  share[p] = 0;
  for (int j = p - 1; j >= 0; j--)
    share[j] = mean /= at->stay[j];
}

double chain_mean_count(const age_chain *chain, int t, const double *units,
                        double eta, double *variance) {
  const double *hazard = hazard_at(chain, t), odds = odds_of(eta);
  double mean = arrivals_at(chain, t) * odds;
  *variance =
      mean + (chain->dispersion ? chain->dispersion[t] * mean * mean : 0);
  for (int j = 0; j <= chain->order; j++) {
    const double renew = hazard[j] * odds, scale = 1 / (1 - hazard[j] + renew);
    mean += units[j] * renew * scale;
    *variance += units[j] * renew * scale * (1 - hazard[j]) * scale;
  }
  return mean;
}
