"""Worker processes that outlive their sweep, so that the next is spared the two seconds that one takes to start.

They are real workers under the real supervision. One is lent again only if it ended its last job in good order, and
only where a new one would start with the same environment, working folder and import path.
"""

import os
import sys
import tempfile
import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench.runner.workers.process import JobProcess


def surroundings():
    """What a process started now would inherit."""
    environment = frozenset(item for item in os.environ.items() if item[0] != "PYTEST_CURRENT_TEST")
    return environment, Path.cwd(), tuple(sys.path), tempfile.gettempdir()


class _LentProcess(JobProcess):
    """A process that goes back to its lender when it is closed."""

    def __init__(self, give_back):
        super().__init__()
        self._give_back, self._is_busy = give_back, False

    def submit(self, job, verbose):
        self._is_busy = True
        super().submit(job, verbose)

    def outcome(self, seconds):
        if (outcome := super().outcome(seconds)) is not None:
            self._is_busy = False
        return outcome

    def is_as_good_as_new(self):
        is_used_up = self._is_busy or self.progress.is_spent or self.slowness_warning
        return not is_used_up and self.is_alive() and self.has_its_folder()

    def close(self):
        self._give_back(self)

    def end(self):
        super().close()


class SpareWorkers:
    """The idle processes, by the surroundings that they started in. `lend` stands in for `JobProcess`."""

    def __init__(self):
        self._idle = defaultdict(list)
        self._lock = threading.Lock()
        self._starter = ThreadPoolExecutor(1)  # Linux kills a worker when the thread that started it ends

    def lend(self):
        key = surroundings()
        with self._lock:
            idle = self._idle[key]
            while idle:
                if (process := idle.pop()).is_as_good_as_new():
                    return process
                process.end()

        def give_back(process):
            if process.is_as_good_as_new():
                self._idle[key].append(process)  # the list may have been cleared away since
            else:
                process.end()

        return self._starter.submit(_LentProcess, give_back).result()

    def end_all(self, but=None):
        """End the idle processes, except those of the surroundings `but`."""
        for key in set(self._idle) - {but}:
            for process in self._idle.pop(key):
                process.end()

    def close(self):
        self.end_all()
        self._starter.shutdown()
