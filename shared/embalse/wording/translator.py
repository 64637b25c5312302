"""Words a tree of values, or a finished English text, in one language."""

import re
from decimal import Decimal

from embalse.wording.catalogs import translations
from embalse.wording.matching import Matcher, filled
from embalse.wording.notation import Notation
from embalse.wording.phrases import Tree, figure, pieces


class Translator:
    def __init__(self, language: str) -> None:
        self._catalog = translations(language)
        self._notation = Notation(language)
        self._matcher = Matcher(self._catalog, self._notation)

    def matched(self, text: str) -> str:
        return "\n".join(map(self._matcher.shown, text.split("\n")))

    def numerals(self, number: str) -> str:
        return self._notation.numbers(number)

    def worded(self, tree: Tree) -> str:
        message, values = tree["message"], tree["values"]
        if not values:
            return self.matched(filled(message, {}))
        translation = self._catalog.get(message) or self._list(message)
        if translation is None:
            # Another package's own. Its numbers stay English, to be read as its words are.
            return _english(tree)
        forms = {name: form for _, name, form in pieces(translation)}
        shown = {name: self._value(node, forms.get(name, "")) for name, node in values.items()}
        return filled(translation, shown)

    def _list(self, message: str) -> str | None:
        """What `joined` makes."""
        if re.fullmatch(r"(\{\d+\}(\W*| and | or ))+", message):
            return re.sub("[a-z]+", lambda word: self.matched(word[0]), message)
        return None

    def _value(self, node: Tree, form: str) -> str:
        if "message" in node:
            return self.worded(node)
        text = _english(node)
        if node["type"] == "text":
            return self._matcher.shown(text, form) if form else text
        if node["type"] == "day":
            return self._notation.days(text)
        return self.matched(text) if node["value"] is None else self.numerals(text)


def _english(node: Tree) -> str:
    if "message" in node:
        return filled(node["message"], {name: _english(v) for name, v in node["values"].items()})
    value: str = node["value"]
    return figure(value and Decimal(value)) if node["type"] == "figure" else value
