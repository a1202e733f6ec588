"""The three papers' results, recomputed and set beside what they print."""

from .auditing import audit
from .findings import Audit

__all__ = ["Audit", "audit"]
