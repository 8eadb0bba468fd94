"""The coordinates in which NUTS moves through a production model.

Each is a smooth one-to-one map onto the model's variables, with its Jacobian, so it changes how fast the
posterior is explored and never the posterior. Both build on `shared`.
"""
