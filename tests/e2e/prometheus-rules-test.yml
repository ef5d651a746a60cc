# For `promtool test rules`. Each rule is quiet at first, and then fires for the bad series alone.
rule_files: [../../conf/prometheus-rules.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{instance="b", job="stillpoint"}', values: 1x20}
      - {series: 'up{instance="a", job="stillpoint"}', values: 0x20}
    alert_rule_test:
      - {alertname: StillpointDown, eval_time: 1m}
      - alertname: StillpointDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {instance: a, job: stillpoint, severity: critical}
            exp_annotations: {summary: "Stillpoint at a does not answer, so nothing is being detected"}

  - interval: 1m
    input_series:
      - {series: 'stillpoint_open_incidents{application="calm", kind="alarm"}', values: 0x20}
      - {series: 'stillpoint_open_incidents{application="bank", kind="alarm"}', values: 0 1x20}
    alert_rule_test:
      - {alertname: StillpointAlarm, eval_time: 0m}
      - alertname: StillpointAlarm
        eval_time: 8m
        exp_alerts:
          - exp_labels: {application: bank, kind: alarm, severity: critical}
            exp_annotations: {summary: "bank has an open alarm"}

  - interval: 1m
    input_series:
      - {series: 'stillpoint_open_incidents{application="calm", kind="stalled"}', values: 0x20}
      - {series: 'stillpoint_open_incidents{application="bank", kind="stalled"}', values: 0 1x20}
    alert_rule_test:
      - {alertname: StillpointCannotTell, eval_time: 0m}
      - alertname: StillpointCannotTell
        eval_time: 8m
        exp_alerts:
          - exp_labels: {application: bank, kind: stalled, severity: warning}
            exp_annotations: {summary: "Stillpoint cannot tell whether bank is all right (stalled)"}

  - interval: 1m
    input_series:
      - {series: 'stillpoint_missing_processes{application="calm"}', values: 1 1 0x20}
      - {series: 'stillpoint_missing_processes{application="bank"}', values: 2x20}
    alert_rule_test:
      - {alertname: StillpointProcessesMissing, eval_time: 4m}
      - alertname: StillpointProcessesMissing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {application: bank, severity: warning}
            exp_annotations: {summary: "bank has missing processes"}

  - interval: 1m
    input_series:
      - {series: 'stillpoint_last_complete_round_age_seconds{application="bank"}', values: 900x20}
      - {series: 'stillpoint_round_interval_seconds{application="bank"}', values: 1x20}
      - {series: 'stillpoint_connected_processes{application="bank"}', values: 2x20}
      - {series: 'stillpoint_last_complete_round_age_seconds{application="hourly"}', values: 900x20}
      - {series: 'stillpoint_round_interval_seconds{application="hourly"}', values: 3600x20}
      - {series: 'stillpoint_connected_processes{application="hourly"}', values: 2x20}
      - {series: 'stillpoint_last_complete_round_age_seconds{application="manual"}', values: 900x20}
      - {series: 'stillpoint_round_interval_seconds{application="manual"}', values: 0x20}
      - {series: 'stillpoint_connected_processes{application="manual"}', values: 2x20}
      - {series: 'stillpoint_last_complete_round_age_seconds{application="finished"}', values: 900x20}
      - {series: 'stillpoint_round_interval_seconds{application="finished"}', values: 1x20}
      - {series: 'stillpoint_connected_processes{application="finished"}', values: 0x20}
    alert_rule_test:
      - {alertname: StillpointNoCompleteRound, eval_time: 4m}
      - alertname: StillpointNoCompleteRound
        eval_time: 8m
        exp_alerts:
          - exp_labels: {application: bank, severity: warning}
            exp_annotations: {summary: "bank has had no complete round for a long time"}

  - interval: 1m
    input_series:
      - {series: 'stillpoint_store_healthy{instance="b"}', values: 1x20}
      - {series: 'stillpoint_store_healthy{instance="a"}', values: 0x20}
    alert_rule_test:
      - {alertname: StillpointStoreFailing, eval_time: 0m}
      - alertname: StillpointStoreFailing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations: {summary: "Stillpoint at a cannot write to its store"}

  - interval: 1m
    input_series:
      - {series: 'stillpoint_alert_failures_total{receiver="chat"}', values: 0 1x20}
      - {series: 'stillpoint_alert_failures_total{receiver="pager"}', values: 0+1x20}
      - {series: 'stillpoint_alerts_queued{receiver="chat"}', values: 0x20}
      - {series: 'stillpoint_alerts_queued{receiver="pager"}', values: 1x20}
    alert_rule_test:
      - {alertname: StillpointAlertsFailing, eval_time: 4m}
      - alertname: StillpointAlertsFailing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {receiver: pager, severity: critical}
            exp_annotations: {summary: "Alerts do not reach pager"}

  - interval: 1m
    input_series:
      - {series: 'stillpoint_alerts_dropped_total{receiver="chat"}', values: 3x20}
      - {series: 'stillpoint_alerts_dropped_total{receiver="pager"}', values: 0 0 1x20}
    alert_rule_test:
      - {alertname: StillpointAlertsDropped, eval_time: 1m}
      - alertname: StillpointAlertsDropped
        eval_time: 8m
        exp_alerts:
          - exp_labels: {receiver: pager, severity: warning}
            exp_annotations: {summary: "Alerts for pager were dropped from a full queue"}

  - interval: 1m
    input_series:
      - {series: 'stillpoint_config_last_reload_successful{instance="b"}', values: 1x20}
      - {series: 'stillpoint_config_last_reload_successful{instance="a"}', values: 0x20}
    alert_rule_test:
      - {alertname: StillpointReloadFailed, eval_time: 4m}
      - alertname: StillpointReloadFailed
        eval_time: 8m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations: {summary: "Stillpoint at a refused its new config, and runs on the old one"}
