"""Importance sampling and NUTS: a log-density goes in, and weighted draws come out."""
