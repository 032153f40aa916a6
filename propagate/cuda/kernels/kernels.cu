// The one translation unit, for the PTX and for the fake driver.
#include "../layout.h"

#define KERNEL extern "C" __global__ void __launch_bounds__(BLOCK)

extern "C" {
__constant__ Graph graph;
}

#include "teams.cuh"
#include "vertex.cuh"

#include "components.cu"
#include "conjugate.cu"
#include "frontier.cu"
#include "resident.cu"
#include "start.cu"
#include "sweep.cu"
