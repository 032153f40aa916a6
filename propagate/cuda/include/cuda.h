// Lets gorgonia.org/cu compile against CUDA 13, whose header changed five calls
// that the binding wraps, and maps a sixth, cuEventElapsedTime, to a symbol that
// drivers before CUDA 12.8 lack. Every driver exports them under their old names.
// Put this folder ahead of the toolkit's on the include path.
#include_next <cuda.h>

#if CUDA_VERSION >= 13000 && !defined(DYNLP_CUDA_12_CALLS)
#define DYNLP_CUDA_12_CALLS

#undef cuCtxCreate
#undef cuMemAdvise
#undef cuMemPrefetchAsync
#undef cuGraphAddDependencies
#undef cuGraphGetEdges
#undef cuEventElapsedTime
#define cuCtxCreate cuCtxCreate_v2

#ifdef __cplusplus
extern "C" {
#endif
CUresult cuCtxCreate(CUcontext *, unsigned int, CUdevice);
CUresult cuMemAdvise(CUdeviceptr, size_t, CUmem_advise, CUdevice);
CUresult cuMemPrefetchAsync(CUdeviceptr, size_t, CUdevice, CUstream);
CUresult cuGraphAddDependencies(CUgraph, const CUgraphNode *, const CUgraphNode *, size_t);
CUresult cuGraphGetEdges(CUgraph, CUgraphNode *, CUgraphNode *, size_t *);
CUresult cuEventElapsedTime(float *, CUevent, CUevent);
#ifdef __cplusplus
}
#endif

#endif
