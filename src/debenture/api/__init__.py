"""The public functions. Each reads its input, asks the layers below, and writes the output."""
