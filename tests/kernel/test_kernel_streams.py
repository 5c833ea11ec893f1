"""However a certificate is laid out, packed or divided, it has one verdict."""

import gc
import gzip
import json
import pickle
import random
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
import test_kernel_steps
import test_kernel_trees
from forging import empty, forget, kernel_answer, linear, sign, step, stepped, strings, text_of, use
from test_kernel_steps import CUT, HALF_LINE, PACKING, at_scenarios, cutting

import certbp
from certbp.kernel.errors import InputError
from certbp.kernel.limits import Limits
from certbp.kernel.verdict import Share, verdict_of, verify, verify_share

RULES = [*test_kernel_steps.RULES, *test_kernel_trees.RULES]
TEXTS = sorted({text_of(document) for rule in RULES for document in (rule.honest, rule.forged)})
HONEST = text_of(cutting(CUT))


def outcome(check, *arguments):
    try:
        return vars(check(*arguments))
    except InputError as error:
        return str(error)


def in_pieces(text, size):
    return lambda: (text[start : start + size] for start in range(0, len(text), size))


def shuffled(value, draw):
    if isinstance(value, dict):
        return {key: shuffled(value[key], draw) for key in draw.sample(list(value), len(value))}
    return [shuffled(entry, draw) for entry in value] if isinstance(value, list) else value


def chain(count, forgets=True, padding=0):
    """Each step shows the cut again from the one before."""
    steps = [CUT | {"name": "s0"}]
    for i in range(1, count):
        leaf = {"empty": {f"s{i - 1}": 1, "fails": 1}}
        steps.append(step(f"s{i}", use(f"s{i - 1}"), leaf, shows="1 - x - y" + " " * padding))
        steps += [forget(f"s{i - 1}")] if forgets else []
    return stepped(PACKING, -1, steps, use(f"s{count - 1}"), {"linear": {f"s{count - 1}": 1}})


def by_shares(text, count):
    return verdict_of([pickle.loads(pickle.dumps(verify_share(text, number, count))) for number in range(count)])


@pytest.mark.parametrize("size", [1, 37])
def test_the_pieces_of_a_text_do_not_matter(size):
    assert [outcome(verify, in_pieces(text, size)) for text in TEXTS] == [outcome(verify, text) for text in TEXTS]


def test_the_layout_and_the_order_of_keys_do_not_matter():
    draw = random.Random(1)
    with_scenario = at_scenarios("at1", {})
    with_scenario["proof"]["steps"] = strings([step("s", linear(at1=1), bound=1)])
    honest = [(rule.honest, rule.verdict) for rule in test_kernel_steps.RULES]
    for document, verdict in [*honest, *[(with_scenario, "bounded 1 None")] * 10]:
        assert kernel_answer(json.dumps(shuffled(document, draw), indent=draw.choice([None, 0, 2]))) == verdict


def test_the_reader_finds_the_faults_that_json_does():
    text, draw = json.dumps(chain(2), indent=1), random.Random(1)
    faults = 0
    for _ in range(600):
        at = draw.randrange(len(text))
        changed = text[:at] + draw.choice(["", *'{}[],:"\\x']) + text[at + draw.randint(0, 1) :]
        try:
            json.loads(changed)
        except json.JSONDecodeError as error:
            faults += 1
            found = outcome(verify, in_pieces(changed, 23))
            assert "not valid JSON" in found or "duplicate" in found
            if "trailing comma" not in error.msg and "duplicate" not in found:
                assert found.startswith(f"line {error.lineno}, column {error.colno}:")
        else:
            assert "not valid JSON" not in str(outcome(verify, in_pieces(changed, 23)))
    assert faults > 200


def test_a_stream_that_ends_early_is_no_proof():
    document = chain(2)
    assert list(document["proof"])[-1] == "steps"  # so all that the verdict rests on comes before the last cuts
    text = text_of(document)
    assert all("not valid JSON" in outcome(verify, in_pieces(text[:end], 50)) for end in range(len(text)))


@pytest.mark.parametrize(
    ("old", "new"),
    [('"shows"', '"shows": "0", "shows"'), ('"steps"', '"steps": [], "steps"'), ('"proof"', '"proof": {}, "proof"')],
)
def test_no_key_is_repeated_in_or_around_the_steps(old, new):
    text = HONEST.replace(old, new)
    assert "duplicate JSON key" in outcome(verify, text)
    assert "duplicate JSON key" in outcome(by_shares, text, 2)


def test_a_text_that_changes_between_its_readings_is_refused():
    texts = iter([HONEST, HONEST.replace('"-1"', '"-2"')])
    assert "changed while" in outcome(verify, lambda: [next(texts)])


@pytest.mark.parametrize("name", ["p.cert.json", "p.cert.json.gz"])
def test_a_certificate_is_saved_and_read_again(tmp_path, name):
    path = tmp_path / name
    certbp.Certificate(HONEST).save(path)
    assert path.read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")
    loaded = certbp.Certificate.load(path.rename(tmp_path / "any"))
    assert certbp.check(tmp_path / "any").lower == -1
    (tmp_path / "any").unlink()
    assert (loaded.text, loaded.to_dict(), loaded.verdict.lower) == (HONEST, json.loads(HONEST), -1)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_stream_is_read_in_any_encoding(tmp_path, encoding, pack):
    text = json.dumps(cutting(CUT, about=PACKING | {"name": "é"}), ensure_ascii=False, indent=1)
    (tmp_path / "p").write_bytes(pack(text.replace("\n", "\r\n").encode(encoding)))
    assert certbp.check(tmp_path / "p").lower == -1


def test_damaged_gzip_is_an_error(tmp_path):
    data, path = gzip.compress(HONEST.encode()), tmp_path / "p.gz"
    flipped = [data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in (2, 40, len(data) - 6, len(data) - 2)]
    for damaged in [data[:5], data[:50], data[:-8], data[:-1], data + b"more", *flipped]:
        path.write_bytes(damaged)
        for read in (certbp.check, lambda path: certbp.Certificate.load(path).text):
            with pytest.raises(InputError, match=r"p\.gz: the gzip data"):
                read(path)


def test_the_limit_on_size_is_on_what_is_held():
    with Limits(file_size=3000).applied():
        for size in (100, 10**6):
            assert outcome(verify, in_pieces(text_of(chain(100)), size))["lower"] == -1
            for heavy in (chain(100, forgets=False), chain(2, padding=3000)):
                assert "limit on file_size" in outcome(verify, in_pieces(text_of(heavy), size))


def test_the_terms_of_live_steps_count_as_held():
    steps = [step(f"s{i}", empty(L1=1, L2=1), shows="(x + 1)^150") for i in range(9)]
    with Limits(file_size=2500, work=10**7).applied():
        assert "file_size" in kernel_answer(text_of(test_kernel_steps.in_vain(*steps)))


@pytest.mark.parametrize("after", ["", '"problem": ', '"steps": [', '"shows": "', HONEST])
def test_endless_blanks_are_not_read_to_their_end(after):
    def endless():
        yield HONEST[: HONEST.index(after) + len(after)]
        while True:
            yield " " * 1000

    with Limits(file_size=50_000).applied():
        assert "limit on file_size" in outcome(verify, endless)


def test_memory_follows_the_live_steps(tmp_path):
    peaks = []
    for count in (40, 400):
        text = text_of(chain(count)).replace('"shows"', " " * 50_000 + '"shows"')
        (tmp_path / "p.gz").write_bytes(gzip.compress(text.encode(), 1))
        tracemalloc.start()
        assert certbp.check(tmp_path / "p.gz").lower == -1
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]


def test_a_step_leaves_no_cycles_behind():
    """The command looks for them seldom, so they would keep finished steps in memory."""
    garbage = []
    for count in (5, 50):
        gc.collect()
        gc.disable()
        try:
            verify(text_of(chain(count)))
            garbage.append(gc.collect())
        finally:
            gc.enable()
    assert garbage[1] <= garbage[0]


@pytest.mark.parametrize("count", [2, 3])
def test_shares_give_the_verdict_of_one_process(count):
    assert [outcome(by_shares, text, count) for text in TEXTS] == [outcome(verify, text) for text in TEXTS]


def test_shares_give_the_first_rejection():
    good, draw = linear(L1=1), random.Random(1)
    for _ in range(40):
        leaves = draw.choices([good, linear(), {"linear": []}, {"other": {}}], [12, 1, 1, 1], k=8)
        steps = [step(f"s{i}", leaf, bound=1) for i, leaf in enumerate(leaves[:5])]
        text = text_of(stepped(HALF_LINE, 1, steps, sign("x"), sign("x"), *leaves[5:]))
        assert outcome(by_shares, text, 3) == outcome(verify, text)


def test_each_task_falls_to_one_share():
    for forged in range(4):
        steps = [step(f"s{i}", linear(L1=1), bound=1 + (i == forged)) for i in range(4)]
        text = text_of(stepped(HALF_LINE, 1, steps, linear(L1=1)))
        statuses = [verify_share(text, number, 2).outcome["status"] for number in range(2)]
        assert (statuses[forged % 2], statuses[1 - forged % 2]) == ("rejected", "bounded")


def test_a_verdict_needs_every_share_of_one_text():
    first, second = (verify_share(HONEST, number, 2) for number in range(2))
    for shares in ([], [first], [first, first], [verify_share(HONEST, 0, 3), second]):
        with pytest.raises(ValueError, match="each share once"):
            verdict_of(shares)
    for other in (verify_share(HONEST + " ", 1, 2), verify_share(HONEST, 1, 3)):
        assert "changed while" in outcome(verdict_of, [first, other])
    with pytest.raises(TypeError):
        Share(object(), **vars(first))


def test_shares_draw_on_one_allowance_of_work():
    steps = [step(f"s{i}", sign(f"(x + {i + 1})^40"), *[linear(L1=1)] * 2, bound=1) for i in range(8)]
    text = text_of(stepped(HALF_LINE, 1, steps, linear(L1=1)))
    seen = set()
    for work in (5_000, 20_000, 40_000, 80_000, 160_000, 320_000):
        with Limits(work=work, work_per_byte=0).applied():
            alone = "limit on work" in str(outcome(verify, text))
            assert ("limit on work" in str(outcome(by_shares, text, 8))) == alone
            seen.add(alone)
    assert seen == {True, False}


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_checks_one_certificate(tmp_path, pool):
    certbp.Certificate(text_of(chain(9))).save(path := tmp_path / "p.cert.json.gz")
    with pool(2) as executor:
        assert certbp.check(path, certbp.Problem(**PACKING), executor=executor, jobs=2).lower == -1
        assert "another problem" in certbp.check(path, certbp.Problem(**HALF_LINE), executor=executor, jobs=2).reason
        with Limits(file_size=100).applied(), pytest.raises(InputError, match=r"json\.gz: over the limit on file_size"):
            certbp.check(path, executor=executor, jobs=2)
