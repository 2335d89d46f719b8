"""HiGHS as a process of its own, which can be ended whatever it does.

It reads pickled problems. For each it writes ("found", values) for every better solution, and then
the status with the best values. It imports nothing of jaxvrp, so that it starts at once.
"""

import os
import pickle
import sys
from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread
from typing import Any

import highspy
import numpy as np

_OPTIONS = {"output_flag": False, "mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-8}
_STATUSES = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "infeasible",
}


def _solve(problem: dict[str, Any], reply: Callable[[str, Any], None]) -> None:
    highs, count = highspy.Highs(), len(problem["cost"])
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    columns = np.arange(count, dtype=np.int32)
    highs.addVars(count, problem["low"], problem["high"])
    highs.changeColsIntegrality(count, columns, problem["whole"])
    highs.changeColsCost(count, columns, problem["cost"])
    for low, high, variables, coefficients in problem["rows"]:
        highs.addRow(low, high, len(variables), variables, coefficients)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: reply("found", np.array(event.data_out.mip_solution))
    )
    highs.run()
    reply(_STATUSES.get(highs.getModelStatus(), "failed"), np.array(highs.getSolution().col_value))


def main() -> None:
    replies, problems = os.fdopen(os.dup(1), "wb"), SimpleQueue[dict[str, Any]]()
    os.dup2(2, 1)  # HiGHS may print

    def listen() -> None:
        try:
            while True:
                problems.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the parent is gone

    def reply(status: str, values: Any) -> None:
        pickle.dump((status, values), replies)
        replies.flush()

    Thread(target=listen, daemon=True).start()
    while True:
        _solve(problems.get(), reply)


if __name__ == "__main__":
    main()
