"""How well a posterior was sampled."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Diagnostics:
    """The evidence that draws can be trusted. What an engine does not measure is None.

    Attributes
    ----------
    draws
        The draws made, after adaptation.
    ess
        Their effective number: Kish's, or for NUTS the smallest bulk one among the parameters.
    pareto_k
        The shape of the importance weights' tail. It must be 0.7 or less.
    r_hat, divergences
        For NUTS: the largest R-hat, which must be 1.01 or less, and the divergences, which must be 0.
    log_evidence_error
        The Monte Carlo standard error of `Posterior.log_evidence`.
    compressed_rows, compression_error
        Where a few rows were a surrogate for large data: their number, and the largest error in the
        log-likelihood at a few extreme draws, apart from a constant that is added back.
    problems
        What is wrong with the draws, each with its remedy. Each was issued as a warning.
    notes
        What else a reader of the result should know.
    """

    draws: int
    ess: float
    pareto_k: float | None = None
    r_hat: float | None = None
    divergences: int | None = None
    log_evidence_error: float | None = None
    compressed_rows: int | None = None
    compression_error: float | None = None
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether the draws passed every check."""
        return not self.problems

    def __str__(self) -> str:
        size = f"{self.ess:,.0f} effective draws of {self.draws:,}"
        rows = (
            f". Compressed to {self.compressed_rows:,} rows, with error {self.compression_error:.0e}"
            if self.compressed_rows
            else ""
        )
        if self.pareto_k is not None:
            return f"Importance sampling: {size}, Pareto k {self.pareto_k:.2f}{rows}"
        if self.divergences is None:
            return f"Markov chains: {size}, R-hat {self.r_hat:.3f}"
        return f"NUTS: {size}, R-hat {self.r_hat:.3f}, {self.divergences} divergences{rows}"
