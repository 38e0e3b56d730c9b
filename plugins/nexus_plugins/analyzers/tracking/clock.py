"""The frames that tracking has seen, and whether they are evenly spaced."""

import math
from typing import NamedTuple

import nexus_framework as nf
from nexus_plugins.analyzers.tracking.memory import NO_TIMESTEP, Moment

_SLACK = 1e-2  # times are often stored in single precision


class Clock(NamedTuple):
    """The steps are those between the first two frames; NaN if unknown."""

    n_frames: int = 0
    has_timesteps: bool = False
    has_times: bool = False
    frame_step: int = 0
    timestep_step: float = math.nan
    time_step: float = math.nan
    is_even: bool = True
    n_atoms: int = 0
    atoms_shift: bool = False

    def after(self, before: Moment, now: Moment, n_atoms: int, has_ids: bool) -> "Clock":
        """The clock one frame later."""
        clock = self._replace(n_frames=self.n_frames + 1, n_atoms=n_atoms)
        if not self.n_frames:
            return clock._replace(
                has_timesteps=now.timestep != NO_TIMESTEP, has_times=not math.isnan(now.time)
            )
        known = NO_TIMESTEP not in (before.timestep, now.timestep)
        frames, time = now.frame - before.frame, now.time - before.time
        timesteps = float(now.timestep - before.timestep) if known else math.nan
        if self.n_frames == 1:
            clock = clock._replace(frame_step=frames, timestep_step=timesteps, time_step=time)
        if known:
            is_even = timesteps == clock.timestep_step
        elif not math.isnan(time):
            is_even = math.isclose(time, clock.time_step, rel_tol=_SLACK)
        else:
            is_even = frames == clock.frame_step
        return clock._replace(
            is_even=self.is_even and is_even,
            atoms_shift=self.atoms_shift or (not has_ids and n_atoms != self.n_atoms),
        )

    def notices(self) -> dict[str, nf.Notice]:
        """What makes the tracks doubtful."""
        found = []
        if self.atoms_shift:
            fact = (
                "the number of atoms changes and the file has no ids, so tracking, which matches "
                "atoms by their place, may take one atom for another"
            )
            found.append(nf.Notice(fact, "tracking_without_ids", advice="write the atoms' ids"))
        if not self.is_even:
            fact = (
                "the frames are not evenly spaced, so a lag in the survival curves is no one time"
            )
            advice = "choose evenly spaced {frames}"
            found.append(nf.Notice(fact, "uneven_frames", advice=advice))
        return {notice.kind: notice for notice in found}
