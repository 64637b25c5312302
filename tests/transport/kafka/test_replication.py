"""The advice itself. test_brokers.py has it on a real cluster."""

import pytest

from embalse.transport.kafka.replication import MIN_IN_SYNC, UNCLEAN_ELECTIONS, replication_advice


@pytest.mark.parametrize(
    ("brokers", "replicas", "in_sync", "unclean", "expected"),
    [
        (1, 1, "1", "true", []),
        (2, 1, "1", "false", ["to 2 replicas"]),
        (2, 2, "1", "false", []),
        (2, 2, "1", "true", ["set it to false"]),
        (3, 2, "1", "false", ["set it to 2, with 3 replicas"]),
        (5, 1, "1", "true", ["to 3 replicas"]),
        (3, 3, "1", "true", ["set it to 2, with 3 replicas", "set it to false"]),
        (3, 3, "2", "false", []),
    ],
)
def test_only_what_the_cluster_could_do_better_is_advised(
    brokers, replicas, in_sync, unclean, expected
):
    configs = {"t": {MIN_IN_SYNC: in_sync, UNCLEAN_ELECTIONS: unclean}}
    advice = list(replication_advice(brokers, {"t": replicas}, configs))
    assert len(advice) == len(expected)
    assert all(map(str.endswith, advice, expected))


def test_many_topics_share_one_line():
    [line] = replication_advice(3, dict.fromkeys("edcba", 1), {})
    assert line.startswith("a, b, c and 2 more have one replica")
