"""Every example in the library's docstrings runs."""

import doctest
import importlib
import pkgutil

import geoidkit.algorithms
import geoidkit.formats


def test_examples_run():
    results = [
        doctest.testmod(importlib.import_module(module.name))
        for package in (geoidkit.algorithms, geoidkit.formats)
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0
