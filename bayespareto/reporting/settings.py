"""Covariate values, checked against the covariates that the models have."""

from collections.abc import Iterable

from ..errors import InputError, unknown
from ..laws.covariate_values import CovariateValues


def used_part(
    setting: CovariateValues | None, covariates: Iterable[str], is_from_command: bool
) -> CovariateValues | None:
    """The values without the names that no model uses.

    Those are refused, unless the values are complete and come from Python, where they may be a table's row.
    """
    if not setting:
        return None
    argument = "--setting" if is_from_command else "setting"
    known = list(dict.fromkeys(covariates))
    if not known:
        raise InputError(
            f"{argument} cannot be used: there are no covariates. Fit a formula, or leave it out."
        )
    strange = [name for name in setting if name not in known]
    if strange and (is_from_command or not setting.keys() >= set(known)):
        raise unknown("covariate", strange[0], known, f" in {argument}")
    return {name: cell for name, cell in setting.items() if name in known}
