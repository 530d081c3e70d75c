global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: [alertmanager:9093]

scrape_configs:
  # List every daemon of a deployment, standbys included. The rules expect the job's name to
  # start with "faultcast".
  - job_name: faultcast
    # With http.token set:
    # authorization:
    #   credentials_file: /etc/prometheus/faultcast.token
    static_configs:
      - targets: [faultcast:10048]
