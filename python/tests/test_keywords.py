"""Each flag of the command line is a keyword, and each keyword reaches the library."""

import re

import pytest
from conftest import BANKS, command, write_job

import oblige
from oblige import _keywords

# The flags that are no keyword, and why.
LEFT_OUT = {
    "join": {"check": "it is the function `check`, which returns something else"},
    "job renew": {"off": "a switch takes False"},
}
# Between them, these have every option of an algorithm.
ALGORITHMS = "pagerank,bfs,risk,wcc-size,trace,triangles"
CALLS = {
    "run": (oblige.run, _keywords.RunKeywords),
    "join": (oblige.join, _keywords.JoinKeywords),
    "job init": (oblige.Job.init, _keywords.InitKeywords),
    "job renew": (oblige.Job.renew, _keywords.RenewKeywords),
    "ask": (oblige.ask, _keywords.AskKeywords),
    "collect": (oblige.collect, _keywords.CollectKeywords),
    "verify": (oblige.verify, _keywords.VerifyKeywords),
}


@pytest.mark.parametrize("subcommand", CALLS)
def test_flags_and_keywords_are_the_same(subcommand):
    function, keywords = CALLS[subcommand]
    flags = re.findall(r"^ {2,6}(?:-\w, )?--([a-z-]+)", command(f"{subcommand} --help"), re.M)
    left_out = {"help", *LEFT_OUT.get(subcommand, {})}
    assert left_out <= set(flags)
    # `--no-header` is `header=False`.
    names = {flag.removeprefix("no-").replace("-", "_") for flag in flags} - left_out
    names = {"from_" if name == "from" else name for name in names}
    assert keywords.__name__ in str(function.__annotations__)
    assert names - set(function.__annotations__) == set(keywords.__annotations__)


@pytest.mark.parametrize("subcommand", CALLS)
@pytest.mark.filterwarnings("ignore::oblige.ObligeWarning")
def test_every_keyword_reaches_the_library(subcommand):
    job = write_job(ALGORITHMS, time_unit="step", om="none")
    new = {"name": "A", "party": "north.pub", "platform": "simulated"}
    call = {
        "run": lambda given: oblige.run(ALGORITHMS, BANKS, **given),
        "join": lambda given: oblige.check(job, BANKS["north"], **given),
        "job init": lambda given: oblige.Job.init(ALGORITHMS, **new, **given),
        "job renew": lambda given: job.renew(**given),
        "ask": lambda given: oblige.ask(job, **given),
        "collect": lambda given: oblige.collect(job, **given),
        "verify": lambda given: oblige.verify(job, "none", BANKS["north"], party="north", **given),
    }[subcommand]

    def is_known(keyword):
        # Most keywords refuse this value, but for another reason.
        try:
            call({keyword: "1"})
        except oblige.UsageError as error:
            return not re.match(rf"{keyword}=.*check its spelling", str(error))
        except oblige.Error:
            pass
        return True

    unknown = [
        name for name in [*CALLS[subcommand][1].__annotations__, "sorces"] if not is_known(name)
    ]
    assert unknown == ["sorces"]
