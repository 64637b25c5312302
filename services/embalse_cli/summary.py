"""What a run came to, for a person to read."""

from embalse.runtime.books import Books


def print_summary(books: Books) -> None:
    print(books.counts())


def failed(books: Books) -> bool:
    """Whether any input was rejected or any calculation failed."""
    return bool(books.rejection_count() or books.counts().get("fault", {}).get("final"))
