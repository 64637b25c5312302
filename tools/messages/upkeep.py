"""Brings the catalogs up to the source, and says what is wrong in them."""

from collections.abc import Iterator, Mapping

from babel.messages.catalog import Catalog
from babel.messages.pofile import write_po

from embalse.wording.catalogs import EXTRACTED, FOLDER, read_catalog, translations
from embalse.wording.language import ENGLISH, LANGUAGES
from embalse.wording.matching import FORMS
from embalse.wording.phrases import pieces
from tools.messages.extraction import messages

OTHERS = [language for language in LANGUAGES if language != ENGLISH]


def update() -> None:
    """A message that has left the source is kept as obsolete, since a store may hold it."""
    found = messages()
    for language in OTHERS:
        path = FOLDER / language / EXTRACTED
        old = read_catalog(path)
        known = {
            str(one.id): one for one in [*old.obsolete.values(), *old] if one.id and one.string
        }
        new = Catalog(header_comment=old.header_comment, fuzzy=False)
        for message, file in found.items():
            had = known.pop(message, None)
            new.add(message, had.string if had else "", [(file, 0)])
        for message, had in known.items():
            new.obsolete[message] = had
        for one in [*new, *new.obsolete.values()]:
            one.flags.clear()
        with path.open("wb") as out:
            out.write(_header(language))
            write_po(out, new, width=100, omit_header=True)


def _header(language: str) -> bytes:
    """Babel's own has dates, which would change on every run."""
    fields = f"Language: {language}\\nContent-Type: text/plain; charset=utf-8\\n"
    return f'msgid ""\nmsgstr "{fields}"\n\n'.encode()


def faults() -> Iterator[str]:
    found = messages()
    for language in OTHERS:
        yield from faults_in(found, translations(language))


def faults_in(found: Mapping[str, str], catalog: Mapping[str, str]) -> Iterator[str]:
    for message, file in found.items():
        if message not in catalog:
            yield f"{file}: no translation of {message!r}"
    for message, translation in catalog.items():
        theirs = {(name, form) for _, name, form in pieces(translation) if name}
        ours = {(name, form) for _, name, form in pieces(message) if name}
        if {name for name, _ in theirs} != {name for name, _ in ours}:
            yield f"the placeholders of {translation!r} are not those of {message!r}"
        for _, form in theirs - ours:
            if form not in FORMS:
                yield f"{translation!r} has the unknown form {form!r}"
