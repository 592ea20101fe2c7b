"""The display formats by which Stata, SPSS and SAS say that a column of numbers holds dates or durations."""

import re
from typing import NamedTuple

import numpy as np

from ..numerics.array import Array, Cells

_DAY = 86_400


class Clock(NamedTuple):
    """What a column's numbers count: steps of some `seconds` from an `epoch`. A duration has none."""

    seconds: float
    epoch: str | None = None

    def moments(self, numbers: Array) -> Cells:
        microseconds = np.round(numbers * self.seconds * 1000) * 1000
        is_date = np.abs(microseconds) < 2.0**62
        steps = np.where(is_date, microseconds, 0).astype("m8[us]")
        return np.where(is_date, np.datetime64(self.epoch, "us") + steps, np.datetime64("NaT", "us"))


class StataPeriods(NamedTuple):
    """What a Stata date counts: whole periods, of which `in_year` make a year, from `first_year` on."""

    in_year: int
    first_year: int


_SAS_DATES = (
    r"DATE|DAY|DOWNAME|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|[BE]8601DA|IS8601DA|JULDAY|JULIAN|"
    r"MONNAME|MONTH|MONYY|QTRR?|WEEK(DATE|DATX|DAY|U|V|W)|WORDDAT[EX]|YEAR|YYMON|YYWEEK[UVW]|MINGUO|NENGO|"
    r"H(EB)?DATE|PDJUL[GI]|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
)
_SAS_MOMENTS = (
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|([BE]|IS)8601(D[NTXZ]|LX)|NLDATM[A-Z]*|"
    r"[A-Z]{3}DFDT"
)
_SAS_DURATIONS = r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|([BE]|IS)8601(T[MXZ]|LZ)|NLTIME|NLTIMAP"
_WIDTH = r"\d*\.?\d*"

_CLOCKS = {
    "Stata": {
        r"%-?t?d.*": Clock(_DAY, "1960-01-01"),
        r"%-?t[cC]([Hh]{2}|MM|SS|[:._+]|s+|[AaPp]\.?[Mm])+": Clock(0.001),
        r"%-?t[cC].*": Clock(0.001, "1960-01-01"),
    },
    "SPSS": {
        rf"([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR){_WIDTH}": Clock(1, "1582-10-14"),
        rf"[DM]?TIME{_WIDTH}": Clock(1),
    },
    "SAS": {
        rf"(?i:{_SAS_DATES}){_WIDTH}": Clock(_DAY, "1960-01-01"),
        rf"(?i:{_SAS_MOMENTS}){_WIDTH}": Clock(1, "1960-01-01"),
        rf"(?i:{_SAS_DURATIONS}){_WIDTH}": Clock(1),
    },
}
_STATA_PERIODS = {
    "w": StataPeriods(52, 1960),
    "m": StataPeriods(12, 1960),
    "q": StataPeriods(4, 1960),
    "h": StataPeriods(2, 1960),
    "y": StataPeriods(1, 0),
}


def clock_of(package: str, shown: str) -> Clock | None:
    return next((clock for form, clock in _CLOCKS[package].items() if re.fullmatch(form, shown)), None)


def periods_of(shown: str) -> StataPeriods | None:
    match = re.match(r"%-?t([wmqhy])", shown)
    return _STATA_PERIODS[match[1]] if match else None
