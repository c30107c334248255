"""The paper's kernels in their printed form, for `kernel: elementwise` and `kernel: printed`."""
