from . import density as density

version: str
max_paths: int
max_threads: int

def instruction_set() -> str: ...

class Estimate:
    value: float
    standard_error: float
    degrees_of_freedom: float
