"""Having one module believe that it runs on another operating system."""

import sys


class _OtherSys:
    def __init__(self, platform):
        self.platform = platform

    def __getattr__(self, name):
        return getattr(sys, name)


def pretend_system(monkeypatch, module, platform):
    """Give the module of this name its own `sys.platform`. Changing the real one would mislead libraries too."""
    monkeypatch.setattr(f"{module}.sys", _OtherSys(platform))
