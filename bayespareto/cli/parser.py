"""The commands and their options."""

import argparse
from typing import Any, NoReturn

from .._version import __version__
from ..errors import InputError

ROLES = {
    "value": "the lifetimes or losses; not needed where one column is numeric",
    "event": "1 where observed and 0 where right-censored; or the code for observed, as in status=2",
    "censored": "the opposite coding: 1 where right-censored",
    "lower": "in place of --value: each lies above this",
    "upper": "and up to this; an empty end is open",
    "removals": "units withdrawn at each failure; or a scheme such as '4, 0*3'",
    "truncated_below": "the row could be seen only from here up; or a number",
    "truncated_above": "the row could be seen only up to here; or a number",
    "count": "the units that each row stands for",
    "start": "in place of --value: the date or time at which each life began",
    "end": "and ended; empty where it is still running, or the last time seen if a flag is given",
    "as_of": "the day that the records end, such as 2024-06-30",
    "paid": "in place of --value: the payment, net of the deductible",
    "deductible": "losses under it were not seen; or a number",
    "limit": "a value at or over it is censored; with --paid, the most that is paid; or a number",
    "cause": "how each unit failed, and empty where censored; or the peril of each loss",
    "period": "the year, or a date, of each row",
}
FORM = (
    "sheet",
    "header_line",
    "delimiter",
    "decimal",
    "encoding",
    "skip_bad_rows",
    "keep_totals",
    "unit",
    "measure",
    "date_order",
    "layout",
    "hidden_rows",
)
_EXAMPLES = """examples:
  bayespareto data fleet.xlsx --start installed --end failed --as-of 2024-06-30
  bayespareto report example:generator_fans -o report.html
  bayespareto report example:secura --layer 5e6xs5e6 -o layer.html
  bayespareto fit example:generator_fans --family lomax --quantile 0.1
  bayespareto estimate claims.csv --value paid --above 10000 --family gpd
  bayespareto compare tests.csv --value hours --event failed"""


class _Once(argparse.Action):
    """An option that holds one value. The last is taken, and `overridden` keeps any that it replaced."""

    def __call__(self, parser: object, options: argparse.Namespace, value: Any, flag: Any = None) -> None:
        given = vars(options).setdefault("given", {})
        if given.get(self.dest, value) != value:
            vars(options).setdefault("overridden", []).append((flag, given[self.dest], value))
        given[self.dest] = value
        setattr(options, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


class _Start(_Once):
    """In `estimate`, --start names both a column of dates and where an iteration starts."""

    def __call__(self, parser: object, options: argparse.Namespace, text: Any, flag: Any = None) -> None:
        if "=" in text:
            options.start_values = [*options.start_values, text]
        else:
            super().__call__(parser, options, text, flag)


def _reading_command(commands: Any, name: str, about: str) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name, help=about, description=f"{about[0].upper()}{about[1:]}.", allow_abbrev=False
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, a workbook, Parquet, Stata, SPSS, SAS or a list of numbers; - for standard input; "
        "example:NAME for a shipped set",
    )
    data = parser.add_argument_group("data")
    for role, meaning in ROLES.items():
        option, metavar = f"--{role.replace('_', '-')}", "DATE" if role == "as_of" else "COLUMN"
        if role == "start" and name == "estimate":
            meaning += ". As NAME=VALUE, where an iteration starts; that may be repeated"
            data.add_argument(option, metavar=metavar, help=meaning, action=_Start)
            parser.set_defaults(start_values=[])
        else:
            data.add_argument(option, metavar=metavar, help=meaning)
    data.add_argument("--resolution", metavar="STEP", help="exact values were rounded to this step")
    data.add_argument("--above", metavar="U", help="keep the rows above U, as truncated there")
    data.add_argument("--unit", help="of the values, such as hours, EUR or mm; dates give days unless told")
    data.add_argument(
        "--for-cause",
        metavar="NAME",
        help="of lives: take failures of other causes as censored; of losses: keep one peril",
    )
    data.add_argument("--measure", metavar="WHICH", help="lives or losses, where the roles do not tell")
    data.add_argument(
        "--covariates",
        action="append",
        default=[],
        metavar="NAMES",
        help="columns that are known not to tell of censoring",
    )
    form = parser.add_argument_group("the file's form, where it cannot be told from the file")
    form.add_argument("--layout", metavar="NAME", help="nevada, for a warranty chart")
    form.add_argument(
        "--cover",
        type=float,
        metavar="AGE",
        help="of a chart: the age after which no returns are recorded, or inf",
    )
    form.add_argument("--date-order", metavar="ORDER", help="dmy, mdy or ymd")
    form.add_argument("--hidden-rows", metavar="WHAT", help="keep or skip a workbook's hidden rows")
    form.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    form.add_argument("--header-line", type=int, metavar="N", help="the line of the column names; 0 for none")
    form.add_argument("--delimiter", metavar="CHAR", help="the character between cells, or tab")
    form.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    form.add_argument("--encoding", metavar="NAME", help="such as cp1251")
    form.add_argument(
        "--skip-bad-rows", action="store_true", help="leave out rows that cannot be read, and say which"
    )
    form.add_argument(
        "--keep-totals", action="store_true", help="take a row that looks like a total as an observation"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the tables")
    return parser


def _command(commands: Any, name: str, about: str, family: dict[str, Any]) -> argparse.ArgumentParser:
    parser = _reading_command(commands, name, about)
    model = parser.add_argument_group("model")
    model.add_argument("--family", metavar="NAME", **family)
    model.add_argument(
        "--fixed",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a known parameter; may be repeated",
    )
    model.add_argument(
        "--formula",
        action="append",
        default=[],
        metavar="TERMS",
        help="covariates for the scale, such as 'log(kilovolts) + (1 | lot)'; or for another parameter: "
        "'alpha ~ arm'",
    )
    model.add_argument(
        "--no-compress", dest="compress", action="store_false", help="sum over every row of large data"
    )
    parser.add_argument("--seed", type=int, default=0, help="the same seed gives the same result (default 0)")
    return parser


def _sampling(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sampling")
    group.add_argument(
        "--prior",
        action="append",
        default=[],
        metavar="NAME=PRIOR",
        help="such as 'alpha=Gamma(alpha=2, beta=0.5)'; may be repeated",
    )
    group.add_argument("--engine", default="auto", help="auto, importance or nuts (default auto)")
    group.add_argument("--draws", type=int, default=4000, help="effective draws to reach (default 4000)")


def _answers(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("answers (each but --prob may be repeated)")
    group.add_argument(
        "--prob", type=float, default=0.95, help="the probability in each interval (default 0.95)"
    )
    repeated: dict[str, Any] = {"action": "append", "default": []}
    group.add_argument("--quantile", metavar="P", help="a quantile: 0.1 is the B10 life", **repeated)
    group.add_argument(
        "--setting",
        metavar="NAME=VALUE",
        help="the covariate values of the answers; new for a new group",
        **repeated,
    )
    group.add_argument("--at", metavar="X", help="the probability of exceeding X", **repeated)
    group.add_argument("--layer", metavar="ATTACHMENT,LIMIT", help="the expected loss in a layer", **repeated)
    group.add_argument(
        "--quantity", metavar="CALL", help="any other, such as 'tvar(0.99)' or mean", **repeated
    )


def _reader(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the reader's field")
    group.add_argument(
        "--kind",
        metavar="WHICH",
        help="lives, patients, losses, extremes or neutral (default: from the roles)",
    )
    group.add_argument(
        "--horizon", type=float, metavar="TIME", help="the length of a period, for the failures to come"
    )
    group.add_argument(
        "--until",
        type=float,
        metavar="AGE",
        help="count failures only up to this age, as a warranty does; for a chart it implies --cover",
    )


def _year(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a year's events (with --period, their number comes from the data)")
    group.add_argument("--years", type=float, metavar="N", help="the time in which the data's events came")
    group.add_argument("--counts", metavar="N,N,...", help="the events in each past year")
    group.add_argument("--exposure", metavar="X,X,...", help="the size of each past year")
    group.add_argument("--next-exposure", type=float, metavar="X", help="that of the year asked about")
    group.add_argument("--rate", type=float, help="a known number of events a year")
    group.add_argument("--variance", type=float, help="and its variance, if that is larger")
    group.add_argument(
        "--count-model", metavar="WHICH", help="poisson or negative_binomial (default: by a test)"
    )
    group.add_argument(
        "--return-level", type=float, action="append", default=[], metavar="YEARS", help="may be repeated"
    )
    group.add_argument("--yearly-deductible", type=float, metavar="X", help="on the year's total")
    group.add_argument("--yearly-limit", type=float, metavar="X", help="on the year's total")
    group.add_argument(
        "--reinstatements", type=int, metavar="N", help="of the layer's limit, in place of that"
    )


def build() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="bayespareto",
        description="Bayesian inference for heavy-tailed lifetimes and losses, "
        "under any censoring and truncation.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bayespareto {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    one = {"required": True, "help": "such as lomax; `bayespareto families` lists them"}
    optional = {"help": f"{one['help']}. Without one, families and thresholds are averaged"}
    several = {
        "action": "append",
        "default": [],
        "help": "a candidate; repeat it or use commas (default: a usual set)",
    }

    for_report = several | {
        "help": "such as lomax. Several are compared, and with none, families are averaged"
    }

    _reading_command(commands, "data", "show what is read from a file, before anything is fitted")

    fit = _command(commands, "fit", "sample a posterior, and print its intervals", optional)
    _sampling(fit)
    _answers(fit)
    fit.add_argument("--proposal", default="adaptive", help="of importance sampling: adaptive or gamma_power")
    fit.add_argument("--save", metavar="PATH", help="also write the posterior to a netCDF file")

    estimate = _command(commands, "estimate", "find a classical estimate, and say what kind it is", one)
    group = estimate.add_argument_group("estimation")
    group.add_argument(
        "--method",
        default="mle",
        help="mle (default), em, fixed_point, moments, percentile, least_squares, "
        "weighted_least_squares or spacing",
    )
    group.add_argument(
        "--optimizer",
        help="newton, bfgs, dfp, sr1, gradient, fletcher_reeves, polak_ribiere or hestenes_stiefel",
    )
    group.add_argument("--line-search", help="exact, armijo, goldstein, wolfe or strong_wolfe")
    group.add_argument("--max-iterations", type=int, metavar="N", help="a cap on an iteration")
    group.add_argument(
        "--estimate-bounds", metavar="WHICH", help="truncate at the sample's extremes: lower, upper or both"
    )
    group.add_argument(
        "--goodness-of-fit", action="store_true", help="add tests of fit, with bootstrap p-values"
    )

    _answers(estimate)

    compare = _command(commands, "compare", "rank families by leave-one-out prediction", several)
    compare.epilog = (
        "Here --prior and --fixed apply to each family that has the parameter, or to one: pareto.scale=1."
    )
    _sampling(compare)
    compare.add_argument("--leave-out", metavar="COLUMN", help="leave out each of its groups, not each unit")

    sensitivity = _command(commands, "sensitivity", "find whether the prior decided the answer", optional)
    _sampling(sensitivity)
    _answers(sensitivity)
    group = sensitivity.add_argument_group("other priors (default: wider, narrower and shifted ones)")
    group.add_argument(
        "--alternative",
        action="append",
        default=[],
        metavar="[LABEL:]NAME=PRIOR",
        help="another prior; repeat a label to set several parameters",
    )
    group.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="NAME.ARGUMENT=VALUES",
        help="such as alpha.sigma=0.5,1,2",
    )

    report = _command(commands, "report", "write a report with the answers, pictures and checks", for_report)
    report.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="PATH",
        help="ends in .html (default report.html), .md, .tex, .csv or .json; may be repeated",
    )
    _sampling(report)
    _answers(report)
    _reader(report)
    _year(report)

    thresholds = _reading_command(
        commands, "thresholds", "fit a tail over each of some thresholds, and weigh them"
    )
    thresholds.add_argument(
        "--threshold", action="append", default=[], metavar="U", help="may be repeated (default: 15 of them)"
    )
    thresholds.add_argument(
        "--prob", type=float, default=0.95, help="the probability in each interval (default 0.95)"
    )
    thresholds.add_argument(
        "--seed", type=int, default=0, help="the same seed gives the same result (default 0)"
    )

    study = commands.add_parser("study", help="run a simulation study", allow_abbrev=False)
    study.add_argument("spec", metavar="SPEC.toml", help="its keys are the arguments of bayespareto.study")
    study.add_argument(
        "-o", "--output", action="append", default=[], metavar="PATH", help="a .csv, .tex or .json file"
    )
    study.add_argument("--replicates", type=int, metavar="N", help="in place of the spec's own")
    study.add_argument("--seed", type=int, help="in place of the spec's own, which defaults to 0")
    study.add_argument(
        "--workers", type=int, metavar="N", help="local processes, without a scheduler (default: one a core)"
    )
    study.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    study.add_argument(
        "--checkpoint",
        metavar="PATH",
        help="keep finished work here (default: beside the spec, until the end)",
    )
    study.add_argument("--json", action="store_true", help="print one JSON object in place of the tables")

    families = commands.add_parser("families", help="list the families")
    families.add_argument("--json", action="store_true", help="print one JSON object in place of the list")
    return parser
