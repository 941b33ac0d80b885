global:
  scrape_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: drlqr
    # The service's name resolves to every replica.
    dns_sd_configs:
      - {names: [drlqr], type: A, port: 8080}
