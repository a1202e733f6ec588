"""Time laws, systems, state graphs, results, errors and files: all that the engines have in common."""

from .changes import numeric_values, with_values
from .documents import from_document, load, to_document
from .errors import Declined, InputError
from .graph import TIE, Activity, Dynamics, Event, State, StateGraph, TooManyStates, Transition
from .laws import Law
from .results import MEASURES, Densities, Estimate, Result, Transient
from .settings import Settings
from .systems import Graph, Maintenance, Model, Pair, Plant, Priority, Weather

__all__ = [
    "MEASURES",
    "TIE",
    "Activity",
    "Declined",
    "Densities",
    "Dynamics",
    "Estimate",
    "Event",
    "Graph",
    "InputError",
    "Law",
    "Maintenance",
    "Model",
    "Pair",
    "Plant",
    "Priority",
    "Result",
    "Settings",
    "State",
    "StateGraph",
    "TooManyStates",
    "Transient",
    "Transition",
    "Weather",
    "from_document",
    "load",
    "numeric_values",
    "to_document",
    "with_values",
]
