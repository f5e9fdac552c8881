"""The kernel engine: sums of kernels on the grid or at points, in time and memory near N."""
