"""The kinds of problem. `routes.py` picks among them."""
