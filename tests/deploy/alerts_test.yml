# For `promtool test rules`. Each alert is seen both quiet and firing.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - name: a service is down when it is absent or no replica is ready
    interval: 1m
    input_series:
      - {series: 'embalse_service_ready{service="intake"}', values: 1x20}
      - {series: 'embalse_service_ready{service="outage"}', values: 1x20}
      - {series: 'embalse_service_ready{service="risk"}', values: 1x20}
      - {series: 'embalse_service_ready{service="eve",instance="a"}', values: 0x20}
      - {series: 'embalse_service_ready{service="eve",instance="b"}', values: 1x9 0x10}
      - {series: 'embalse_service_ready{service="link"}', values: 1x20}
      - {series: 'embalse_service_ready{service="transmission"}', values: 1x20}
      - {series: 'embalse_service_ready{service="ledger"}', values: 1x9 stale}
      - {series: 'embalse_service_ready{service="gateway"}', values: 1x20}
    alert_rule_test:
      - {alertname: EmbalseServiceDown, eval_time: 12m}
      - alertname: EmbalseServiceDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, service: eve}
            exp_annotations: {summary: No process of eve is ready.}
          - exp_labels: {severity: critical, service: ledger}
            exp_annotations: {summary: No process of ledger is ready.}

  - name: a worker hangs, and another loses sight of its servers
    interval: 1m
    input_series:
      - {series: 'embalse_loop_silence_seconds{instance="a"}', values: 0+60x10}
      - {series: 'embalse_loop_silence_seconds{instance="b"}', values: 1x10}
      - {series: 'embalse_scrape_read_success{instance="b",source="backlog"}', values: 1 0x9}
      - {series: 'embalse_scrape_read_success{instance="b",source="figures"}', values: 1x10}
    alert_rule_test:
      - {alertname: EmbalseWorkerStalled, eval_time: 3m}
      - alertname: EmbalseWorkerStalled
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: The worker at a has hung.}
      - {alertname: EmbalseMetricsIncomplete, eval_time: 5m}
      - alertname: EmbalseMetricsIncomplete
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b}
            exp_annotations: {summary: b cannot read Redis or Kafka.}

  - name: Redis loses one replica, then the other, and one gateway finds that it lost data
    interval: 1m
    input_series:
      - {series: 'embalse_redis_replicas{instance="a"}', values: 2x9 1x39 0x10}
      - {series: 'embalse_redis_replicas_required{instance="a"}', values: 1x60}
      - {series: 'embalse_store_sound{instance="a"}', values: 1x60}
      - {series: 'embalse_store_sound{instance="b"}', values: 1x54 0x5}
    alert_rule_test:
      - {alertname: EmbalseRedisNoSpareReplica, eval_time: 39m}
      - alertname: EmbalseRedisNoSpareReplica
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "If one more Redis server is lost, publishing stops."}
      - {alertname: EmbalseRedisReplicasMissing, eval_time: 51m}
      - alertname: EmbalseRedisReplicasMissing
        eval_time: 52m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Nothing is published: Redis has too few replicas."}
      - {alertname: EmbalseRedisLostData, eval_time: 55m}
      - alertname: EmbalseRedisLostData
        eval_time: 56m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Redis lacks what was published, or a rebuild has not finished."}

  - name: a Redis that was never meant to have replicas raises no alert
    interval: 1m
    input_series:
      - {series: embalse_redis_replicas, values: 0x40}
      - {series: embalse_redis_replicas_required, values: 0x40}
    alert_rule_test:
      - {alertname: EmbalseRedisNoSpareReplica, eval_time: 40m}
      - {alertname: EmbalseRedisReplicasMissing, eval_time: 40m}

  - name: a standby's report of the same backlog is not added to the worker's
    interval: 1m
    input_series:
      - {series: 'embalse_shard_lag_records{processor="eve",shard="eve.0",instance="a"}', values: 600x19 1500x20}
      - {series: 'embalse_shard_lag_records{processor="eve",shard="eve.0",instance="b"}', values: 600x19 1500x20}
      - {series: 'embalse_shard_stale_jobs{processor="eve",shard="eve.0",instance="a"}', values: 0x40}
      - {series: 'embalse_shard_outbox_commits{processor="eve",shard="eve.0",instance="a"}', values: 1x7 0 1x7 0x2 3x20}
      - {series: 'embalse_shard_held{processor="eve",shard="eve.0",instance="a"}', values: 1x19 stale}
      - {series: 'embalse_batch_duration_seconds_count{processor="eve",instance="a"}', values: 0+5x19 95x20}
      - {series: 'embalse_batch_duration_seconds_count{processor="eve",instance="b"}', values: 0x40}
    alert_rule_test:
      - {alertname: EmbalseLagHigh, eval_time: 19m}
      - {alertname: EmbalseShardUnowned, eval_time: 24m}
      - {alertname: EmbalseNoProgress, eval_time: 24m}
      - {alertname: EmbalseOutboxStuck, eval_time: 16m}
      - alertname: EmbalseLagHigh
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, shard: eve.0}
            exp_annotations: {summary: eve.0 is 1500 records behind.}
      - alertname: EmbalseShardUnowned
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, shard: eve.0}
            exp_annotations: {summary: No worker holds eve.0.}
      - alertname: EmbalseNoProgress
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, processor: eve}
            exp_annotations: {summary: eve has work and commits nothing.}
      - alertname: EmbalseOutboxStuck
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, shard: eve.0}
            exp_annotations: {summary: Commits of eve.0 are not reaching Kafka.}

  - name: old rejections are not news when another worker takes over reporting them
    interval: 1m
    input_series:
      - {series: 'embalse_rejections_total{instance="a"}', values: 7x19 stale}
      - {series: 'embalse_rejections_total{instance="b"}', values: _x19 7x10 9x30}
    alert_rule_test:
      - {alertname: EmbalseInputRejected, eval_time: 19m}
      - {alertname: EmbalseInputRejected, eval_time: 25m}
      - alertname: EmbalseInputRejected
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Records rejected in 15 minutes: 2."}
      - {alertname: EmbalseInputRejected, eval_time: 50m}

  - name: the books need attention
    interval: 1m
    input_series:
      - {series: 'embalse_results{kind="fault",status="final"}', values: 0x9 2x60}
      - {series: 'embalse_findings{severity="held",check="above_limit"}', values: 0x4 3x65}
      - {series: 'embalse_findings{severity="warning",check="too_small"}', values: 7x70}
      - {series: 'embalse_results{kind="waiting",status="final"}', values: 1x70}
      - {series: 'embalse_system_condition{condition="normal"}', values: 1x9 0x60}
      - {series: 'embalse_system_condition{condition="risk"}', values: 0x9 1x60}
      # The tests' clock starts at 0, so these are five days, three days and five days old.
      - {series: 'embalse_latest_fact_day_timestamp_seconds{kind="metering"}', values: -432000+0x70}
      - {series: 'embalse_latest_fact_day_timestamp_seconds{kind="offer"}', values: -259200+0x70}
      - {series: 'embalse_latest_fact_day_timestamp_seconds{kind="eve_sale"}', values: -432000+0x70}
    alert_rule_test:
      - {alertname: EmbalseCalculationFault, eval_time: 9m}
      - {alertname: EmbalseShortageRisk, eval_time: 9m}
      - {alertname: EmbalseFactsWaiting, eval_time: 59m}
      - {alertname: EmbalseDataStale, eval_time: 59m}
      - alertname: EmbalseCalculationFault
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Failed calculations: 2."}
      - alertname: EmbalseShortageRisk
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: info}
            exp_annotations: {summary: The system is at risk of shortage.}
      - {alertname: EmbalseFactsHeld, eval_time: 9m}
      - alertname: EmbalseFactsHeld
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, check: above_limit}
            exp_annotations: {summary: "Impossible values held by above_limit: 3."}
      - alertname: EmbalseFactsWaiting
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Unregistered codes with facts: 1."}
      - alertname: EmbalseDataStale
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, kind: metering}
            exp_annotations: {summary: The latest metering is over four days old.}
