import pytest

from ocsort_ros.errors import InputError
from ocsort_ros.evaluation.search import Range, Search
from test.support import needs

pytestmark = needs("optuna")

SPACE = {"a": Range(0, 1), "b": Range(0.01, 100, log=True, special=-1)}
START = {"a": 0.912345, "b": 50.0}


def hill(values):
    return -abs(values["a"] - 0.3) - (values["b"] != -1)


def test_the_start_is_tried_as_it_is_and_a_special_value_can_win():
    trials = Search(30).run(hill, SPACE, [START])
    assert len(trials) == 30 and (hill(START), START) in trials
    assert trials[0].values == {"a": pytest.approx(0.3, abs=0.1), "b": -1}


def test_a_resumed_study_goes_on_as_if_it_had_never_stopped(tmp_path):
    calls = []

    def counted(values):
        calls.append(values)
        return hill(values)

    for budget in (5, 14):
        resumed = Search(budget, study=tmp_path / "study").run(counted, SPACE, [START])
    assert len(calls) == 14 and resumed == Search(14).run(hill, SPACE, [START])
    assert resumed != Search(14, seed=1).run(hill, SPACE, [START])


def test_jobs_share_the_budget():
    trials = Search(5, jobs=2).run(hill, SPACE, [START])
    assert len({trial.values["a"] for trial in trials}) == 5
    assert all(trial.score == hill(trial.values) for trial in trials)


def test_a_local_search_climbs_from_its_start():
    def bowl(values):
        return -sum((value - 0.8) ** 2 for value in values.values())

    start = dict.fromkeys("abcdef", 0.95)
    trials = Search(60, local=True).run(bowl, dict.fromkeys(start, Range(0, 1)), [start])
    assert trials[0].score > bowl(start) / 4 and trials[len(trials) // 2].score > bowl(start)


def test_another_file_is_not_taken_for_a_study(tmp_path):
    (path := tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="not a study"):
        Search(1, study=path).run(hill, SPACE, [START])
    assert path.read_text() == "mine"
