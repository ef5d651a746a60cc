# Alert rules for Prometheus, which must scrape the server as the job "stillpoint".
# If the server sends its own alerts to Alertmanager, drop StillpointAlarm and StillpointCannotTell.
groups:
  - name: stillpoint
    rules:
      - alert: StillpointDown
        expr: up{job="stillpoint"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Stillpoint at {{ $labels.instance }} does not answer, so nothing is being detected"

      - alert: StillpointAlarm
        expr: stillpoint_open_incidents{kind="alarm"} > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.application }} has an open alarm"

      - alert: StillpointCannotTell
        expr: stillpoint_open_incidents{kind!="alarm"} > 0
        labels: {severity: warning}
        annotations:
          summary: "Stillpoint cannot tell whether {{ $labels.application }} is all right ({{ $labels.kind }})"

      - alert: StillpointProcessesMissing
        expr: stillpoint_missing_processes > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.application }} has missing processes"

      - alert: StillpointNoCompleteRound
        expr: |
          stillpoint_last_complete_round_age_seconds > 300 + 3 * stillpoint_round_interval_seconds
          and stillpoint_round_interval_seconds > 0
          and stillpoint_connected_processes > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.application }} has had no complete round for a long time"

      - alert: StillpointStoreFailing
        expr: stillpoint_store_healthy == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Stillpoint at {{ $labels.instance }} cannot write to its store"

      - alert: StillpointAlertsFailing
        expr: increase(stillpoint_alert_failures_total[10m]) > 0 and stillpoint_alerts_queued > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Alerts do not reach {{ $labels.receiver }}"

      - alert: StillpointAlertsDropped
        expr: increase(stillpoint_alerts_dropped_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Alerts for {{ $labels.receiver }} were dropped from a full queue"

      - alert: StillpointReloadFailed
        expr: stillpoint_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Stillpoint at {{ $labels.instance }} refused its new config, and runs on the old one"
