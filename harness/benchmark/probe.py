"""Time ``joint`` on a pickled problem. A script, so that any version of phaseid can run it."""

import json
import pickle
import sys
from pathlib import Path
from time import perf_counter

from threadpoolctl import threadpool_limits

from harness.estimators.joint import Joint

_REPEATS, _REPEAT_FOR_SECONDS = 9, 3.0


def main(path: str) -> None:
    with Path(path).open("rb") as file:
        problem, truth = pickle.load(file)
    times: list[float] = []
    with threadpool_limits(1):
        while len(times) < _REPEATS and sum(times) < _REPEAT_FOR_SECONDS:
            start = perf_counter()
            estimate = Joint().estimate(problem)
            times.append(perf_counter() - start)
    accuracy = float((estimate.candidates == truth).mean())
    print(json.dumps({"seconds": min(times), "accuracy": accuracy}))


if __name__ == "__main__":
    main(sys.argv[1])
