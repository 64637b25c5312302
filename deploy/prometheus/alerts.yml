# Each alert's remedy is in docs/monitoring.md. Every worker of a service reports that service's
# backlog, and two can report the market during a handover, so rules take `max`, never `sum`.
groups:
  - name: embalse-pipeline
    rules:
      - alert: EmbalseServiceDown
        expr: |
          max by (service) (embalse_service_ready) == 0
          or absent(embalse_service_ready{service="intake"})
          or absent(embalse_service_ready{service="outage"})
          or absent(embalse_service_ready{service="risk"})
          or absent(embalse_service_ready{service="eve"})
          or absent(embalse_service_ready{service="link"})
          or absent(embalse_service_ready{service="transmission"})
          or absent(embalse_service_ready{service="ledger"})
          or absent(embalse_service_ready{service="gateway"})
        for: 3m
        labels: {severity: critical}
        annotations: {summary: "No process of {{ $labels.service }} is ready."}

      - alert: EmbalseWorkerStalled
        expr: max by (instance) (embalse_loop_silence_seconds) > 120
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The worker at {{ $labels.instance }} has hung."}

      - alert: EmbalseShardUnowned
        expr: max by (shard) (embalse_shard_lag_records) unless on (shard) embalse_shard_held
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No worker holds {{ $labels.shard }}."}

      - alert: EmbalseNoProgress
        expr: |
          max by (processor) (embalse_shard_lag_records + embalse_shard_stale_jobs) > 0
          unless on (processor) rate(embalse_batch_duration_seconds_count[5m]) > 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.processor }} has work and commits nothing."}

      - alert: EmbalseLagHigh
        expr: max by (shard) (embalse_shard_lag_records) > 1000
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.shard }} is {{ $value }} records behind."}

      - alert: EmbalseOutboxStuck
        expr: max by (shard) (embalse_shard_outbox_commits) > 0
        for: 10m
        labels: {severity: critical}
        annotations: {summary: "Commits of {{ $labels.shard }} are not reaching Kafka."}

      - alert: EmbalseRedisLostData
        expr: min(embalse_store_sound) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Redis lacks what was published, or a rebuild has not finished."}

      - alert: EmbalseRedisReplicasMissing
        expr: max(embalse_redis_replicas) < max(embalse_redis_replicas_required)
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "Nothing is published: Redis has too few replicas."}

      - alert: EmbalseRedisNoSpareReplica
        expr: max(embalse_redis_replicas) == (max(embalse_redis_replicas_required) > 0)
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "If one more Redis server is lost, publishing stops."}

      - alert: EmbalseMetricsIncomplete
        expr: min by (instance) (embalse_scrape_read_success) == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} cannot read Redis or Kafka."}

  - name: embalse-data
    rules:
      - alert: EmbalseCalculationFault
        expr: max(embalse_results{kind="fault"}) > 0
        labels: {severity: critical}
        annotations: {summary: "Failed calculations: {{ $value }}."}

      - alert: EmbalseInputRejected
        expr: max(embalse_rejections_total) - max(embalse_rejections_total offset 15m) > 0
        labels: {severity: warning}
        annotations: {summary: "Records rejected in 15 minutes: {{ $value }}."}

      - alert: EmbalseFactsHeld
        expr: max by (check) (embalse_findings{severity="held"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Impossible values held by {{ $labels.check }}: {{ $value }}."}

      - alert: EmbalseFactsWaiting
        expr: max(embalse_results{kind="waiting"}) > 0
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "Unregistered codes with facts: {{ $value }}."}

      - alert: EmbalseDataStale
        expr: |
          time() - max by (kind) (
            embalse_latest_fact_day_timestamp_seconds{kind=~"metering|availability|offer|spot_price"}
          ) > 4 * 86400
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "The latest {{ $labels.kind }} is over four days old."}

      - alert: EmbalseShortageRisk
        expr: max(embalse_system_condition{condition="risk"}) == 1
        labels: {severity: info}
        annotations: {summary: "The system is at risk of shortage."}
