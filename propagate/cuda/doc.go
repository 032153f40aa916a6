// Package cuda runs the solvers of package propagate on an NVIDIA GPU.
//
// It has no API. Build with -tags cuda, and propagate.Options.Device selects it.
// The graph stays in the device's memory: a window sends the rows and vertices
// that changed, and takes back the scores that moved. The kernels are embedded
// as PTX, which the driver compiles for the card at hand.
//
// This package has not run on real hardware, only on a fake driver that runs
// the kernels' source on the host. See docs/gpu.md.
package cuda
