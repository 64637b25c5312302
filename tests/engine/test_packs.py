import msgspec
import pytest

from embalse.engine.outputs import PACK_BYTES, packs


@pytest.mark.parametrize("large_at", [0, 1])
@pytest.mark.parametrize("count", [1, 40, 3100])
def test_packs_keep_their_bound_and_order_whatever_a_sample_shows(count, large_at):
    """The sample meets every large item, or none."""
    items = [[n, bytes(40_000 if n % 31 == large_at else 3)] for n in range(count)]
    made = list(packs(items))
    assert max(map(len, made)) <= PACK_BYTES
    assert [item for pack in made for item in msgspec.msgpack.decode(pack)] == items
