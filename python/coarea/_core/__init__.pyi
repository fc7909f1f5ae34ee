from . import contracts as contracts
from . import density as density
from . import greeks as greeks
from . import models as models

version: str
max_paths: int
max_threads: int

def instruction_set() -> str: ...
def resolve_threads(requested: int, /) -> int: ...

class Estimate:
    value: float
    standard_error: float
    degrees_of_freedom: float
