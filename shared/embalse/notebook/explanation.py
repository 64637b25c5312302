"""An explanation that a notebook shows as a tree to fold and unfold."""

from html import escape
from typing import Any

from embalse.audit.explain.outline import Branch, branches, outline
from embalse.audit.explain.tree import EntryTree, ResultTree
from embalse.wording.language import configured, speaking

_LINE = "margin:.15em 0;overflow-wrap:anywhere;font-variant-numeric:tabular-nums"
_HEADING = f"{_LINE};display:list-item;cursor:pointer;font-weight:600"
_BELOW = "margin-left:.35em;padding-left:1.1em;border-left:1px solid #8886"


class Explanation:
    """As text, it is what `embalse explain` prints."""

    def __init__(self, tree: ResultTree | EntryTree) -> None:
        self._tree = tree

    def to_dict(self) -> dict[str, Any]:
        """What the API answers."""
        return self._tree.model_dump(mode="json")

    def __repr__(self) -> str:
        with speaking(configured()):
            return outline(self._tree)

    def _repr_html_(self) -> str:
        # The classes keep MathJax from reading a user's `$` as the start of a formula.
        with speaking(configured()):
            tree = _html(branches(self._tree), is_open=True)
        return f'<div class="tex2jax_ignore mathjax_ignore">{tree}</div>'


def _html(branch: Branch, *, is_open: bool = False) -> str:
    text = escape(branch.text)
    if not branch.below:
        return f'<div style="{_LINE}">{text}</div>'
    return (
        f"<details{' open' * is_open}>"
        f'<summary style="{_HEADING}">{text}</summary>'
        f'<div style="{_BELOW}">{"".join(map(_html, branch.below))}</div></details>'
    )
