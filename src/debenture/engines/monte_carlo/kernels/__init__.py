"""Compiled code that advances a block of paths: a small kernel for each part of the firm.

Every loop over lanes is free of branches and of calls, so that LLVM vectorises it. Only the
packing of the paths that default goes lane by lane.
"""
