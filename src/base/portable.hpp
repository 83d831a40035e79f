// Marks mathematics that the CPU's nodes and the CUDA kernels share.
#pragma once

#if defined(__CUDACC__)
#define DSPATCH_PORTABLE __host__ __device__
#else
#define DSPATCH_PORTABLE
#endif
