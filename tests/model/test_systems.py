import json
import math

import pytest

from standby.model import InputError, TooManyStates, from_document, load, numeric_values, to_document, with_values
from support import CASES, EXPECTED, case

UNIT = {"failure_rate": 0.1, "repair": "weibull(shape=2, scale=1)"}


def graph(*transitions, **keys):
    rows = [
        dict(
            zip(
                ("from", "to", "on" if row[2] in keys.get("activities", ()) else "rate", "probability"),
                row,
                strict=False,
            )
        )
        for row in transitions
    ]
    return from_document({"model": "graph", "initial": "a", "down": ["b"], "transitions": rows} | keys)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_model_survives_json(name):
    model = case(name)
    assert from_document(json.loads(json.dumps(to_document(model)))) == model
    assert set(EXPECTED[name]["measures"]) <= set(model.measures)


@pytest.mark.parametrize(
    ("name", "count"), [("priority-erlang", 4), ("weather-general", 8), ("maintenance-general", 13)]
)
def test_the_papers_systems_have_the_papers_states(name, count):
    assert len(case(name).graph().states) == count


@pytest.mark.parametrize("order", ["fifo", "priority", "preemptive"])
def test_identical_units_are_lumped(order):
    plant = from_document({"model": "plant", "needed": 20, "repair_order": order, "units": [UNIT | {"count": 30}]})
    assert len(plant.graph().states) == 31


def test_a_queue_of_unlike_units_has_a_state_for_each_order():
    plant = from_document({"model": "plant", "needed": 4, "units": [UNIT] * 4})
    assert len(plant.graph().states) == sum(math.perm(4, out) for out in range(5))
    with pytest.raises(TooManyStates):
        plant.graph(max_states=50)


def test_units_convert_to_the_models_own():
    unit = {"mtbf": "5000 h", "repair": "lognormal(mean=45 min, sd=0.5, shift=1 day)"}
    model = from_document(
        {"model": "priority", "time_unit": "Hours", "main": unit, "spare": UNIT | {"failure_rate": "2/year"}}
    )
    assert model.main.time_to_failure.mean == 5000
    assert model.main.repair.mean == pytest.approx(24.75)
    assert model.spare.failure_rate == pytest.approx(2 / 8760)


def test_a_mistake_names_the_file_the_key_the_value_and_the_spelling(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text((CASES / "priority-erlang.toml").read_text().replace("failure_rate = 0.6", "failure_rat = 0.6"))
    with pytest.raises(InputError, match=r"mine\.toml: spare: .*'failure_rat'.*0\.6.*'failure_rate'"):
        load(path)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"needed": 3}, "only 2"),
        ({"repair_order": "fifi"}, "Did you mean 'fifo'"),
        ({"units": [UNIT | {"life": "exponential(mean=1)"}]}, "exactly one of"),
        ({"units": [UNIT | {"failure_rate": 0}]}, "greater than zero"),
        ({"units": [UNIT | {"start_failure": 2}]}, "probability"),
        ({"units": [UNIT | {"max_operation_time": 5}]}, "both or neither"),
        ({"units": [UNIT | {"name": "a"}] * 2}, "two units are named"),
        ({"claims": [{"measure": "profit", "value": 1}]}, "no 'profit'"),
    ],
)
def test_a_bad_plant_names_its_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        from_document({"model": "plant", "units": [UNIT, UNIT]} | keys)


LOOP = [("a", "b", 1), ("b", "a", 1)]
INSTANT = {"activities": {"now": "deterministic(value=0)"}}


@pytest.mark.parametrize(
    ("transitions", "keys", "cause"),
    [
        ([*LOOP, ("c", "a", 1)], {}, "unreachable.*'c'"),
        ([*LOOP, ("a", "c", 1)], {}, "'c' is a trap"),
        ([*LOOP, ("a", "c", 1), ("c", "d", 1), ("d", "c", 1)], {}, "'c', 'd' form a trap"),
        (LOOP, {"down": []}, "no down state"),
        (LOOP, {"down": ["bb"]}, "Did you mean 'b'"),
        ([LOOP[0], ("b", "a", "fix", 0.5)], {"activities": {"fix": "erlang(k=2, mean=1)"}}, "sum to 0.5"),
        ([*LOOP, ("a", "c", 1), ("c", "d", "now"), ("d", "c", "now"), ("d", "a", 1)], INSTANT, "takes no time"),
        ([("a", "b", "2 * lamda"), LOOP[1]], {"parameters": {"lambda": 1}}, "Did you mean 'lambda'"),
        ([("a", "b", "__import__('os')"), LOOP[1]], {}, "unknown parameter"),
        ([("a", "b", "1 - 2"), LOOP[1]], {}, "negative"),
        ([("a", "b", 0), LOOP[1]], {}, "greater than zero"),
        ([("a", "b", "1 - 1"), LOOP[1]], {}, "above zero"),
    ],
)
def test_a_bad_graph_names_its_cause(transitions, keys, cause):
    with pytest.raises(InputError, match=cause):
        graph(*transitions, **keys)


def test_rates_follow_the_rules_of_arithmetic():
    model = graph(
        ("a", "b", "-2^2 + 3 * (x - 1) / 2 + 2^3^0"), ("b", "a", "48/day"), parameters={"x": 5}, time_unit="h"
    )
    assert [transition.rate for transition in model.graph().transitions] == [4, 2]


def test_arithmetic_may_switch_a_transition_off():
    model = graph(*LOOP, ("a", "c", "1 - coverage"), ("c", "a", 1), parameters={"coverage": 1})
    assert model.graph().labels == ("a", "b")


def test_a_time_unit_cannot_be_relabelled():
    with pytest.raises(InputError, match="already in h"):
        with_values(graph(*LOOP, time_unit="h"), {"time_unit": "day"})


def test_keys_change_together_and_reach_into_laws():
    changes = {"activities.repair.low": 20, "activities.repair.high": "30", "transitions.0.rate": 1}
    changed = with_values(case("graph-rejuvenation"), changes)
    assert (changed.activities["repair"].mean, numeric_values(changed)["transitions.0.rate"]) == (25, 1)
    plant = with_values(case("plant-storms"), {"units.unit2.life": "weibull(shape=2, scale=1)", "units.0.count": "2"})
    assert (plant.units[1].failure_rate, plant.units[0].count) == (None, 2)
    stretched = with_values(case("priority-weibull-2-3"), {"spare.repair.mean": 7}).spare.repair
    assert (stretched.shape, stretched.mean) == pytest.approx((3, 7))


def test_a_claim_is_as_precise_as_it_is_written(tmp_path):
    claims = "".join(f'[[claims]]\nmeasure = "mtsf"\nvalue = {value}\n' for value in ("0.9260", "15", "1.5e-9"))
    path = tmp_path / "claims.toml"
    path.write_text((CASES / "priority-erlang.toml").read_text() + claims)
    for model in (load(path), from_document(json.loads(json.dumps(to_document(load(path)))))):
        assert [claim.allowed_error for claim in model.claims] == [0.00005, 0.5, 5e-11]
