global:
  scrape_interval: 15s

scrape_configs:
  - job_name: tula
    # A look-up by name finds every replica that `docker compose up --scale` adds.
    dns_sd_configs:
      - {type: A, port: 9100, names: [ingestion, api]}
      - {type: A, port: 8080, names: [aggregation, settlement, advisory, alerting, forecast]}
    relabel_configs:
      - {source_labels: [__meta_dns_name], target_label: service}
