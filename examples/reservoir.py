"""Plans a reservoir's monthly releases under a joint chance constraint.

Inflows are correlated and uncertain. The plan earns as much as it can while, with probability 0.9,
the level stays between its limits in every month. Fresh samples then check that.
"""

import numpy as np
from scipy.optimize import NonlinearConstraint, OptimizeResult, minimize

import coarea as ca

RELIABILITY = 0.9
START, LOWEST, HIGHEST, TURBINE = 60.0, 20.0, 100.0, 40.0
PRICE = np.array([1.3, 1.1, 0.8, 0.7, 1.0, 1.4])
MEAN_INFLOW = np.array([14.0, 20.0, 32.0, 30.0, 18.0, 12.0])
MONTHS = np.arange(len(PRICE))
SPREAD = 0.2 * MEAN_INFLOW
COVARIANCE = np.outer(SPREAD, SPREAD) * 0.5 ** np.abs(MONTHS[:, None] - MONTHS)
INFLOWS = ca.Normal(MEAN_INFLOW, COVARIANCE)


def most_inflow(release: np.ndarray) -> np.ndarray:
    """For each month, the total inflow so far that fills the reservoir."""
    return HIGHEST - START + np.cumsum(release)


def least_inflow(release: np.ndarray) -> np.ndarray:
    return LOWEST - START + np.cumsum(release)


def safety(threads: int | None = None) -> NonlinearConstraint:
    running_total = np.tri(len(MONTHS))
    return ca.chance_constraint(
        INFLOWS,
        running_total,
        most_inflow,
        RELIABILITY,
        lower=least_inflow,
        paths=8192,
        seed=1,
        threads=threads,
    )


def best_plan(safe: NonlinearConstraint) -> OptimizeResult:
    return minimize(
        lambda release: -PRICE @ release,
        MEAN_INFLOW,
        jac=lambda release: -PRICE,
        bounds=[(0, TURBINE)] * len(MONTHS),
        constraints=safe,
        method="SLSQP",
        tol=1e-4,
    )


def main() -> None:
    plan = best_plan(safety())
    print(f"releases {plan.x.round(1)} earn {-plan.fun:.1f} ({plan.message})")

    inflows = np.random.default_rng(2).multivariate_normal(MEAN_INFLOW, COVARIANCE, 500_000)
    levels = START + np.cumsum(inflows - plan.x, axis=1)
    share = np.mean(((levels >= LOWEST) & (levels <= HIGHEST)).all(axis=1))
    print(f"the level stays within its limits in {share:.2%} of {len(inflows):,} fresh samples")
    if not plan.success or abs(share - RELIABILITY) > 0.004:
        raise SystemExit("the plan does not meet its reliability")


if __name__ == "__main__":
    main()
