"""Brings the generated files up to date with the models."""

from tools.reference.files import ROOT, drift

for path, text in drift().items():
    if text is None:
        path.unlink()
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    print("removed" if text is None else "wrote", path.relative_to(ROOT))
