import argparse

from benchmarks.service import latency, neighbours, release, scaling, throughput
from benchmarks.service.harness import open_backend

BENCHMARKS = {
    "singles": throughput.singles,
    "batches": throughput.batches,
    "release": release.against_release,
    "neighbours": neighbours.stuck_stream,
    "costly-writes": neighbours.costliest_writes,
    "alarms": latency.alarms,
    "analysis": latency.analysis,
    "long-stream": scaling.long_stream,
    "many-streams": scaling.many_streams,
}
BACKENDS = ["sqlite", "postgresql", "postgresql+redis"]

parser = argparse.ArgumentParser(
    prog="python -m benchmarks.service",
    description="Needs Linux, wrk, and the programs of PostgreSQL and Redis.",
)
parser.add_argument("--only", nargs="+", choices=BENCHMARKS, default=list(BENCHMARKS))
parser.add_argument("--on", nargs="+", choices=BACKENDS, default=BACKENDS[:2])
arguments = parser.parse_args()
for name in arguments.on:
    print(name, flush=True)
    with open_backend(name) as backend:
        for benchmark in arguments.only:
            BENCHMARKS[benchmark](backend)
