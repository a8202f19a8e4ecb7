"""The released home of `ratewright.reference`, which stands on a higher floor and is loaded only if asked for."""

from importlib import import_module


def reference() -> str:
    return str(import_module("ratewright.reference").reference())


if __name__ == "__main__":
    print(reference())
