rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="drlqr"}', values: 1x30}
      - {series: drlqr_jobs_pending, values: 0x10 5x20}
      - {series: drlqr_running, values: 0x30}
      - {series: 'drlqr_jobs_total{outcome="ok"}', values: 7x30}
    alert_rule_test:
      - {eval_time: 20m, alertname: DrlqrDown}
      - {eval_time: 10m, alertname: DrlqrQueueStuck}
      - eval_time: 20m
        alertname: DrlqrQueueStuck
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Jobs wait, but none runs."}
