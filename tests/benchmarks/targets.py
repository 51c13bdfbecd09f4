"""What `auto` should reach on a case, and where a run falls short of it."""

from dataclasses import dataclass

REACHED = ("optimal", "within_gap")
MB_PER_GB = 1024


@dataclass(frozen=True)
class Target:
    seconds: float | None = None
    gb: float | None = None
    any_gap: bool = False  # a plan is enough
    above_best_known: float = 0.002
    # At most `times` the time of the case `beside` in the same run, and `more_s`.
    beside: str | None = None
    times: float = 1.0
    more_s: float = 0.0

    def most_seconds(self, seconds_by_case):
        limits = [self.seconds] if self.seconds else []
        if self.beside in seconds_by_case:
            limits.append(self.times * seconds_by_case[self.beside] + self.more_s)
        return min(limits, default=None)


def misses(run, target):
    """The run has its `target_s`, and `above_best_known` as a share."""
    if run["total_cost"] is None:
        return ["plan"]
    is_missed = {
        "gap": run["status"] not in REACHED and not target.any_gap,
        "time": run["target_s"] and run["seconds"] > run["target_s"],
        "memory": target.gb and run["peak_mb"] > target.gb * MB_PER_GB,
        "cost": (run["above_best_known"] or 0.0) > target.above_best_known,
    }
    return [what for what, missed in is_missed.items() if missed]
