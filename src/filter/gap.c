/* A step of order 1 between two grids of counts, under a latent process.
 *
 * Every latent node meets the same pairs of counts, and a linear predictor
 * multiplies a pair's probability by one factor for each of the two. So the
 * nodes share a matrix at a nearby linear predictor, and each does only a
 * product with it. */
#include "filter/gap.h"

/* Those factors stay within exp() of this, which leaves a double the room for
 * masses down to the tolerance of MOST_GAP_TIER. */
#define MOST_LOG_FACTOR 150.0
#define MOST_GAP_TIER 2

bool is_within_gap(const context *cx, const age_step *s) {
  const age_chain *chain = cx->chain;
  return s->in.counts && cx->counts && s->out.cells > 0 &&
         chain->latent_sd > 0 && chain->shock == 0 && !changes_total(cx) &&
         cx->accuracy.tier <= MOST_GAP_TIER;
}

/* The moves from one node of a grid of counts to nodes of the next. The first
 * two arrays are known on lo ... hi, and `prob` on first ... last. */
typedef struct gap_row {
  double *log_prob, *renewed; /* under the unshifted hazards */
  double *prob, eta;
  int lo, hi, first, last;
} gap_row;

/* What one latent node needs. */
typedef struct {
  const banded_source *source;
  const age_distribution *in, *out;
  shifted own, shared; /* its hazards, and those of the matrix */
  gap_row *rows;
  double *factor; /* for each cell of `out`, with its node's weight */
} gap_node;

/* The matrix's linear predictor depends on the node alone, so that a step
 * recomputed for the backward pass comes out the same. */
static gap_node gap_node_new(const context *cx, const banded_source *x,
                             const age_step *s) {
  step_cache *cache = step_cache_of(cx);
  if (!cache->gap_rows)
    cache->gap_rows = (gap_row *)arena_zeros(
        &cache->memory, (size_t)s->in.counts->n, sizeof(gap_row));
  const double eta = s->renew.mean_eta;
  const double spacing =
      fmin(exp2(floor(log2(2 * MOST_LOG_FACTOR / (x->most - x->least)))), 1);
  const double nearby = spacing * nearbyint(eta / spacing);
  const gap_node node = {x,
                         &s->renew.in,
                         &s->out,
                         hazards_under(cx, eta),
                         hazards_under(cx, nearby),
                         cache->gap_rows,
                         arena_doubles(cx->memory.node, (size_t)s->out.cells)};
  for (int i = 0, k = s->out.line->lo; i < s->out.cells; i++, k++) {
    const double count = cx->counts->count[k];
    node.factor[i] = count < x->least || count > x->most
                         ? 0
                         : (1 - cx->chain->zeros) * cx->counts->weight[k] *
                               exp((eta - nearby) * (count - x->least));
  }
  return node;
}

/* The log of what a linear predictor does to every move from `young` units, but
 * for the factor exp(eta count). */
static double log_row_factor(const context *cx, const markov_source *source,
                             double young, const shifted *at) {
  return -young * at->log_scale[0] - (cx->size - young) * at->log_scale[1] -
         source->arrivals * (at->odds - 1);
}

static void fill_move(const context *cx, const markov_source *source,
                      double young, gap_row *row, int k) {
  const transition *move =
      transition_from(cx, source, young, cx->counts->count[k]);
  row->log_prob[k] = move->log_prob;
  row->renewed[k] = move->renewed;
}

/* Makes the row hold first ... last at the matrix's linear predictor. */
static void fill_row(const context *cx, const gap_node *node, double young,
                     gap_row *row, int first, int last) {
  const markov_source *source = &node->source->whole;
  const size_t n = (size_t)cx->counts->n;
  if (!row->prob) {
    row->prob = arena_doubles(&step_cache_of(cx)->memory, 3 * n);
    row->log_prob = row->prob + n;
    row->renewed = row->log_prob + n;
    row->lo = first;
    row->hi = first - 1;
    row->eta = NAN;
  }
  while (row->lo > first)
    fill_move(cx, source, young, row, --row->lo);
  while (row->hi < last)
    fill_move(cx, source, young, row, ++row->hi);
  const double eta = node->shared.eta, *count = cx->counts->count;
  const double shared = log_row_factor(cx, source, young, &node->shared);
  if (row->eta != eta) {
    row->eta = eta;
    row->first = first;
    row->last = first - 1;
  }
  const int had = row->last - row->first;
  for (int k = row->first - 1; k >= first; row->first = k--)
    row->prob[k] = exp(row->log_prob[k] + eta * count[k] + shared);
  for (int k = row->last + 1; k <= last; row->last = k++)
    row->prob[k] = exp(row->log_prob[k] + eta * count[k] + shared);
  filter_work(cx, 80 + (last - first) + 8.0 * (row->last - row->first - had));
}

/* A cell's moves to n cells of `out` from `at`, each times `factor`. */
typedef struct {
  int at, n;
  const double *prob, *renewed;
  double factor;
} cell_moves;

static cell_moves moves_from(const context *cx, const gap_node *node, int c) {
  const banded_source *x = node->source;
  const struct markov_cell *cell = x->whole.cell + c;
  const line from = only_line(node->in), to = only_line(node->out);
  const int below = node_below(cx->counts, x->lo[c]);
  const int first =
      max_int(below + (cx->counts->count[below] < x->lo[c]), to.lo);
  const int last = min_int(node_below(cx->counts, x->hi[c]), to.lo + to.n - 1);
  if (last < first)
    return (cell_moves){0};
  gap_row *row = node->rows + from.lo + (cell->origin - from.at);
  fill_row(cx, node, cell->young, row, first, last);
  const cell_moves moves = {
      first - to.lo, last - first + 1, row->prob + first, row->renewed + first,
      exp(cell->log_mass + (node->own.eta - node->shared.eta) * x->least +
          log_row_factor(cx, &x->whole, cell->young, &node->own) -
          log_row_factor(cx, &x->whole, cell->young, &node->shared))};
  return moves;
}

void gap_forward(const context *cx, const banded_source *x, age_step *s) {
  const gap_node node = gap_node_new(cx, x, s);
  double *mass = s->out.mass;
  memset(mass, 0, sizeof(double) * (size_t)s->out.cells);
  for (int c = 0; c < x->whole.n; c++) {
    const cell_moves moves = moves_from(cx, &node, c);
    for (int i = 0; i < moves.n; i++)
      mass[moves.at + i] += moves.factor * moves.prob[i];
  }
  for (int i = 0; i < s->out.cells; i++)
    mass[i] *= node.factor[i];
  mass[0] += cx->chain->zeros;
}

void gap_backward(const context *cx, const banded_source *x, const age_step *s,
                  const double *beta_out, double *prob, markov_score *sum) {
  const gap_node node = gap_node_new(cx, x, s);
  const double *hazard = node.own.hazard;
  const double *count = cx->counts->count + s->out.line->lo;
  for (int i = 0; i < s->out.cells; i++)
    node.factor[i] *= beta_out[i];
  for (int c = 0; c < x->whole.n; c++) {
    const cell_moves moves = moves_from(cx, &node, c);
    const double young = x->whole.cell[c].young;
    double weight = 0, renewed = 0, total = 0;
    for (int i = 0; i < moves.n; i++) {
      const double term =
          moves.factor * moves.prob[i] * node.factor[moves.at + i];
      weight += term;
      renewed += term * moves.renewed[i];
      total += term * count[moves.at + i];
    }
    prob[x->whole.cell[c].origin] += weight;
    sum->prob += weight;
    sum->young += weight * young;
    sum->young_residual += renewed - weight * young * hazard[0];
    sum->old_residual += total - renewed -
                         weight * ((cx->size - young) * hazard[1] +
                                   x->whole.arrivals * node.own.odds);
  }
  sum->zero = cx->chain->zeros * beta_out[0];
}
