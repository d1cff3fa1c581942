"""The packages. pyproject.toml cannot both find them and put `examples/` inside one."""

from setuptools import find_packages, setup

found = find_packages(include=["modelspec*", "codegen*", "validation*", "vaforge*"])
setup(packages=[*found, "vaforge.examples"], package_dir={"vaforge.examples": "examples"})
