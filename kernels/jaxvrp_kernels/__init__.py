"""Pure JAX kernels of jaxvrp. They work on arrays alone: no files, no clock, no host model."""
