"""The engines that simulate: importance sampling, and plain simulation to check it."""
