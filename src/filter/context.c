/* Makes a context, and gives its steps their shifted hazards. */
#include "filter/context.h"

struct hazard_cache {
  shifted latest;
  equilibrium newcomers;
  int newcomers_time; /* 0 for none, as no unit joins at time 0 */
  node_cache nodes;
};

context *context_new(const age_chain *chain, double budget) {
  context *cx = (context *)scratch(1, sizeof(context));
  arena *memory = (arena *)scratch(8, sizeof(arena));
  cx->chain = chain;
  cx->order = chain->order;
  cx->size = size_at(chain, 0);
  cx->work = (work_meter *)scratch(1, sizeof(work_meter));
  cx->work->budget = cx->work->allowed = budget;
  cx->error = (truncation_error *)scratch(1, sizeof(truncation_error));
  cx->memory = (memory_arenas){memory,     memory + 1, memory + 2, memory + 3,
                               memory + 4, memory + 5, memory + 6};
  cx->caches = (filter_caches *)scratch(1, sizeof(filter_caches));
  struct hazard_cache *cache = cx->caches->hazards =
      (struct hazard_cache *)scratch(1, sizeof *cache);
  cache->latest = shifted_new(cx->order + 1);
  cache->newcomers.at = shifted_new(cx->order + 1);
  cache->newcomers.share = scratch_doubles(cx->order + 1);
  return cx;
}

static shifted hazards_new(const context *cx) {
  return (shifted){0, 1, class_doubles(cx), class_doubles(cx),
                   class_doubles(cx)};
}

shifted hazards_under(const context *cx, double eta) {
  shifted at = hazards_new(cx);
  hazards_given_eta(hazard_at(cx->chain, cx->t), cx->order + 1, eta, &at);
  return at;
}

const shifted *latest_hazards(const context *cx, double eta) {
  shifted *at = &cx->caches->hazards->latest;
  if (at->eta != eta || cx->chain->phases > 1)
    hazards_given_eta(hazard_at(cx->chain, cx->t), cx->order + 1, eta, at);
  return at;
}

node_cache *shock_nodes_of(const context *cx) {
  node_cache *nodes = &cx->caches->hazards->nodes;
  if (!nodes->slot)
    *nodes = node_cache_new(cx->chain->hazard, cx->order + 1);
  return nodes;
}

equilibrium equilibrium_at(const context *cx, int t, double eta) {
  equilibrium x = {hazards_new(cx), class_doubles(cx)};
  chain_equilibrium(cx->chain, t, eta, &x.at, x.share);
  return x;
}

const equilibrium *newcomers(const context *cx) {
  struct hazard_cache *cache = cx->caches->hazards;
  if (cache->newcomers_time != cx->t)
    chain_equilibrium(cx->chain, cx->t, eta_at(cx->chain, cx->t),
                      &cache->newcomers.at, cache->newcomers.share);
  cache->newcomers_time = cx->t;
  return &cache->newcomers;
}
