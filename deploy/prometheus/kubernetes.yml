# For deploy/kubernetes, applied in the namespace `embalse`. Merge it into your Prometheus's own.
rule_files: [alerts.yml]

scrape_configs:
  - job_name: embalse
    scrape_interval: 15s
    dns_sd_configs:
      - names: [_probes._tcp.embalse-pods.embalse.svc.cluster.local]

  - job_name: embalse-gateway
    scrape_interval: 15s
    # The secret of a token with the role `monitor`, mounted in Prometheus's pod.
    authorization: {credentials_file: /etc/prometheus/secrets/embalse/token}
    dns_sd_configs:
      - names: [_http._tcp.embalse-pods.embalse.svc.cluster.local]
