"""The weather of one site over a horizon."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from islandplan.system.horizon import Series
from islandplan.system.plants import IRRADIANCES, Site
from islandplan.weather.steps import HOUR_S, rebin

if TYPE_CHECKING:
    from islandplan.weather.sun import Sun


@dataclass(frozen=True, eq=False)
class Weather:
    site: Site
    edges: Series  # of the steps, in seconds since 1970
    series: Mapping[str, Series]  # by variable

    @cached_property
    def sun(self) -> Sun:
        from islandplan.weather import sun

        return sun.during(self.edges, self.site)

    @cached_property
    def in_short_steps(self) -> Weather:
        """In steps of an hour at most: the sun moves too far in a longer one."""
        from islandplan.weather.sun import Daylight

        parts = int(np.ceil((self.edges[1] - self.edges[0]) / HOUR_S))
        if parts == 1 or self.site.latitude_deg is None:
            return self
        edges = np.linspace(self.edges[0], self.edges[-1], parts * (len(self.edges) - 1) + 1)
        daylight = Daylight(edges[0], edges[-1], self.site)
        series = {
            name: daylight.rebin(name, values, self.edges, edges)
            if name in IRRADIANCES
            else rebin(values, self.edges, edges)
            for name, values in self.series.items()
        }
        return Weather(self.site, edges, series)
