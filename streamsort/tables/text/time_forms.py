"""The ways in which dates and times are written, as patterns that name their parts."""

import re

MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()

_SPACE = r"[ \x{a0}\x{202f}]"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_NAMES = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
_NAME = rf"(?P<name>{_NAMES})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_RECENT_YEAR, _MONTH = r"(?P<year>(?:19|20)\d\d)", r"(?P<month>0?[1-9]|1[0-2])"
_MARK, _GAP = r"(?:[-/]|\. ?)", r"(?:[-/]|[.,]? +|[.,])"
_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_MINUTES = rf":(?P<minute>\d\d)(?::(?P<second>\d\d){_FRACTION})?"
_HALF = rf"(?:{_SPACE}?(?P<half>[ap])\.?m\.?)?"
_ZONE = (
    r"(?P<zone> ?z| [a-z]{2,5})?"
    r"(?: ?(?P<sign>[-+])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?"
    r"(?: [a-z]{3,5}| \([^()]*\)|\[[\w/+-]*\])?)?"
)
_CLOCK = rf"(?P<hour>\d\d?){_MINUTES}{_HALF}{_ZONE}"
_TIME = rf"(?:(?:[t:_]|,? +|,? at )(?P<hour>\d\d?)(?:{_MINUTES})?{_HALF}{_ZONE})?"

# Only the column can tell which of `first` and `next` is the day.
EITHER_WAY = rf"{_WEEKDAY}(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<next>\d\d?){_MARK}{_ANY_YEAR}{_TIME}"
FORMS = (
    rf"{_YEAR}{_MARK}(?:(?P<month>\d\d?)|{_NAME}){_MARK}{_DAY}\.?{_TIME}",
    EITHER_WAY,
    rf"{_WEEKDAY}{_DAY}{_GAP}?(?:of )?{_NAME}{_GAP}?{_ANY_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_NAME}{_GAP}{_DAY}{_GAP}{_ANY_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK} {_YEAR}",  # as `date` prints it
    rf"{_YEAR}年(?P<month>\d\d?)月{_DAY}日{_TIME}",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)t(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?"
    rf"{_FRACTION}{_ZONE}",
    rf"{_RECENT_YEAR}[-/]{_MONTH}",
    rf"{_MONTH}[-/]{_RECENT_YEAR}",
    rf"{_NAME}{_GAP}?{_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}",
    rf"(?P<hour>\d{{1,6}}){_MINUTES}{_HALF}{_ZONE}",  # a time of day, or a length of time
)
TIME_PATTERN = re.sub(r"\?P<\w+>", "?:", "|".join(FORMS))
INFINITY = "[-+]?infinity"  # as DuckDB and PostgreSQL write the last and the first date
DOTTED_MONTH = rf"{_MONTH}\.{_RECENT_YEAR}"  # which is also a number

# What has the look of a date, whether or not one of the forms reads it.
DATE_LIKE = "|".join(
    [
        r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d)(?:[^\d.].*)?",
        rf"{_WEEKDAY}(?:{_NAMES})[ .,/-]+\d.*|\d\d?[ ./-]*(?:{_NAMES})(?:[ .,/-].*)?",
        r"\d\d?[ .-]+(?:de )?[^\d ]{3,12}[ .-]+(?:de )?(?:19|20)\d\d(?: .*)?",  # not in English
        r"q[1-4][ /-]?(?:19|20)\d\d",
    ]
)
