from decimal import Decimal

import pytest

from embalse.results import parse_result


def test_a_field_from_a_later_release_is_ignored():
    line = '{"kind":"balance","account":"A","currency":"COP","amount":"0.10","colour":"red"}'
    assert parse_result(line).amount == Decimal("0.10")


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (b'{"kind":', "one JSON object"),
        (b"[]", "with a `kind`"),
        (b'{"id":"J000000001"}', "with a `kind`"),
        (b'{"kind":"balanse"}', "nearest known name is 'balance'"),
        (b'{"kind":"balance"}', "account"),
    ],
)
def test_what_is_no_result_is_a_value_error(value, words):
    with pytest.raises(ValueError, match=words):
        parse_result(value)
