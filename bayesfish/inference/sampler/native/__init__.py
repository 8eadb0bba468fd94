"""Machine code for a model's density and gradient.

PyTensor's Numba backend takes from half a minute to compile one of these models, and its result cannot
be loaded without PyMC. The models need only scalars and vectors, which translate to LLVM loops in a few
seconds. Each translation is checked against PyTensor, which also runs whatever it cannot express.
"""
