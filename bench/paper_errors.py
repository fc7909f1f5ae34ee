"""The default estimator's relative errors on the paper's cases, beside those that it prints."""

from collections import defaultdict

from coarea._paper.greeks import PAPER_PATHS, greek_cells
from timing import markdown

MODELS = {"BlackScholes": "Black–Scholes", "FengLiuVarianceGamma": "Feng–Liu"}
CONTRACTS = {"Digital": "digital", "AsianDigital": "Asian digital", "Barrier": "barrier"}
ESTIMATORS = {"cov": "paper", "auto, random": "`auto`, random", "default": "default"}
GREEKS = ("delta", "vega", "theta_maturity", "gamma")


def cell(errors: list[float]) -> str:
    if max(errors) < 1e-8:
        return "exact"
    return " / ".join(
        f"{float(f'{error:.3g}' if error > 9 else f'{error:.2g}'):g}" for error in errors
    )


def main() -> None:
    errors: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for found in greek_cells(PAPER_PATHS, seed=1):
        if found.method in ESTIMATORS:
            case = f"{MODELS[found.model]} {CONTRACTS[found.contract]}"
            error = found.recomputed if found.printed is None else found.printed
            errors[case, ESTIMATORS[found.method]][found.greek].append(error)
    rows = [[*key, *(cell(by_greek[g]) for g in GREEKS)] for key, by_greek in errors.items()]
    print(markdown([["case", "estimator", *GREEKS], *rows]))


if __name__ == "__main__":
    main()
