"""A certificate rewritten as large proofs are written: closed subtrees as steps, which are cited and then forgotten."""

from certbp.kernel.bound import setting_of
from certbp.kernel.nodes import Answer, Lemma, Sign, Use
from certbp.kernel.problem import read_model
from certbp.kernel.sets import check_sets
from certbp.kernel.trees import walk_proof


def _stated(generator):
    return "tight" if generator.is_equality else f"{generator.poly} {'>' if generator.is_strict else '>='} 0"


def _steps_of(tree, name, size):
    """Its subtrees of `size` nodes or more, each assuming all that is in force above it, and last the tree itself."""
    visits, assumed, depths, subtrees = list(tree.walk()), {0: {}}, {0: 0}, {}
    for visit, node in zip(visits, tree.nodes, strict=True):
        assumed[visit.number] = assumed[visit.parent] | {g.name: g for g in visit.case.generators}
        depths[visit.number] = depths[visit.parent] + (not isinstance(visit.node, Use))
        if isinstance(visit.node, Sign | Answer):
            node = {"name": f"case{depths[visit.number]}"} | node
        subtrees[visit.number] = [{"lemma": f"old{node['lemma']}"} if isinstance(visit.node, Lemma) else node]
    bound = None if tree.statement.bound is None else str(tree.statement.bound)
    for visit in reversed(visits):
        nodes, above = subtrees.pop(visit.number), assumed[visit.number]
        if not visit.parent or (len(nodes) >= size and all(len(g.matrix) == 1 for g in above.values())):
            own = f"{name}n{visit.number}" if visit.parent else name
            yield {"name": own, "bound": bound, "assume": {k: _stated(g) for k, g in above.items()}, "nodes": nodes}
            yield {"forget": [node["lemma"] for node in nodes if node.get("lemma", "").startswith(f"{name}n")]}
            nodes = [{"lemma": own}]
        if visit.parent:
            subtrees[visit.parent][1:1] = nodes


def in_steps(document, size):
    """For a proof that has no steps yet."""
    model, proof = read_model(document["problem"], "", 3), document["proof"]
    setting = setting_of(model, proof, "", check_sets(model.sets, document.get("sets", []), ""))
    steps = [
        step
        for tree in walk_proof(setting, proof, "")
        for step in _steps_of(tree, f"old{tree.statement.name}" if tree.statement.name else "root", size)
    ]
    rest = {key: value for key, value in proof.items() if key != "lemmas"}
    return document | {"version": 3, "proof": rest | {"steps": steps, "nodes": [{"lemma": "root"}]}}
