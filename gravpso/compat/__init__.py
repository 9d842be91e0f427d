"""The interfaces of other packages, running on our kernels."""
