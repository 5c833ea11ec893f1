"""Chords over absolute values: they are right on any range, and change the size of a proof but not its verdict."""

import json

import pytest
import second_checker
from instances import as_toml, instance

import certbp
from certbp.api.problem import statement_of
from certbp.kernel.chords import check_chord
from certbp.kernel.generators import lifted_rows
from certbp.search.chords import chords


@pytest.mark.parametrize(
    ("inside", "ranges", "top"),
    [
        ("y - 1", ["0 <= y <= 3"], "y/3 + 1"),
        ("y - 1", ["-2*y >= -6", "y <= 7", "y >= 2"], "y - 1"),
        ("y - 1", ["y >= 0"], "y + 1"),
        ("y - 1", ["y <= 3"], "5 - y"),
        ("y - 1", ["y == 0"], "y + 1"),
        ("x - 2*y", ["0 <= y <= 1"], "2 - (x - 2*y + 2)/3"),
        ("y - 1", [], None),
        ("x*y", ["0 <= y <= 1"], None),
    ],
)
def test_the_top_is_the_least_that_the_ranges_allow(inside, ranges, top):
    own = {"variables": ["y"], "maximize": "y", "subject_to": [f"y + u*({inside}) <= 9", *ranges]}
    sets = [{"parameters": ["u"], "box": [[-1, 1]]}]
    stated = certbp.Problem(
        variables=["x"], minimize=top or "0", subject_to=["0 <= x <= 1"], follower=own, uncertainty=sets
    )
    model = statement_of(stated).model
    leader, follower = lifted_rows(model, {"u": 0})
    generators = {g.name: g for g in leader + follower}
    found = [check_chord(chord.entry, "chord", generators, model.variables) for chord in chords(follower, leader)]
    assert [g.poly.substitute({"_Fa1": model.objective * 0}) for g in found] == ([model.objective] if top else [])


def certified(tmp_path, name):
    (tmp_path / "p.toml").write_text(as_toml(instance(name)))
    return certbp.certify(tmp_path / "p.toml")


def test_a_hard_tree_lists_just_the_chords_that_it_uses(tmp_path):
    certificate = certified(tmp_path, "linear 10 2 2")
    proof = json.loads(certificate.text)["proof"]
    assert (certificate.verdict.status, float(certificate.verdict.lower)) == ("optimal", -28.40625)
    assert proof["chords"] and all(f'"{chord["of"]}.chord"' in certificate.text for chord in proof["chords"])
    assert second_checker.check(certificate.text)["status"] == "optimal"
