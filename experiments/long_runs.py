"""Kills and resumes, two processes against one, and memory over a long run. Linux only."""

import json
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import jaxvrp
from experiments import common
from instances.generate import vrplib


def kills(file: Path, out: Path, given: Any) -> None:
    subprocess.run(
        common.command(file, out, "--iterations", 1), check=True, stdout=subprocess.DEVNULL
    )
    before, kept = jaxvrp.load(out), 0
    for delay in np.random.default_rng(given.seed).uniform(1, 7, 20):
        with subprocess.Popen(common.command(file, out, "--resume", "--time", 600)) as process:
            time.sleep(delay)
            resumed = process.poll() is None
            process.kill()
        after = jaxvrp.load(out)
        kept, before = (
            kept + (resumed and jaxvrp.compare([after, before])[0]["coverage"] == 1),
            after,
        )
    print(f"{kept} of 20 resumes ran and lost no saved plan; {before.info['rounds']} rounds in all")


def processes(file: Path, out: Path, given: Any) -> None:
    def speed(count: int, seconds: float) -> float:
        running = []
        for number in range(count):
            cluster = [
                "--coordinator",
                "127.0.0.1:29517",
                "--processes",
                count,
                "--process-id",
                number,
            ] * (count > 1)
            words = common.command(file, out, "--devices", 1, "--time", seconds, *cluster)
            running.append(subprocess.Popen(words, stdout=subprocess.DEVNULL))
            os.sched_setaffinity(running[-1].pid, {sorted(os.sched_getaffinity(0))[number]})
        if any(process.wait() for process in running):
            raise SystemExit("A process failed.")
        effort = json.loads((out / "front.json").read_text())["effort"]
        return effort["steps"] / effort["round_seconds"]

    one, two = (
        [speed(count, seconds) for seconds in (1, given.time or 30)][-1] for count in (1, 2)
    )
    print(
        f"One process: {one:.0f} steps a second. Two: {two:.0f}, or {two / one:.2f} times as many"
    )


def memory(file: Path, out: Path, given: Any) -> None:
    seconds = given.time or 1200
    with subprocess.Popen(
        common.command(file, out, "--devices", 1, "--time", seconds + 5), stdout=subprocess.DEVNULL
    ) as process:
        for tenth in range(1, 11):
            time.sleep(seconds / 10)
            resident = re.findall(
                r"VmRSS:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()
            )
            print(f"{tenth * seconds / 10:.0f} s: {int(resident[0]) // 1024} MiB", flush=True)
    effort = json.loads((out / "front.json").read_text())["effort"]
    print(
        "Outside the rounds, saves included: "
        f"{100 - 100 * (effort['round_seconds'] + effort['compile_seconds']) / (seconds + 5):.1f}%"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (kills, processes, memory)}
    parser = common.parser(__doc__, 0)
    parser.add_argument("part", choices=parts)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (instance := Path(folder) / "generated.vrp").write_text(vrplib(200, arguments.seed))
        parts[arguments.part](instance, Path(folder) / "front", arguments)
