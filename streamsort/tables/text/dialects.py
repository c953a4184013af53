"""Telling how a text's fields are separated and quoted."""

import re

from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.options import ReadOptions
from streamsort.tables.table import Expected, Likeness
from streamsort.tables.text.fields import Dialect, Fields, Row
from streamsort.tables.text.sample import MOST_TITLE_ROWS, Sample
from streamsort.tables.text.spellings import INTEGER, NUMBER

_DELIMITERS = "\t;|, "
_PLAIN_INTEGER = r"0|-?[1-9]\d*"
_ATTRIBUTES = r"\{('.*)?\}"  # a dictionary as Python prints it


def find_dialect(
    name: str, text: bytes, options: ReadOptions, expected: Expected, warn: Warn
) -> Sample:
    base = Dialect(
        options.delimiter or ",",
        '"' if options.quote is None else options.quote,
        options.escape or "",
        escapes_everywhere=bool(options.escape),
        comments=options.comments is not False,
        short_rows=options.short_rows,
    )
    dialects = [base._replace(delimiter=d) for d in options.delimiter or _DELIMITERS]
    samples = {d.delimiter: _with_quoting(text, d, options) for d in dialects}
    # A quote that is left open at once says nothing against a delimiter, and is refused later.
    judged = {
        d: Sample(text, s.dialect._replace(quote="")) if s.is_cut_short else s
        for d, s in samples.items()
    }
    sample = samples[options.delimiter or _choose(name, judged, expected, warn)]
    if options.quote is None and sample.dialect.quote == "'":
        warn(f"{name}: ' is taken as the quote. If it is a part of the values, pass --quote none.")
    if expected.may_be_graph and sample.rows:
        _refuse_split_nodes(name, sample, options.delimiter is not None)
    return sample


def _with_quoting(text: bytes, dialect: Dialect, options: ReadOptions) -> Sample:
    sample = Sample(text, dialect)
    if options.escape is None and dialect.quote and b"\\" + dialect.quote.encode() in text:
        escaped = dialect._replace(escape="\\")  # as Spark writes
        if _is_cleanly_quoted(text, escaped) and not _is_cleanly_quoted(text, dialect):
            sample = Sample(text, escaped)
    if options.quote is None and b"'" in text:
        single = Sample(text, dialect._replace(quote="'"))
        if _quotes_all_words(single):
            return single
    if b"{" in text:
        whole = Sample(text, sample.dialect._replace(attributes=True))
        if whole.width == 3 and whole.most_rows(_ATTRIBUTES, slice(2, 3)):
            return whole
    return sample


def _is_cleanly_quoted(text: bytes, dialect: Dialect) -> bool:
    fields = Fields.of(text, dialect)
    if fields.misquoted or b"\\" + dialect.quote.encode() in text[fields.consumed :]:
        return False
    each, _ = fields.one_by_one()
    starts = each.starts[each.firsts[~each.is_quoted(0)]].tolist()
    return not any(text[start] == ord(dialect.quote) for start in starts)


def _quotes_all_words(sample: Sample) -> bool:
    quoted = sample.fields.one_by_one()[0].is_quoted(0)
    values = (value for row in sample.rows for value in row)
    bare = (v for v, is_quoted in zip(values, quoted, strict=True) if v and not is_quoted)
    return bool(quoted.any()) and all(map(NUMBER.fullmatch, bare))


def _choose(name: str, samples: dict[str, Sample], expected: Expected, warn: Warn) -> str:
    splitting = {d: sample for d, sample in samples.items() if sample.width > 1}
    if splitting.keys() <= {" "} and (mark := _splits_only_the_header(samples, expected)):
        return mark
    spaces = splitting.get(" ")
    if not splitting or (len(splitting) == bool(spaces) and _is_one_column(samples[" "], expected)):
        return "\t" if splitting or expected.may_be_one_column else ","
    scores = {d: _score(sample, expected) for d, sample in splitting.items() if d != " "}
    if not scores:
        return " "
    best = [d for d in scores if scores[d] == max(scores.values())]
    if "," in best and len(best) > 1:
        other = splitting[next(d for d in best if d != ",")]
        if all(NUMBER.fullmatch(v) for row in other.body for v in row if "," in v):
            best.remove(",")  # they are decimal commas
    if spaces and _spaces_win(name, spaces, splitting[best[0]], expected, warn):
        return " "
    if len(best) > 1 and "\t" not in best:
        raise _ambiguous(name, splitting[best[0]], repr(best[1]))
    return best[0]


def _splits_only_the_header(samples: dict[str, Sample], expected: Expected) -> str | None:
    """The delimiter between known names, above rows that mostly have their first field alone."""
    firsts = {d: sample.rows[0] for d, sample in samples.items() if sample.rows}
    known = [d for d, row in firsts.items() if expected.recognise(row) is Likeness.KNOWN]
    return known[0] if len(known) == 1 and known != [" "] and firsts[known[0]][1:] else None


def _score(sample: Sample, expected: Expected) -> tuple[bool, bool, float]:
    top = (row for row in sample.body[:MOST_TITLE_ROWS] if len(row) == sample.width)
    is_named = any(expected.recognise(row) is Likeness.KNOWN for row in top)
    return is_named, sample.most_rows(INTEGER.pattern, slice(2)), sample.evenness


def _is_one_column(spaces: Sample, expected: Expected) -> bool:
    """Whether lines that only spaces divide are each one value."""
    first = spaces.rows[0]
    if len(first) == 1 and expected.recognise(first) is Likeness.KNOWN:
        return not spaces.fields.is_quoted(0)[0]  # R leaves its row names without a header
    is_named = expected.recognise(first) is Likeness.KNOWN and spaces.evenness == 1
    if is_named and len(first) == spaces.width and expected.spaces_separate is not False:
        return False
    return expected.may_be_one_column and not expected.spaces_separate


def _spaces_win(name: str, spaces: Sample, marked: Sample, expected: Expected, warn: Warn) -> bool:
    """A mark that splits the rows evenly beats spaces, unless it is plainly a part of a value."""
    mark = marked.dialect.delimiter
    if marked.dialect.attributes or _score(marked, expected)[0]:
        return False
    if spaces.dialect.attributes:
        return True
    is_named, has_integers, evenness = _score(spaces, expected)
    if marked.evenness < 1 and not marked.most_rows(INTEGER.pattern, slice(2)):
        return has_integers and evenness >= marked.evenness
    if is_named and evenness == 1 and len(marked.body) < len(spaces.body):
        return True  # the header has no such mark
    lopsided = all(len(row[0].split()) != len(row[1].split()) for row in marked.body if row[1:])
    if evenness < 1 or not lopsided or spaces.width < 3:
        return False
    has_plain_ends = spaces.most_rows(_PLAIN_INTEGER, slice(2))
    if mark == "\t":
        last = [row[-1] for row in spaces.body]
        has_weights = all(map(NUMBER.fullmatch, last)) and not all(map(INTEGER.fullmatch, last))
        if has_plain_ends and not has_weights:
            warn(f"{name}: split at tabs only. If spaces separate too, pass --delimiter space.")
        return has_plain_ends and has_weights
    holders = [(at, v) for row in spaces.body for at, v in enumerate(row) if mark in v]
    if all(at >= 2 and NUMBER.fullmatch(value) for at, value in holders):
        return True  # decimal commas
    if has_plain_ends:
        raise _ambiguous(name, marked, "spaces")
    return False


def _ambiguous(name: str, sample: Sample, other: str) -> InputError:
    return InputError(
        f"{name}, {sample.fields.place(len(sample.rows) - len(sample.body))}: the fields could be "
        f"separated by {sample.dialect.delimiter!r} or by {other}. Say which with --delimiter."
    )


def _refuse_split_nodes(name: str, sample: Sample, is_named: bool) -> None:
    """NetworkX does not quote a node that holds its delimiter."""
    delimiter, quoted = sample.dialect.delimiter, sample.fields.is_quoted(0)

    def is_split(at: int, row: Row) -> bool:
        opens_tuple = re.fullmatch(r"\([^)]*", row[0]) and "," in row[0] + delimiter
        if opens_tuple and not quoted[at] and any(")" in value for value in row[1:]):
            return True
        return delimiter == " " and len(row) > 3 and bool(re.fullmatch(_ATTRIBUTES, row[-1]))

    split = [at for at, row in enumerate(sample.rows) if is_split(at, row)]
    if len(split) >= (len(sample.rows) if is_named else 1):
        raise InputError(
            f"{name}, {sample.fields.place(split[0])}: the nodes hold the delimiter, so they "
            "cannot be told apart. Write the file with tabs between them, or name its --delimiter."
        )
