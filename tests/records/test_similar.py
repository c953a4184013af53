"""Near-duplicate text, against the exact Jaccard index."""

import gzip
import hashlib
from itertools import combinations
from pathlib import Path
from random import Random

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import ROOT, Heard, half_of_the_pairs, oracle, peak_memory, rows
from texts import SCRIPTS, jaccard, json_lines, new_words, page, pair_at, words

from streamsort import InputError, dedupe, join, link, stats, track, verify, why
from streamsort._kernels import minhash
from streamsort.records.similar.banding import Banding
from streamsort.records.similar.signatures import signatures_of


def linked(texts, **options):
    return link(pa.table({"text": texts}), **{"similar": "text", "progress": Heard(), **options})


def components(texts, **options):
    return linked(texts, **options).to_arrow()["component"].to_pylist()


def signed(texts, shingle=5, **options):
    return signatures_of(pa.array(texts, pa.string()), shingle, **options).values


def corpus(seed, families=40):
    random = Random(seed)
    texts = [None, "", "?!"]
    for _ in range(families):
        texts += pair_at(random, random.choice([0.3, 0.95])) * random.choice([1, 1, 3])
    random.shuffle(texts)
    pairs = combinations((at for at, text in enumerate(texts) if text and len(text) > 2), 2)
    close = [
        (v, u)
        for v, u in pairs
        if texts[v][:40] == texts[u][:40] and jaccard(texts[v], texts[u]) > 0.9
    ]
    return texts, oracle(close, range(len(texts)))


@pytest.mark.parametrize(("script", "similarity"), half_of_the_pairs(SCRIPTS, [0.5, 0.7, 0.8, 0.9]))
def test_the_promise(similarity, script):
    random, count = Random(1), 600 if script == "ascii" else 100
    for share, is_close in ((min(1, similarity + 0.1), True), (similarity - 0.15, False)):
        pairs = [pair_at(random, share, script) for _ in range(count)]
        assert abs(np.mean([jaccard(*pair) for pair in pairs[:20]]) - share) < 0.012
        found = components([text for pair in pairs for text in pair], similarity=similarity)
        assert all(label in (at, at // 2 * 2) for at, label in enumerate(found))
        wrong = sum((found[at] == found[at + 1]) != is_close for at in range(0, len(found), 2))
        assert wrong <= 2 + count // 200


def test_the_bands_of_the_usual_thresholds():
    found = [(Banding(share).bands, Banding(share).rows) for share in (0.5, 0.7, 0.8, 0.9)]
    assert found == [(42, 3), (21, 6), (14, 9), (8, 16)]


def test_a_signature_depends_on_the_words_alone():
    random = Random(2)
    odd = (
        "aZ9 _-.’́̈\u0323eßﬁ½™㎒İıΣς\uff21\u1100\u1161가漢かｶﾞก\u0e33\u0e48\0\U0001d400\ufe0f😀\u200d"  # noqa: RUF001
    )
    texts = ["".join(random.choices(odd, k=random.randrange(1, 40))) for _ in range(3000)]
    texts += [" ".join(new_words(random, 3000, script)) for script in SCRIPTS]
    plain = [" ".join(words(text)) for text in texts]
    stable = [at for at, text in enumerate(plain) if words(text) == words(texts[at])]
    assert len(stable) > 2500
    for shingle in (1, 3):
        assert (signed(texts, shingle)[stable] == signed(plain, shingle)[stable]).all()
    groups = {}
    for text, signature in zip(texts, signed(texts, 100), strict=True):
        assert groups.setdefault(signature.tobytes(), words(text)) == words(text)


def test_a_long_text_has_all_its_shingles():
    own = new_words(Random(3), 5000)
    whole = " ".join(own[:1500] + own[1496:])
    turned = " ".join(own[1496:] + own[:1500])
    assert (signed([whole], 1) == signed([turned], 1)).all()
    assert np.mean(signed([whole]) == signed([turned])) > 0.97


def test_every_processor_gives_the_same_signatures():
    texts = [text for script in SCRIPTS for text in pair_at(Random(4), 0.5, script)] + ["a", ""]
    for path in range(minhash.PATHS):
        found = signed(texts, path=path).astype("<u2").tobytes()
        assert hashlib.sha1(found).hexdigest()[:12] == "70c6fbb616ee"


def test_short_and_wordless_texts():
    texts = ["Hi there!", "hi  THERE", "there hi", "...", "...", None, None, "n/a", "n/a", "hi"]
    assert components(texts, null="n/a") == [0, 0, 2, 3, 4, 5, 6, 7, 8, 9]


@pytest.mark.parametrize("seed", range(2))
def test_out_of_core_and_on_any_threads(seed, request, file):
    texts, wanted = corpus(seed)
    first = linked(texts, pairs="first.csv", threads=1)
    assert rows(first.to_arrow()) == wanted
    taken = request.getfixturevalue("taken")
    for part in range(4):
        file(
            json_lines(texts[part * 40 : None if part == 3 else part * 40 + 40]), f"in/{part}.jsonl"
        )
    second = link("in", similar="text", pairs="second.csv", threads=3)
    assert rows(second.to_arrow()) == wanted and second.report.similar == first.report.similar
    assert Path("first.csv").read_text() == Path("second.csv").read_text()
    assert taken["ranges"] and taken["merge"]


def test_the_pairs_give_the_components():
    texts, _ = corpus(5)
    ids = [f"doc {n}" for n in Random(5).sample(range(1000), len(texts))]
    table = pa.table(
        {"id": ids, "text": texts, "url": [n // 2 if n < 6 else n for n in range(len(ids))]}
    )
    labels = link(table, id="id", similar="text", key="url", pairs="p.parquet").to_arrow()
    pairs, text_of = rows(pq.read_table("p.parquet")), dict(zip(ids, texts, strict=True))
    assert oracle([pair[:2] for pair in pairs], ids) == rows(labels)
    assert sum(similarity is None for *_, similarity in pairs) == 3
    for source, target, similarity in (pair for pair in pairs if pair[2]):
        assert source < target and abs(similarity - jaccard(text_of[source], text_of[target])) < 0.1


def chain(length=40):
    own = new_words(Random(6), 200 + 6 * length)
    return [" ".join(own[6 * at : 200 + 6 * at]) for at in range(length)]


def test_chains_bring_a_warning_and_can_be_cut():
    texts = chain()
    result = linked(texts, progress=(heard := Heard()))
    assert result.report.components == 1 and "--no-chains" in heard.warnings[0]
    texts += texts[5:9]
    ids = Random(7).sample(range(len(texts)), len(texts))
    result = link(pa.table({"id": ids, "text": texts}), id="id", similar="text", chains=False)
    labels, text_of = dict(rows(result.to_arrow())), dict(zip(ids, texts, strict=True))
    assert all(jaccard(text_of[v], text_of[c]) > 0.65 and c <= v for v, c in labels.items())
    centres = combinations(set(labels.values()), 2)
    assert all(jaccard(text_of[v], text_of[u]) < 0.9 for v, u in centres)
    assert 3 <= result.report.components < 20 and not result.report.warnings


def test_close_pairs_among_the_fillings_of_one_template():
    random, texts = Random(8), []
    template = new_words(random, 150)
    for _ in range(3000):
        filling = new_words(random, 60)
        texts += [" ".join(template + filling), " ".join(template + filling[:-8] + ["x"])]
    result = linked(texts, pairs="p.parquet")
    found = result.to_arrow()["component"].to_pylist()
    assert 0.9 <= jaccard(*texts[:2]) < 0.97 and result.report.similar["large_buckets"]
    assert sum(found[at] == found[at + 1] for at in range(0, 6000, 2)) >= 2990
    assert result.report.similar["links"] < 2 * len(texts)


def test_rules_take_the_most_similar_first():
    own = new_words(Random(9), 400)
    texts = [" ".join(own[:end]) for end in (350, 399, 400)]
    assert components(texts, max_size=2, refused="r.csv") == [0, 1, 1]
    assert Path("r.csv").read_text().splitlines()[1].startswith("similarity of text,0.")


def test_other_commands_take_the_options_from_the_labels(file):
    records = file(json_lines(chain(12)), "r.jsonl")
    labels = link(records, "l.parquet", similar="text", similarity=0.85, progress=Heard())
    assert verify(records, labels) and stats(records, labels).report.components == 1
    links = why(records, labels, from_=0, to=11).to_arrow()
    assert len(links) > 4 and min(links["weight"].to_pylist()) >= 0.85
    assert dedupe(records, track(labels)).report.rows_written == 1
    with pytest.raises(InputError, match="texts of 'text' differ"):
        join(file(json_lines(chain(12)[::-1]), "other.jsonl"), labels)


def test_labels_of_format_5():
    stored, records = ROOT / "tests" / "stored" / "similar-5.parquet", ROOT / "data" / "corpus"
    assert verify(records, stored) and dedupe(records, stored).report.rows_written == 5


@pytest.mark.parametrize("name", ["in.jsonl", "in.csv", "in.jsonl.gz"])
def test_damaged_documents_are_copied_as_they_are(file, name):
    start = page(Random(10)).encode()
    breaks = [b"\xff", b" ", b"\xc3\xa9\xed\xa0\x80", *[b"\\ud83d"] * ("json" in name)]
    form = b'{"text": "%s"}\n' if "json" in name else b"1,%s\n"
    lines = [form % (start + between + b"end") for between in breaks] + [form % b"other \xfe"]
    head = b"" if "json" in name else b"n,text\n"
    pack, unpack = (gzip.compress, gzip.decompress) if "gz" in name else (bytes, bytes)
    records = file(pack(head + b"".join(lines)), name)
    dedupe(records, output="out/", similar="text", progress=(heard := Heard()))
    assert unpack(Path("out", name).read_bytes()) == head + lines[0] + lines[-1]
    assert f"{len(breaks)} of the documents have invalid" in heard.warnings[-1]
    found = dedupe(records, similar="text", progress=Heard()).to_arrow()
    assert found["text"][1].as_py() == "other \ufffd"


def test_invalid_text_in_parquet():
    texts = pa.array([b"one\xfftwo", b"one two"]).view(pa.string())
    pq.write_table(pa.table({"text": texts}), "r.parquet")
    result = link("r.parquet", similar="text", progress=(heard := Heard()))
    assert result.report.components == 1 and "1 of the documents has" in heard.warnings[0]


def test_a_long_document(file):
    long = page(Random(11), 1000) * 900
    file(json_lines([long, "short", long + " end"]), "r.jsonl")
    assert dedupe("r.jsonl", output="out/", similar="text", memory="512MB").report.rows_written == 2
    with pytest.raises(InputError, match=r"r\.jsonl, line 1 .* limit of 4 MiB.* larger --memory"):
        link("r.jsonl", similar="text", memory="300MB")


@pytest.mark.long
def test_a_document_of_64_mib(file):
    long = (page(Random(11), 1000) + " ö\u0308 ") * 9600
    file(json_lines([long, "short", long]), "r.jsonl")
    assert peak_memory(*"dedupe r.jsonl --similar text --memory 2GB -o out/".split()) < 2e9
    assert Path("out/r.jsonl").read_text() == json_lines([long, "short"]) and len(long) > 64 << 20


def test_a_run_resumes_after_the_last_whole_part(file):
    texts, wanted = corpus(3)
    for part in range(4):
        file(
            json_lines(texts[part * 40 : None if part == 3 else part * 40 + 40]), f"in/{part}.jsonl"
        )

    class Counting(Heard):
        signed, most, is_signing = 0, 100, False

        def start(self, activity, total):
            self.is_signing = activity == "sign the texts"

        def advance(self, records):
            self.signed += records * self.is_signing
            if self.signed > self.most:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        link("in", "l.parquet", similar="text", threads=1, progress=Counting())
    (heard := Counting()).most = 1000
    assert rows(link("in", "l.parquet", similar="text", progress=heard).to_arrow()) == wanted
    assert heard.notes == ["Resuming from the signatures of in/1.jsonl."]
    assert heard.signed == len(texts) - 80


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"similar": "n"}, "--similar needs text, and column 'n' holds int64"),
        ({"similar": "body"}, "'body' is not a column"),
        ({"similarity": 0.4}, "from 0.5 to 1"),
        ({"similarity": 80}, "from 0.5 to 1"),
        ({"shingle": 0}, "from 1 to 100"),
        ({"similar": None, "key": "n", "shingle": 3}, "--shingle needs --similar"),
        ({"similar": None, "key": "n", "pairs": "p.csv"}, "--pairs needs --similar"),
        ({"max_group": 5}, "--max-group needs --key"),
        ({"chains": False, "key": "n"}, "does not mix"),
        ({"chains": False, "max_size": 2}, "does not mix"),
        ({"chains": False, "id": "n"}, "one text for each id"),
    ],
    ids=str,
)
def test_refusals(options, said):
    with pytest.raises(InputError, match=said):
        link(pa.table({"text": ["a", "b"], "n": [1, 1]}), **{"similar": "text", **options})


def test_a_text_is_normalised_alike_wherever_it_is_cut(monkeypatch):
    random, letters = Random(1), "ae \u0301\u0323\u1100\u1161\u11a8\ufdfa\uff76\uff9e\u0b47\u0b3eß"
    texts = pa.array(["".join(random.choices(letters, k=40)) for _ in range(200)])
    whole = signatures_of(texts, 2).values
    monkeypatch.setattr("streamsort.records.similar.signatures.PIECE_BYTES", 1)
    assert np.array_equal(signatures_of(texts, 2).values, whole)


@pytest.mark.long
def test_a_text_that_grows_when_it_is_normalised(file):
    file("text\n" + ("\ufdfa" * 1_300_000 + "\n") * 4, "r.csv")  # each becomes 18 characters
    command = "dedupe r.csv --similar text --memory 300MB -o out.csv"
    assert peak_memory(*command.split()) < 300e6
    assert Path("out.csv").read_bytes().count(b"\n") == 2
