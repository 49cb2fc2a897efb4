"""A solver plug-in that misbehaves on request. The `faulty` fixture registers it through an entry point."""

import ctypes
import multiprocessing
import os
import signal
import subprocess
import time
import traceback
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench import Solution
from bench.solvers.highs import Highs


class Faulty:
    def version(self):
        return os.environ.get("FAULTY_VERSION", "1")

    def algorithms(self):
        return (
            "hang",
            "crash",
            "hog",
            "refused",
            "raise",
            "lie",
            "deny",
            "gated",
            "delegate",
            "shell",
            "fork",
            "abandon",
        )

    def licence(self):
        return "none needed"

    def solve(self, lp, options):
        honest = Highs().solve(lp, replace(options, algorithm=None))
        folder = Path(os.environ["FAULTY_FOLDER"])
        if lp.size.columns == 1:  # the trial of the options
            return honest
        within = os.environ.get("FAULTY_WITHIN")  # the function to whose solves the fault is confined
        if within and not any(frame.f_code.co_name == within for frame, _ in traceback.walk_stack(None)):
            return honest
        (folder / f"{os.getpid()}.pid").touch()
        match options.algorithm:
            case "hang":  # in C, holding the interpreter lock, and deaf to polite signals
                signal.signal(signal.SIGTERM, signal.SIG_IGN)
                while True:
                    ctypes.PyDLL(None).sleep(600)
            case "crash":
                print("last words", flush=True)
                os.kill(os.getpid(), signal.SIGSEGV)
            case "hog":
                held = np.ones(50_000_000)
                time.sleep(600)
                return held
            case "refused":
                raise MemoryError
            case "raise":
                raise RuntimeError("out of ideas")
            case "lie":
                return replace(honest, primal=honest.primal * 0.9)
            case "deny":
                return Solution("infeasible", message="trust me")
            case "delegate":  # no fault: some solvers run in a process of their own
                child = multiprocessing.get_context("spawn").Process(target=os.getpid)
                child.start()
                child.join()
            case "shell":  # runs the test's script
                subprocess.run(["sh", "script.sh"], cwd=folder, check=True)
            case "fork":  # copies that share all their pages
                copies = [multiprocessing.get_context("fork").Process(target=time.sleep, args=[0.2]) for _ in range(4)]
                for copy in copies:
                    copy.start()
                for copy in copies:
                    copy.join()
            case "abandon":
                (folder / "left").write_text(str(os.posix_spawnp("sleep", ["sleep", "600"], os.environ)))
            case "gated":
                while not (folder / "open").exists():
                    time.sleep(0.02)
        return honest
