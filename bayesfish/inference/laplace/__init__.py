"""Laplace's approximation for a model whose states depend only on those of the last few years.

It needs nothing but the gradient of the log density. Higher derivatives are differences of gradients, and as the
Hessian is banded, their number does not grow with the years.
"""
