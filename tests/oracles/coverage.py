"""How often 95% intervals hold the truth."""

import numpy as np

from oracles.agreement import run_quietly

LOWEST, HIGHEST = 0.92, 0.98


def _shares(model, contract, known, seeds, options):
    truth = np.array([np.ravel(value)[0] for value, _, _ in known.values()])
    covered = []
    for seed in seeds:
        result = run_quietly(model, contract, which=list(known), seed=seed, **options)
        ends = [[np.ravel(end)[0] for end in result[name].interval(0.95)] for name in known]
        low, high = np.transpose(ends)
        covered.append((low <= truth) & (truth <= high))
    return dict(zip(known, np.mean(covered, axis=0).tolist(), strict=True))


def coverage(model, contract, known, seeds=400, **options):
    """Each Greek's share of the seeds, and the Greeks whose share is not from 92% to 98%.

    Of several assets it takes the first.
    A perfect interval falls outside that range once in 150 studies of 400 seeds, so a miss counts
    if four times as many other seeds miss too.
    """
    shares = _shares(model, contract, known, range(seeds), options)
    suspects = [name for name, share in shares.items() if not LOWEST <= share <= HIGHEST]
    if not suspects:
        return shares, {}
    again = _shares(model, contract, known, range(seeds, 5 * seeds), options)
    return shares, {name: again[name] for name in suspects if not LOWEST <= again[name] <= HIGHEST}
