"""Bodies, the fault, basins, density laws and the regional."""
