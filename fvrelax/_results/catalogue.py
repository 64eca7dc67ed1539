"""The named problems, which list themselves here, so that files and plots can refer to them."""

from collections.abc import Callable
from typing import Any

BY_NAME: dict[str, Callable[..., Any]] = {}  # each returns a `Problem`
