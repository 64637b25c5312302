from pathlib import Path

import pytest

from tests.support.deployment import DEPLOY, ROOT, promtool, read_yaml

RULES = DEPLOY / "prometheus/alerts.yml"
CASES = Path(__file__).with_name("alerts_test.yml")


@pytest.mark.parametrize("name", ["prometheus.yml", "kubernetes.yml"])
def test_prometheus_accepts_the_scrape_configuration(name):
    # A whole check would look for the token's file, which only a deployment has.
    promtool("check", "config", "--syntax-only", DEPLOY / "prometheus" / name)


def test_alerts_fire_when_they_should_and_not_before():
    promtool("check", "rules", "--lint-fatal", RULES)
    promtool("test", "rules", CASES)


def test_every_alert_has_a_remedy_and_is_tested_both_quiet_and_firing():
    alerts = {rule["alert"] for group in read_yaml(RULES)["groups"] for rule in group["rules"]}
    cases = [case for test in read_yaml(CASES)["tests"] for case in test["alert_rule_test"]]
    manual = (ROOT / "docs/monitoring.md").read_text("utf-8")

    assert {case["alertname"] for case in cases if "exp_alerts" in case} == alerts
    assert {case["alertname"] for case in cases if "exp_alerts" not in case} == alerts
    assert [alert for alert in alerts if f"| `{alert}` |" not in manual] == []
