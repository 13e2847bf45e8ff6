"""The loss under one factor, by convolution given that factor. Nothing is simulated."""
