"""How a process ended, in words. It may be a solver's program or a worker."""

import signal


def exit_cause(code: int) -> str:
    """Describe an exit code as Python gives it, in which −9 stands for signal 9."""
    return f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"
