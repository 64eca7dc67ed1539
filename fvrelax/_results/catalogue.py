"""What the layers above list here, so that solutions, files and plots can refer to it."""

from collections.abc import Callable
from typing import Any

BY_NAME: dict[str, Callable[..., Any]] = {}  # the named problems
SERVICES: dict[str, Callable[..., Any]] = {}  # methods of a `Solution` that take steps
