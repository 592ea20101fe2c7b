"""The algorithms that are one paper's own: a module each, named for its source.

They take a likelihood, a prior or a plain function. The estimators and the samplers call them, and
are never imported here.
"""
