// Moves changes between staging buffers, which cross the bus, and the resident graph.

KERNEL unpack_rows(const RowUpdate *updates, const Edge *edges, u32 count) {
  for (u32 i = grid_thread() / SUBWARP; i < count; i += grid_threads() / SUBWARP) {
    RowUpdate update = updates[i];
    u32 lane = Subwarp{}.lane();
    if (lane == 0) graph.rows[update.vertex] = update.row;
    for (u32 j = lane; j < update.row.length; j += SUBWARP) graph.edges[update.row.start + j] = edges[update.offset + j];
  }
}

KERNEL unpack_vertices(const u32 *vertices, const u8 *flags, const double *scores, const float *priors, u32 count) {
  for (u64 i = grid_thread(); i < count; i += grid_threads()) {
    u64 v = vertices[i];
    graph.flags[v] = flags[i];
    for (u32 c = 0; c < graph.width; c++) graph.scores[cell(v, c)] = scores[i * graph.width + c];
    if (!(flags[i] & HAS_PRIOR)) continue;
    for (u32 c = 0; c < graph.classes; c++) graph.priors[v * graph.classes + c] = priors[i * graph.classes + c];
  }
}

// unpack_frontier marks each vertex with its place in the whole list, from 1.
KERNEL unpack_frontier(const u32 *vertices, u32 first, u32 count) {
  for (u32 i = grid_thread(); i < count; i += grid_threads()) {
    graph.marks[vertices[i]] = first + i + 1;
    push(graph.frontier, tally().frontier, vertices[i]);
  }
}

KERNEL list_free(u32 slots) {
  for (u32 v = grid_thread(); v < slots; v += grid_threads()) {
    if (is_free(v)) push(graph.frontier, tally().frontier, v);
  }
}

KERNEL pack_moved(u32 *vertices, double *scores, u32 first, u32 count) {
  for (u64 i = grid_thread(); i < count; i += grid_threads()) {
    u32 v = vertices[i] = graph.moved[first + i];
    graph.has_moved[v] = 0;
    for (u32 c = 0; c < graph.width; c++) scores[i * graph.width + c] = graph.scores[cell(v, c)];
  }
}
