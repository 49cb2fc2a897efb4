"""A worker's account of the processes that its solver starts: their CPU time, their memory, and what they leave."""

import os
import sys
import time

from bench.system import machine, processes

_COUNTING_SLACK = 1.05  # the kernel's counts of resident pages are approximate
_PATIENCE_SECONDS = 1


class ChildUsage:
    """The processes of one job. Those that run already, since a plug-in's warm-up, are its helpers and may stay."""

    forks = 0  # how often this worker has copied itself

    def __init__(self) -> None:
        self._worker = os.getpid()
        self._root = os.getppid() if processes.HAS_SUBREAPERS else self._worker
        self._helpers = set(self._living())
        for helper in self._helpers:
            processes.forget_peak(helper)
        self.helper_bytes = processes.memory_bytes(self._helpers)
        self._forks_before, (_, self._peak_before) = ChildUsage.forks, _ended_children()

    def cpu_seconds(self) -> float:
        """Read a clock of the CPU time of all these processes, living or ended."""
        seconds, _ = _ended_children()
        if self._root != self._worker:
            seconds += processes.waited_cpu_seconds(self._root)
        return seconds + sum(map(processes.cpu_seconds, self._living()))

    def peak_bytes(self, idle_bytes: int) -> int:
        """Give the job's peak outside the worker, as far as the kernel has kept it. `idle_bytes` is the worker's."""
        ended = self._peak_of_ended()
        if ChildUsage.forks > self._forks_before:  # a copy's figure includes the pages that it shares with the worker
            ended -= idle_bytes
        return max(ended, processes.memory_bytes(self._living()) - self.helper_bytes, 0)

    def clear_away(self) -> bool:
        """Kill the orphans that the job left. Returns whether the worker is fit for another job.

        It is not if it has a new child, which the plug-in may count on, so that both must go together.
        Nor is it if a child has set a record of memory, which would hide the peaks of later ones.
        """
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self._root != self._worker and (orphans := self._new_children(self._root)):
            if time.monotonic() > deadline:
                return False
            processes.kill(orphans)  # their children become orphans in turn
            time.sleep(0.001)
        return not (self._new_children(self._worker) or self._peak_of_ended())

    def _living(self) -> list[int]:
        return [pid for pid in processes.descendants(self._root) if pid != self._worker]

    def _new_children(self, parent: int) -> set[int]:
        return set(processes.children(parent)) - self._helpers - {self._worker}

    def _peak_of_ended(self) -> int:
        """Give the kernel's record of the largest child, if this job set it and it is the child's own.

        The record is never reset, and a child starts with the worker's size as its peak.
        """
        _, peak = _ended_children()
        if peak > self._peak_before and (own := machine.peak_memory()) and peak > _COUNTING_SLACK * own:
            return peak
        return 0


def _ended_children() -> tuple[float, int]:
    """Give the CPU seconds of the processes that were waited for, and on Linux the peak bytes of the largest."""
    if sys.platform == "win32":
        return 0.0, 0
    import resource

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss if sys.platform == "linux" else 0


def _count_fork() -> None:
    ChildUsage.forks += 1


if sys.platform != "win32":
    os.register_at_fork(before=_count_fork)
