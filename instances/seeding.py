"""Random streams named by what they are for, so that no draw depends on the order of work."""

import hashlib

import numpy as np


def random_stream(seed: int, *labels: object) -> np.random.Generator:
    """The generator for `labels` under `seed`. Different labels give independent streams."""
    digest = hashlib.sha256("\x1f".join(map(str, (seed, *labels))).encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "little")))
