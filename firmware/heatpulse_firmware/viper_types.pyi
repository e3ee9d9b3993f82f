"""Viper's pointer types, which are built into its compiler, as a type checker should see them."""

from typing import Any, TypeAlias

ptr8: TypeAlias = Any
ptr32: TypeAlias = Any
