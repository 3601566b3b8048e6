"""Every kind of fit, run again in a new process from the cache that the first run left."""

import json
import os
import stat
import sys

import pytest
from support import python

SCRIPT = """
import io, json, sys
from jweibull.cli.main import main
from jweibull.runtime import compiling
compiling.OPTIMIZATION_LEVELS.update(dict.fromkeys(compiling.Purpose, 0))
if sys.argv[2] == "again":
    compiling._compile = None
for text, flags in json.loads(sys.argv[1]):
    sys.stdin = io.TextIOWrapper(io.BytesIO(text.encode()))
    main(["fit", "-", *flags], standalone_mode=False)
"""
HOURS = [12, 19, 25, 33, 41, 48, 55, 67, 74, 88, 93, 99]
UNITS = "".join(f"{t},{int(i % 5 != 2)},{i % 3 + 1},{t // 3}\n" for i, t in enumerate(HOURS))
WIDE = ",".join(["hours", *"abcdefghi"]) + "".join(
    "\n" + ",".join(map(str, [3 + 7 * row % 23, *(int(row % 10 == k) for k in range(9))]))
    for row in range(30)
)
INSPECTED = "lower,upper,count\n0,10,2\n10,20,5\n20,40,6\n40,,4\n"


def units(*flags):
    return "hours,failed,load,age\n" + UNITS, ["--time", "hours", "--status", "failed", *flags]


KINDS = [
    # So many coefficients that their matrices go to LAPACK, which a new process has not set up.
    (WIDE, ["--time", "hours", *(word for name in "abcdefghi" for word in ("--covariate", name))]),
    units("--covariate", "load", "--at", "load=1", "--ignore", "age"),
    units("--group", "load", "--ignore", "age"),
    units("--entry", "age", "--ignore", "load", "--family", "lognormal"),
    (INSPECTED, []),
    ("hours\n3\n5\n9\n20\n", []),
]


@pytest.mark.slow
def test_a_second_run_prints_the_same_without_compiling_and_a_damaged_cache_is_rebuilt(tmp_path):
    environment = os.environ | dict.fromkeys(["XDG_CACHE_HOME", "LOCALAPPDATA"], str(tmp_path))

    def printed(kinds, run):
        return python("-c", SCRIPT, json.dumps(kinds), run, env=environment)

    first, folder = printed(KINDS, "first"), tmp_path / "jweibull"
    assert first.count("log-likelihood") == len(KINDS)
    assert printed(KINDS, "again") == first
    assert sys.platform == "win32" or stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert list(folder.iterdir())
    for path in folder.iterdir():
        path.write_bytes(b"damaged")
    rebuilt = printed(KINDS[-1:], "first")
    assert "log-likelihood" in rebuilt
    assert first.endswith(rebuilt)
