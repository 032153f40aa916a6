// The step that all solvers share. internal/solve/backend states the mathematics.

__device__ inline Tally &tally() { return graph.status->tally; }
__device__ inline u64 cell(u32 v, u32 column) { return static_cast<u64>(v) * graph.width + column; }
__device__ inline bool is_free(u32 v) { return graph.flags[v] & FREE; }
__device__ inline bool has_prior(u32 v) { return graph.flags[v] & HAS_PRIOR; }
__device__ inline bool is_walk(u32 column) { return column == graph.classes; }

__device__ inline double prior(u32 v, u32 column) {
  return graph.priors[static_cast<u64>(v) * graph.classes + column];
}

// edge_weight is the weight of u's edges, or 1 if it has none.
__device__ inline double edge_weight(u32 u) { return graph.rows[u].length > 0 ? graph.rows[u].weight : 1; }

// diagonal is what multiplies u's residual to make the system symmetric.
__device__ inline double diagonal(u32 u) {
  return has_prior(u) && graph.rows[u].length > 0 ? graph.rows[u].weight * (1 + graph.pull) : edge_weight(u);
}

// target is the value at which u would agree with its neighbours and its prior.
template <class Team>
__device__ inline double target(Team team, u32 u, u32 column) {
  double sum = 0;
  for_each_edge(team, u, [&](Edge edge) { sum += edge.weight * graph.scores[cell(edge.to, column)]; });
  double value = team.sum(sum) / diagonal(u);
  if (is_walk(column)) return value + 1;
  if (!has_prior(u)) return value;
  return graph.rows[u].length > 0 ? value + prior(u, column) * graph.pull / (1 + graph.pull) : prior(u, column);
}

// note_moved puts v among the vertices whose scores go back to the host. One thread at a time may own v.
__device__ inline void note_moved(u32 v) {
  if (graph.has_moved[v]) return;
  graph.has_moved[v] = 1;
  graph.moved[atomicAdd(&graph.status->moved, 1u)] = v;
}
