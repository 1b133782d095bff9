"""The former interface of `FailureModes`, until the zones' sampler has moved to the new one."""

from tailzone.estimators.sampling.modes.failure_modes import FailureModes


class Ledger(FailureModes):
    modes = property(lambda self: self._modes, lambda self, modes: setattr(self, "_modes", modes))
    chain_fits = property(lambda self: self._chain_fits, lambda self, fits: setattr(self, "_chain_fits", fits))
    exhausted = property(lambda self: self.progress.is_exhausted)
    pending = FailureModes.unexplained
