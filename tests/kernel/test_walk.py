"""The typed walk tells its reader each node, its place in the tree, and what is in force there."""

from forging import answer, forget, interval, lemma, named, sign, step, strings, use
from test_kernel_steps import ABSURD, ANSWERED

from certbp.kernel.bound import setting_of
from certbp.kernel.problem import read_model
from certbp.kernel.sets import check_sets
from certbp.kernel.trees import Forget, walk_proof


def test_a_walk_gives_each_node_with_its_facts():
    steps = [step("s", ABSURD, shows="x"), step("t", ABSURD), step("idle", ABSURD), forget("idle")]
    nodes = [use("s"), named(answer(y="x"), "case7"), lemma("t"), sign("x"), interval(), {"identity": {}}]
    proof, model = strings({"form": "cases", "bound": None, "steps": steps, "nodes": nodes}), read_model(ANSWERED)
    setting = setting_of(model, proof, "proof", check_sets(model.sets, [{}], "sets"))
    seen = []
    for item in walk_proof(setting, proof, "proof"):
        if isinstance(item, Forget):
            seen.append(item.names)
        elif item.statement.name in ("s", ""):
            for visit in item.walk():
                added = " ".join(name for name in item.facts.generators if name not in setting.generators)
                seen.append((type(visit.node).__name__, visit.parent, visit.child, added))
    assert seen == [
        ("Linear", 0, 0, "fails"),
        ["idle"],
        ("Use", 0, 0, ""),
        ("Answer", 1, 0, "s"),
        ("Lemma", 2, 0, "s case7 case7.1.1 case7.1.2"),
        ("Sign", 2, 1, "s case7"),
        ("Interval", 4, 0, "s case7 case2"),
        ("Identity", 4, 1, "s case7 case2"),
    ]
