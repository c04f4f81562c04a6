"""What a report calls its agents and problems, and which of them it shows."""

from pathlib import Path

import pytest
from decision_processes import TwoShelves
from made_up_runs import DEFAULT, TINY, folder, ranks, record_of, run

from cyclic_inv_env import Problem, SharedTruck
from cyclic_inv_env.agents.report.naming import distinct_names

pytestmark = pytest.mark.usefixtures("cli")  # for its empty folder

ITEM = Problem(fixed_costs=[1], demand={"poisson": 1}, lost_sales=True, max_inventory=4)


def names_of(*problems, name="custom"):
    runs = [run("mine", 0.1, keywords=one.to_dict()) | {"problem": name} for one in problems]
    return sorted(record_of(folder("a", *runs))["problems"])


def test_a_model_without_a_name_is_called_after_its_class():
    models = [TwoShelves(), SharedTruck([ITEM, ITEM], fixed_costs=[3]), None]
    problems = [Problem(dynamics=one) for one in models]
    assert names_of(*problems) == ["SharedTruck", "TwoShelves", "custom"]


def test_namesakes_are_told_apart_by_their_parameters():
    problems = [Problem(dynamics=TwoShelves(shortage=cost)) for cost in (3, 8)]
    assert names_of(*problems) == ["TwoShelves (shortage=3)", "TwoShelves (shortage=8)"]


def test_one_class_in_two_files_is_told_apart_by_the_file():
    stored = Problem(dynamics=TwoShelves()).to_dict()
    edited = stored | {"dynamics": stored["dynamics"] | {"module": "edited"}}
    names = distinct_names([("custom", stored), ("custom 2", edited)])
    assert names == ["TwoShelves (decision_processes)", "TwoShelves (edited)"]


def test_a_file_keeps_its_name_and_unlike_namesakes_get_a_number():
    problems = Problem(dynamics=TwoShelves()), ITEM
    assert names_of(*problems, name="shop.toml") == ["shop.toml", "shop.toml (2)"]


@pytest.fixture
def results():
    agents = {"first": 0.1, "mine (lr=1)": 0.2, "mine (lr=2)": 0.3, "last": 0.4}
    runs = [
        run(agent, gap, problem) for agent, gap in agents.items() for problem in (TINY, DEFAULT)
    ]
    return folder("a", *runs[:-1])


def test_agents_and_problems_are_chosen_ordered_and_renamed(cli, results):
    flags = [
        "--agent",
        "mine (lr=2)",
        "--agent",
        "first",
        "--problem",
        "default",
        "--problem",
        TINY,
    ]
    names = ["--rename", "mine=Ours", "--rename", "first=Theirs (λ=1)", "--rename", "Tiny=Small"]
    record = cli("report", results, *flags, *names, "--json").json
    assert ranks(record) == {"Theirs (λ=1)": 1, "Ours (lr=2)": 2}
    lines = Path("report/gaps.md").read_text("utf8").splitlines()
    assert lines[0] == "| Problem | Optimum | Ours (lr=2) | Theirs (λ=1) |"
    assert [line.split(" | ")[0] for line in lines[2:4]] == ["| default", "| Small"]
    assert "Left out 2 agents that you did not choose." in record["left_out"]


def test_agents_are_ranked_together_on_the_problems_that_are_left(cli, results):
    assert ranks(cli("report", results, "--json").json)["last"] == 1
    assert ranks(cli("report", results, "--problem", "Tiny", "--json").json)["last"] == 4


def test_our_published_agents_can_be_chosen_too(cli, results):
    record = cli(
        "report", results, "--published", "--agent", "dqn", "--agent", "first", "--json"
    ).json
    assert list(dict.fromkeys(row["agent"] for row in record["summary"])) == ["dqn", "first"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--agent", "frist"], "did you mean 'first'"),
        (["--problem", "Tony"], "did you mean 'Tiny'"),
        (["--rename", "first"], "takes OLD=NEW"),
        (["--rename", "first="], "one line of text"),
        (["--rename", "first=last"], "would both be called 'last'"),
        (["--rename", "Tiny=default"], "would both be called 'default'"),
    ],
)
def test_a_wrong_name_is_refused(cli, results, flags, cause):
    assert cause in cli("report", results, *flags).err
    assert not Path("report").exists()
