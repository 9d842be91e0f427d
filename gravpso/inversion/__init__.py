"""Problems, methods, runs, estimates, uncertainty and results."""
