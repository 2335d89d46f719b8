"""The modelled steps a second of the default round on an A100. It needs the `cuda` extra."""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from experiments import common
from experiments.gpu.gpu_cost import LAUNCH_SECONDS, Loop, loops
from instances.generate import vrplib
from jaxvrp.engine.static_configs import WIDE_BUCKETS, wide_bucket

_CASES = {
    "CMT3": "cmt/CMT3.vrp",
    "CMT5": "cmt/CMT5.vrp",
    "Ghent1": "large/Ghent1.vrp",
    "R101": "formats/solomon/R101.txt",
}
_SLOW_LAUNCH = 6e-6  # seconds, as others have measured without CUDA graphs
_ROUTES = 12  # of the generated days, so that all have the same room for vehicles
# An A100 with 80 GB, under the names that XLA has for a compile target.
_A100 = {
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.1105,
    "device_memory_size": 79_050_250_240,
    "memory_bandwidth": 2_039 * 10**9,
    "l2_cache_size": 40 * 2**20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 163 * 1024,
    "shared_memory_per_core": 164 * 1024,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "cuda_compute_capability": "{ major: 8 }",
}


def a100() -> str:
    figures = " ".join(f"{name}: {value}" for name, value in _A100.items())
    return f'platform_name: "CUDA" device_description_str: "A100" gpu_device_info {{ {figures} }}'


def modelled(file: Path, *flags: Any) -> tuple[Loop, int, int]:
    """One call of the search, its chains, and the steps of each."""
    with tempfile.TemporaryDirectory() as folder:
        target, out = Path(folder, "a100.txtpb"), Path(folder, "program.txt")
        target.write_text(a100())
        printed = common.run("gpu_model", file, target, "--out", out, *flags)
        shape = json.loads(printed.splitlines()[-1])
        return loops(out.read_text())[0], shape["chains"], shape["steps"]


def speed_row(name: str) -> list[Any]:
    call, chains, steps = modelled(common.DATA / _CASES[name])
    slow = call.seconds + call.launches * (_SLOW_LAUNCH - LAUNCH_SECONDS)
    speeds = (chains * steps / seconds / 1e6 for seconds in (call.seconds, slow))
    return [
        name,
        round(call.launches / steps),
        round(call.bytes / steps / 1e6),
        *speeds,
        call.stalls,
    ]


def padding_loss() -> None:
    """Model a day of each bucket's size. Between those, the time of a step is interpolated."""

    def row(stops: int) -> list[Any]:
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "day.vrp")).write_text(
                vrplib(stops, 1, route_stops=-(-stops // _ROUTES))
            )
            call, _, steps = modelled(file, "--chains", 4096)
        return [stops, 1e6 * call.seconds / steps]

    known = np.transpose(common.table(["stops", "modelled µs a step"], map(row, WIDE_BUCKETS)))
    sizes = range(WIDE_BUCKETS[0], WIDE_BUCKETS[-1] + 1)
    exact, padded = (np.interp(each, *known) for each in (sizes, list(map(wide_bucket, sizes))))
    loss = 100 * (1 - exact / padded)
    print(
        f"\nPadding costs {loss.mean():.1f}% of the modelled speed, and {loss.max():.1f}% at most."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=_CASES, default=list(_CASES))
    parser.add_argument("--padding", action="store_true", help="what the size buckets cost instead")
    given = parser.parse_args()
    if given.padding:
        return padding_loss()
    speeds = ["modelled million steps a second", "the same at 6 µs a launch"]
    header = ["instance", "launches a step", "MB a step", *speeds, "stalls"]
    common.table(header, map(speed_row, given.cases))


if __name__ == "__main__":
    main()
