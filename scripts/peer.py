"""Solves an MPS or LP file with HiGHS or SCIP, and prints the outcome as JSON."""

import argparse
import json
import math
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import highspy
import pyscipopt


@dataclass
class Outcome:
    """What a solver reached. A number that it does not have is None."""

    optimal: bool
    objective: float | None
    bound: float | None
    seconds: float


def finite(value: float) -> float | None:
    return value if math.isfinite(value) and abs(value) < 1e19 else None


def highs(path: Path, time_limit: float = 300.0, gap: float = 0.0) -> Outcome:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", time_limit)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("mip_abs_gap", gap)
    if solver.readModel(str(path)) == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS cannot read {path}")
    start = time.perf_counter()
    solver.run()
    seconds = time.perf_counter() - start
    info = solver.getInfo()
    optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    objective = finite(info.objective_function_value)
    return Outcome(optimal, objective, finite(info.mip_dual_bound), seconds)


def scip(path: Path, time_limit: float = 300.0, gap: float = 0.0) -> Outcome:
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParam("limits/time", time_limit)
    model.setParam("limits/absgap", gap)
    start = time.perf_counter()
    model.optimize()
    seconds = time.perf_counter() - start
    optimal = model.getStatus() in ("optimal", "gaplimit")
    return Outcome(
        optimal, finite(model.getPrimalbound()), finite(model.getDualbound()), seconds
    )


def main() -> None:
    solvers = {"highs": highs, "scip": scip}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solver", choices=solvers)
    parser.add_argument("file", type=Path)
    parser.add_argument("--time-limit", type=float, default=300.0)
    parser.add_argument("--gap", type=float, default=0.0, help="absolute")
    args = parser.parse_args()
    print(
        json.dumps(asdict(solvers[args.solver](args.file, args.time_limit, args.gap)))
    )


if __name__ == "__main__":
    main()
