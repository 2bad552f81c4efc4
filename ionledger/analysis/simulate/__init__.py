"""A seeded spike-in study with a known truth. It is no pass: it returns tables for `study` to write out."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ionledger.analysis.simulate.scenario import Scenario
from ionledger.schema.progress import Progress, no_progress

if TYPE_CHECKING:
    from ionledger.analysis.simulate.simulation import Simulation

__all__ = ["Scenario", "simulate"]


def simulate(scenario: Scenario, progress: Progress = no_progress) -> Simulation:
    """The study's proteins, design and settings. Its `runs()` then makes the runs, one at a time."""
    from ionledger.analysis.simulate.simulation import Simulation

    return Simulation(scenario, progress)
