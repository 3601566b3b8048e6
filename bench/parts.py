"""`jweibull fit --by` from a cold start, against one cold fit: `python -m bench.parts`."""

import tempfile
from pathlib import Path

import numpy as np

from bench.first_answer import cold_fit
from bench.timing import race


def written(path: Path, parts: int) -> str:
    """Parts of 8 to 59 units. A fifth are complete, a fifth Type I, and the rest field data."""
    generator, lines = np.random.default_rng(0), ["Part,Hours,Failed"]
    for part in range(parts):
        units, scale = generator.integers(8, 60), 10 ** generator.uniform(2, 4)
        lives = scale * generator.weibull(generator.uniform(0.8, 4), units)
        limits = scale * generator.uniform(0.3, 2, units)
        limits = {1: np.inf * limits, 2: np.full(units, scale)}.get(part % 5, limits)
        rows = zip(np.minimum(lives, limits), (lives <= limits).tolist(), strict=True)
        lines += [f"P{part:04d},{time:.5g},{failed:d}" for time, failed in rows]
    path.write_text("\n".join(lines))
    return str(path)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        entries = [cold_fit("one part", [written(Path(folder, "1.csv"), 1)])]
        for size in (200, 2000):
            path = written(Path(folder, f"{size}.csv"), size)
            entries.append(cold_fit(f"{size:,} parts", [path, "--by", "Part"]))
        race("Whole commands", entries, lambda *_: None, rounds=1)


if __name__ == "__main__":
    main()
