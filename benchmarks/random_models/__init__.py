"""Seeded whole models, each judged by plain arithmetic that never passes through sympy."""
