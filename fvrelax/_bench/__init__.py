"""`fvrelax bench`: what a step costs on this machine, and where the time goes."""

from .cases import CASES
from .measuring import run_bench
from .report import PARTS

__all__ = ["CASES", "PARTS", "run_bench"]
