"""Finds the messages that an English text was made from, and words it again from theirs.

A text may fit several messages. The reading that wins is the one whose messages account for most
of its letters. A placeholder's content is copied as it is, unless the translation gives it a form.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from embalse.wording.citations import is_citation, reworded
from embalse.wording.notation import DAY, Notation
from embalse.wording.phrases import GROUPED, pieces

FORMS = {
    "": "a user's code, file name or value",
    "name": "the same, when it is one word",
    "names": "the same, several joined by `or` or `and`",
    "number": "our numbers",
    "day": "exactly one day, month or year",
    "days": "our text with days in it, and nothing of a user's",
    "text": "other messages, or nothing",
    "texts": "a list of messages",
    "series": "a list with commas, of users' names and of messages with a space in them",
}
"""What a translation can say of a placeholder, as in `{0:day}`."""

_SHAPES = {
    GROUPED: re.compile(r"-?[0-9][0-9,]*(\.[0-9]+)?"),
    "day": re.compile(rf"[0-9]{{4}}|{DAY.pattern}"),
    "name": re.compile(r"[\w.]+"),
}
_AND_MORE = "{0} and {1:,} more"
_MORE = re.compile(r"(.+) and ([0-9][0-9,]*) more")
_JOINT = re.compile(r", | (and|or) ")
_QUOTED = re.compile(r"""(?<!\w)('.*?'|".*?")(?!\w)""")
_LONGEST_TEXT = 4000
_MOST_TRIES = 20_000


class Reading(NamedTuple):
    letters: int
    """How many of the English letters the catalog accounts for."""
    text: str


class _TooTangledError(Exception):
    pass


@dataclass(frozen=True)
class _Template:
    literals: tuple[str, ...]
    """The text before each placeholder, and after the last."""
    slots: tuple[tuple[str, str], ...]
    translation: str
    letters: int


def filled(message: str, values: Mapping[str, str]) -> str:
    return "".join(text + (values[name] if name else "") for text, name, _ in pieces(message))


def _core(text: str) -> str:
    """Messages are joined with and without their spaces and full stop."""
    return text.strip().removesuffix(".")


def _letters(text: str) -> int:
    return sum(map(str.isalpha, text))


class Matcher:
    def __init__(self, catalog: Mapping[str, str], notation: Notation) -> None:
        self.notation = notation
        self.fixed: dict[str, str] = {}
        self.and_more = catalog.get(_AND_MORE, _AND_MORE)
        self._templates: list[tuple[str, _Template]] = []
        for message, translation in catalog.items():
            self._add(_core(message), _core(translation))

    def _add(self, message: str, translation: str) -> None:
        forms = {name: form for _, name, form in pieces(translation)}
        literals, slots = [""], []
        for text, name, form in pieces(message):
            literals[-1] += text
            if name:
                slots.append((name, form or forms.get(name, "")))
                literals.append("")
        if not slots:
            self.fixed[literals[0]] = filled(translation, {})
        elif message != translation and all(name.isdigit() for name, _ in slots):
            letters = sum(map(_letters, literals))
            template = _Template(tuple(literals), tuple(slots), translation, letters)
            self._templates.append((max(literals, key=len), template))

    def shown(self, text: str, form: str = "text") -> str:
        if len(text) > _LONGEST_TEXT:
            return text
        likely = [template for clue, template in self._templates if clue in text]
        try:
            return _Search(self, likely).value(text, form).text
        except (_TooTangledError, RecursionError):
            return text


class _Search:
    def __init__(self, matcher: Matcher, templates: list[_Template]) -> None:
        self._matcher = matcher
        self._templates = templates
        self._read: dict[tuple[str, str], Reading] = {}
        self._tries = 0

    def value(self, text: str, form: str) -> Reading:
        if (text, form) not in self._read:
            self._read[text, form] = self._value(text, form)
        return self._read[text, form]

    def _value(self, text: str, form: str) -> Reading:
        notation = self._matcher.notation
        if form == "text":
            return self._text(text)
        if form == "texts":
            return max(self._lists(text), key=_by_letters)
        if form == "series":
            return self._series(text)
        if form in ("day", "days"):
            read = self.value(text, "text")
            return Reading(read.letters, notation.days(read.text))
        if form in ("number", GROUPED):
            return Reading(0, notation.numbers(text))
        if form == "names":
            return Reading(0, _JOINT.sub(self._joint, text))
        if more := _MORE.fullmatch(text):
            values = {"0": more[1], "1": notation.numbers(more[2])}
            return Reading(_letters("and more"), filled(self._matcher.and_more, values))
        return Reading(0, text)

    def _word(self, word: str) -> str:
        return self._matcher.fixed.get(word, word)

    def _joint(self, joint: re.Match[str]) -> str:
        return f" {self._word(joint[1])} " if joint[1] else joint[0]

    def _lists(self, text: str) -> Iterator[Reading]:
        for joint in _JOINT.finditer(text):
            first = self.value(text[: joint.start()], "text")
            rest = self.value(text[joint.end() :], "texts")
            letters = first.letters + _letters(joint[0]) + rest.letters
            yield Reading(letters, first.text + self._joint(joint) + rest.text)
        yield self.value(text, "text")

    def _series(self, text: str) -> Reading:
        if more := _MORE.fullmatch(text):
            read = self.value(more[1], "series")
            return Reading(read.letters, self.value(read.text + text[more.end(1) :], "").text)
        readings = [self.value(text, "text" if " " in text else "")]
        for comma in re.finditer(", ", text):
            first, rest = text[: comma.start()], self.value(text[comma.end() :], "series")
            read = self.value(first, "text" if " " in first else "")
            readings.append(Reading(read.letters + rest.letters, f"{read.text}, {rest.text}"))
        return max(reversed(readings), key=_by_letters)

    def _text(self, text: str) -> Reading:
        core = _core(text)
        if core in self._matcher.fixed:
            best = Reading(_letters(core), self._matcher.fixed[core])
        elif is_citation(core):
            best = Reading(_letters(core), reworded(core, self._word))
        else:
            fits = (fit for template in self._templates for fit in self._fits(template, core))
            best = max([Reading(0, core), *fits], key=_by_letters)
        return Reading(best.letters, text.replace(core, best.text, 1))

    def _fits(self, template: _Template, text: str) -> Iterator[Reading]:
        first, *between, last = template.literals
        if not (text.startswith(first) and text.endswith(last)) or len(first + last) > len(text):
            return
        if not all(literal in text for literal in between):
            return
        inner = text[len(first) : len(text) - len(last)]
        for contents in self._cuts(inner, between, template.slots, joint=not template.letters):
            own, nested, values = template.letters, 0, {}
            for (name, form), content in zip(template.slots, contents, strict=True):
                read = self.value(content, form)
                nested, values[name] = nested + read.letters, read.text
            # `demand of May.csv: the file is empty` is about a file, not about a demand.
            if not (last or form) and ": " in content:
                own = min(own, 1)
            yield Reading(own + nested, filled(template.translation, values))

    def _cuts(
        self, text: str, between: list[str], slots: tuple[tuple[str, str], ...], *, joint: bool
    ) -> Iterator[list[str]]:
        """Every way to share a text among placeholders. A bare joint never cuts a quotation."""
        self._tries += 1
        if self._tries > _MOST_TRIES:
            raise _TooTangledError
        holds = _holder(slots[0][1])
        if not between:
            if holds(text):
                yield [text]
            return
        quotes = [quote.span() for quote in _QUOTED.finditer(text)] if joint else []
        for found in re.finditer(f"(?={re.escape(between[0]) or '[ ,;:]|$'})", text):
            at = found.start()
            if holds(text[:at]) and not any(start < at < end for start, end in quotes):
                after = text[at + len(between[0]) :]
                for rest in self._cuts(after, between[1:], slots[1:], joint=joint):
                    yield [text[:at], *rest]


def _holder(form: str) -> Callable[[str], object]:
    if form in _SHAPES:
        return _SHAPES[form].fullmatch
    return lambda text: text or form == "text"


def _by_letters(reading: Reading) -> int:
    return reading.letters
