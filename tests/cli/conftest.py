import json

import pytest

from bayespareto.cli.main import main


class Outcome:
    def __init__(self, code, out, err):
        self.code, self.out, self.err = code, out, err

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(capsys):
    def command(*arguments):
        return Outcome(main([str(argument) for argument in arguments]), *capsys.readouterr())

    return command
