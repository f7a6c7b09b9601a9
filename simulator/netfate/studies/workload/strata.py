"""Choosing the strata of a job: the kinds of incident that too few plain runs would meet while the job runs.

| stratum | what is forced |
|---|---|
| servers | a failure of a server, of a part or of all its spares, or a strike that hits it |
| takeovers | two servers down at once, and all the servers |
| crews | a failure of a server while all its crews are busy |
| network | a failure, or a cut set, that can hold up a batch |
| control | a failure on the path of a batch while a plane has no controller |

All of this rests on rough means. A poor guess here never biases an estimate. But an incident that is wrongly taken to
be frequent is met only by chance, so incidents are counted only where they matter.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from netfate.rare.forcing import MAX_STARTING_DOWN
from netfate.rare.patterns import Pattern, Stratum, Window
from netfate.rare.processes import Processes
from netfate.rare.sampler import Sampler
from netfate.studies.workload.chains import Chain, ChainMaker, by_group
from netfate.studies.workload.context import RunContext
from netfate.studies.workload.exposure import Exposure
from netfate.studies.workload.risks import Risks
from netfate.studies.workload.server_chains import ServerChains
from netfate.studies.workload.threats import failures_in, joint_model
from netfate.studies.workload.unforced import JobSampling
from netfate.units import ticks

_FAILURES_IN_SLICE, _MAX_SLICES = 4, 100


def job_sampling(context: RunContext, models: Sequence[Risks], exposure: Exposure, has_time_limit: bool) -> JobSampling:
    """Return the sampling of a job under its failure models, of which the first is the scenario's."""
    processes = Processes(joint_model(context, models), context.horizon)
    maker = ChainMaker(processes, exposure)
    of_servers = ServerChains(context, models, maker)
    kinds = {
        "servers": (2, [chain for group in by_group(of_servers.servers()) for chain in group]),
        "takeovers": (1, maker.rare(of_servers.takeovers())),
        "crews": (1, maker.rare(of_servers.crews())),
    }
    is_searched, longest_repair = True, 0.0
    if context.has_waits:
        from netfate.studies.workload.network_chains import NetworkChains

        of_network = NetworkChains(context, models[0], maker)
        kinds |= {"network": (2, of_network.network), "control": (2, of_network.control)}
        is_searched, longest_repair = of_network.is_searched, of_network.longest_repair
    strata = [_stratum(name, samples, chains, processes) for name, (samples, chains) in kinds.items() if chains]
    if processes.faults.steady and not processes.faults.warmup:
        for chain in (chain for _, chains in kinds.values() for chain in chains if chain.carried_in):
            if sum(not processes.is_static[pool.processes[0]] for pool in chain.pools) > MAX_STARTING_DOWN:
                incident = f"A start with more than {MAX_STARTING_DOWN} failures in progress"
                maker.leave_out(incident, chain.expected / len(chain.pools), chain.loss / len(chain.pools))
    if has_time_limit and context.job.workload.checkpoint:
        of_servers.favour_repeated_failures()
    return JobSampling(
        Sampler(processes, context.model.seed, strata) if strata else None,
        () if is_searched else ("flows",),
        unforced=tuple(maker.unforced),
        unsearched_delay=longest_repair,
    )


def _stratum(name: str, samples: int, chains: Sequence[Chain], processes: Processes) -> Stratum:
    """Spread half the samples evenly over the groups, and the other half in proportion to the expected losses."""
    groups, total = by_group(chains), sum(chain.expected * chain.loss for chain in chains) or 1
    patterns, shares = [], []
    for group in groups:
        count = sum(chain.expected for chain in group)
        for chain in group:
            share = chain.expected / count / len(groups) + chain.expected * chain.loss / total
            for pattern, part in _patterns(chain, processes):
                patterns.append(pattern)
                shares.append(share * part)
    return Stratum(name, samples, patterns, np.array(shares) / sum(shares))


def _patterns(chain: Chain, processes: Processes) -> Iterator[tuple[Pattern, float]]:
    """Yield the patterns of a chain, each with its share.

    A failure is carried into a window only if its own repair lasts so long. One that waits for a crew can begin much
    earlier, so there are also windows that reach back into the warmup.
    """
    members = np.concatenate([pool.processes for pool in chain.pools])
    wait = max((load.typical_wait for load in processes.crew_loads if np.isin(members, load.users).any()), default=0)
    start, end = max(chain.windows, key=lambda pair: pair[1])[0]
    reaches_back = bool(chain.carried_in and wait and start)
    is_single = len(chain.pools) == 1 and not chain.carried_in
    for window, share in chain.windows:
        windows = _slices(window, failures_in(processes, int(members[0]), window)) if is_single else (window,)
        yield Pattern(chain.pools, windows, chain.carried_in), share * (0.4 if reaches_back else 1)
    for factor, share in ((1, 0.3), (3, 0.2), (10, 0.1)) if reaches_back else ():
        window = (max(start - ticks(factor * wait), 0), end)
        yield Pattern(chain.pools, (window,), processes.is_static[members[0]].item()), share


def _slices(window: Window, failures: float) -> tuple[Window, ...]:
    """Cut up a window in which a process fails often. The work for a weight grows with the square of those failures."""
    count = max(min(int(failures / _FAILURES_IN_SLICE), _MAX_SLICES, window[1] - window[0]), 1)
    return tuple(pairwise(window[0] + (window[1] - window[0]) * index // count for index in range(count + 1)))
