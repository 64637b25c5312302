# For deploy/kubernetes, applied in the namespace `embalse`. Merge it into your Prometheus's own.
rule_files: [alerts.yml]

scrape_configs:
  - job_name: embalse
    scrape_interval: 15s
    dns_sd_configs:
      - names: [_http._tcp.embalse-pods.embalse.svc.cluster.local]
