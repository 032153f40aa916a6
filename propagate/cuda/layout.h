// What the host and the kernels both know: the layout of the device's memory.
#pragma once

#ifdef __cplusplus
#define DEVICE(type) type *
#else
#define DEVICE(type) u64
#endif

typedef unsigned char u8;
typedef unsigned int u32;
typedef unsigned long long u64;

enum {
  BLOCK = 128,  // threads in every block; a row with more edges than this gets a block to itself
  SUBWARP = 8,  // threads that share a shorter row
  TILE = 1024,  // entries that one block sums or scans at a time
};

// A vertex's flags are one of these states, or neither, and maybe a prior.
enum { FREE = 1, GIVEN = 2, HAS_PRIOR = 4 };

typedef struct {
  u32 to;
  float weight;
} Edge;

typedef struct {
  u32 start, length;  // in Graph.edges
  double weight;      // of all its edges
} Row;

// A row on its way to the device. Its edges are at offset in the same staging buffer.
typedef struct {
  Row row;
  u32 vertex, offset;
} RowUpdate;

// A list of vertices holds the short rows at its front and the long ones at its back.
typedef struct {
  u32 short_rows, long_rows;
} ListLength;

// The progress of one operation, which starts at zero. Maxima of doubles are
// kept as bits, for integer atomics.
typedef struct {
  ListLength frontier, movers, moving;
  u64 edges;                  // of the vertices that moved
  u64 change;                 // the largest in this sweep
  u64 score, walk, longest;   // the largest residuals, and the longest walk
  u32 steps;                  // sweeps, steps or rounds
  u32 finished;               // nothing is left to do: queued kernels return at once
  u32 at_limit;
} Tally;

typedef struct {
  Tally tally;
  u64 peak;   // the longest walk written in this window
  u32 moved;  // the length of Graph.moved
} Status;

// The scalars of conjugate gradient, for one column.
typedef struct {
  double rho, alpha, beta, shift;
} Column;

typedef struct {
  DEVICE(Status) status;
  DEVICE(Edge) edges;

  // By vertex.
  DEVICE(Row) rows;
  DEVICE(u8) flags;
  DEVICE(float) priors;      // classes values each
  DEVICE(double) scores;     // width values each, as are next, residual and direction
  DEVICE(double) next;
  DEVICE(double) residual;
  DEVICE(double) direction;
  DEVICE(u32) marks;         // set while a vertex is on the frontier or fresh
  DEVICE(u32) has_moved;     // set while it is in moved

  // Lists with room for every vertex.
  DEVICE(u32) frontier;
  DEVICE(u32) movers;
  DEVICE(u32) moved;

  double pull;
  u32 capacity;  // in vertices
  u32 classes, width;
} Graph;
