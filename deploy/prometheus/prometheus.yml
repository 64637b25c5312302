# For docker-compose.yml. A service's name resolves to each of its containers, so scaling needs no edit.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: embalse
    dns_sd_configs:
      - names: [intake, outage, risk, eve, link, transmission, ledger]
        type: A
        port: 9460

  - job_name: embalse-gateway
    authorization: {credentials_file: /var/lib/embalse/prometheus.token}
    dns_sd_configs:
      - names: [gateway]
        type: A
        port: 8080
