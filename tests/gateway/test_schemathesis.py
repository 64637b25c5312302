"""Generated requests, valid and not, get only the answers that the OpenAPI document promises."""

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from schemathesis import GenerationMode, checks

from tests.support.gateway import Gateway, scenario
from tests.support.market import Market

checks.load_all_checks()
CHECKS = [
    checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
# One route answers for every kind of a family, so the other kinds get a single request each.
KINDS_IN_DEPTH = ("balance", "eve_delivery", "eve_month", "link_flow", "metering", "plant")
EXAMPLES = 5


@pytest.fixture(scope="module")
def served(redis, tmp_path_factory):
    market = Market(redis).settle(*scenario("corrected"), *scenario("link"), b"\xff")
    gateway = Gateway(market, tmp_path_factory.mktemp("gateway"))
    with gateway.serving() as address, pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "127.0.0.1")
        yield gateway, address


@pytest.mark.parametrize(("role", "agent"), [("operator", None), ("agent", "G1")])
def test_the_api_keeps_to_its_document(served, role, agent):
    gateway, address = served
    schema = schemathesis.openapi.from_dict(gateway.app.openapi())
    call = {"base_url": address, "checks": CHECKS, "timeout": 120}
    call["headers"] = {"Authorization": f"Bearer {gateway.token(role, agent)}"}
    for operation in (found.ok() for found in schema.get_all_operations()):
        family, _, kind = operation.path.removeprefix("/api/v1/").partition("/")
        if family in ("results", "facts") and kind and kind not in KINDS_IN_DEPTH:
            operation.Case().call_and_validate(**call)
        elif family != "events":
            for mode in GenerationMode if agent is None else [GenerationMode.POSITIVE]:
                fuzz(operation, mode, call)


def fuzz(operation, mode, call):
    if mode is GenerationMode.NEGATIVE and not [*operation.query, *operation.body]:
        return

    @settings(max_examples=EXAMPLES, phases=[Phase.generate])
    @given(operation.as_strategy(generation_mode=mode))
    def check(case):
        case.call_and_validate(**call)

    check()
