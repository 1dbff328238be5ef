# promtool test rules alerts_test.yml
# In each case the rig "bad" must raise the alert, and no other rig may.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="btxminer",instance="bad"}', values: 1x5 0x5}
      - {series: 'up{job="btxminer",instance="restarted"}', values: 1x8 0x1}
      - {series: 'up{job="other",instance="other"}', values: 0x10}
    alert_rule_test:
      - alertname: RigDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: btxminer, instance: bad}
            exp_annotations: {summary: bad does not answer}

  - interval: 1m
    input_series:
      - {series: 'btxminer_source_up{instance="bad"}', values: 0x10}
      - {series: 'btxminer_source_up{instance="reconnecting"}', values: 1x8 0x1}
    alert_rule_test:
      - alertname: RigWithoutWork
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad}
            exp_annotations: {summary: bad has no job from any pool or node}

  - interval: 1m
    input_series:
      - {series: 'btxminer_tries_total{instance="bad",device="cuda:0"}', values: 0+60x60 3630+30x30}
      - {series: 'btxminer_tries_per_second{instance="bad",device="cuda:0",window="60s"}', values: 1x60 0.5x30}
      - {series: 'btxminer_tries_total{instance="steady",device="cuda:0"}', values: 0+6x91}
      - {series: 'btxminer_tries_per_second{instance="steady",device="cuda:0",window="60s"}', values: 0.1x91}
      - {series: 'btxminer_tries_total{instance="paused",device="cuda:0"}', values: 0+60x60 3600x30}
      - {series: 'btxminer_tries_per_second{instance="paused",device="cuda:0",window="60s"}', values: 1x60 0x30}
      - {series: 'btxminer_paused{instance="paused"}', values: 0x60 1x30}
    alert_rule_test:
      - {alertname: RigSlow, eval_time: 60m}
      - alertname: RigSlow
        eval_time: 90m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, device: "cuda:0"}
            exp_annotations: {summary: "cuda:0 of bad is well below its usual rate"}

  - interval: 1m
    input_series:
      - {series: 'btxminer_device_temperature_celsius{instance="bad",device="cuda:0"}', values: 88x10}
      - {series: 'btxminer_device_temperature_celsius{instance="bad",device="cuda:1"}', values: 70x10}
      - {series: 'btxminer_device_state{instance="bad",device="cuda:1",state="hot"}', values: 0 1 0 0 1 0 0 1 0 0 0}
      - {series: 'btxminer_device_temperature_celsius{instance="warm",device="cuda:0"}', values: 80x10}
    alert_rule_test:
      - alertname: RigHot
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, device: "cuda:0"}
            exp_annotations: {summary: "cuda:0 of bad is too hot"}
          - exp_labels: {severity: warning, instance: bad, device: "cuda:1", state: hot}
            exp_annotations: {summary: "cuda:1 of bad is too hot"}

  - interval: 1m
    input_series:
      - {series: 'btxminer_shares_total{instance="bad",outcome="accepted"}', values: 0+5x40}
      - {series: 'btxminer_shares_total{instance="bad",outcome="invalid"}', values: 0+1x40}
      - {series: 'btxminer_shares_total{instance="busy",outcome="accepted"}', values: 0+50x40}
      - {series: 'btxminer_shares_total{instance="busy",outcome="invalid"}', values: 0+1x40}
      - {series: 'btxminer_shares_total{instance="busy",outcome="stale"}', values: 0+9x40}
      - {series: 'btxminer_hardware_errors_total{instance="bad",device="cuda:0"}', values: 0x30 1x10}
      - {series: 'btxminer_device_restarts_total{instance="bad",device="cuda:0"}', values: 0x41}
      - {series: 'btxminer_hardware_errors_total{instance="mended",device="cuda:0"}', values: 4x41}
      - {series: 'btxminer_device_restarts_total{instance="mended",device="cuda:0"}', values: 1x41}
    alert_rule_test:
      - alertname: RigRejected
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad}
            exp_annotations: {summary: over 5% of the shares of bad are being rejected}
      - alertname: RigHardwareErrors
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, device: "cuda:0"}
            exp_annotations: {summary: "cuda:0 of bad gives wrong results or had to be restarted"}

  - interval: 1m
    input_series:
      - {series: 'btxminer_device_state{instance="bad",device="cuda:1",state="left_out"}', values: 0x3 1x7}
      - {series: 'btxminer_device_state{instance="bad",device="cuda:0",state="left_out"}', values: 0x10}
      - {series: 'btxminer_device_state{instance="bad",device="cuda:0",state="mining"}', values: 1x10}
      - {series: 'btxminer_device_state{instance="retried",device="cuda:0",state="left_out"}', values: 0x7 1 1 0}
    alert_rule_test:
      - alertname: RigCardLeftOut
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad, device: "cuda:1", state: left_out}
            exp_annotations: {summary: "cuda:1 of bad does not mine; /summary has the reason"}

  # A rig is known by its metrics, whatever its job is called, and is not forgotten.
  - interval: 1m
    input_series:
      - {series: 'up{job="farm",instance="bad"}', values: 1x5 0x120}
      - {series: 'btxminer_worker_info{job="farm",instance="bad",worker="old"}', values: 1x2 stale}
      - {series: 'btxminer_worker_info{job="farm",instance="bad",worker="shed"}', values: _x3 1x2 stale}
      - {series: 'up{job="farm",instance="sold"}', values: 1x5 0x5 stale}
      - {series: 'btxminer_worker_info{job="farm",instance="sold",worker="attic"}', values: 1x5 stale}
      - {series: 'up{job="farm",instance="printer"}', values: 1x5 0x120}
    alert_rule_test:
      - alertname: RigDown
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: critical, job: farm, instance: bad, worker: shed}
            exp_annotations: {summary: shed does not answer}

  # Pushed rigs. The last figures of the silent one raise nothing else.
  - interval: 1m
    input_series:
      - {series: 'push_time_seconds{job="btxminer",instance="bad",worker="bad"}', values: 0+60x2 120x20}
      - {series: 'btxminer_worker_info{job="btxminer",instance="bad",worker="bad"}', values: 1x23}
      - {series: 'btxminer_source_up{job="btxminer",instance="bad",worker="bad"}', values: 0x23}
      - {series: 'push_time_seconds{job="btxminer",instance="barn",worker="barn"}', values: 0+60x23}
      - {series: 'btxminer_worker_info{job="btxminer",instance="barn",worker="barn"}', values: 1x23}
      - {series: 'btxminer_source_backup{job="btxminer",instance="barn",worker="barn"}', values: 1x23}
      - {series: 'push_time_seconds{job="backups",instance="nightly"}', values: 0x23}
      - {series: 'up{job="gateway",instance="lost"}', values: 1x5 0x17}
      - {series: 'pushgateway_build_info{job="gateway",instance="lost"}', values: 1x5 stale}
    alert_rule_test:
      - {alertname: RigWithoutWork, eval_time: 20m}
      - alertname: RigDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, job: btxminer, instance: bad, worker: bad}
            exp_annotations: {summary: bad does not answer}
      - alertname: RigOnBackup
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, job: btxminer, instance: barn, worker: barn}
            exp_annotations: {summary: barn mines at a backup pool or node}
      - alertname: PushgatewayDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, job: gateway, instance: lost}
            exp_annotations: {summary: "the Pushgateway lost does not answer, so nothing watches its rigs"}

  # A card that rests by plan is not slow, nor just after. One that heat holds is.
  - interval: 1m
    input_series:
      - {series: 'btxminer_tries_total{instance="bad",device="cuda:0"}', values: 0+60x60 3600x30 3660+60x10}
      - {series: 'btxminer_tries_per_second{instance="bad",device="cuda:0",window="60s"}', values: 1x60 0x30 1x10}
      - {series: 'btxminer_device_held{instance="bad",device="cuda:0",reason="clock"}', values: 0x60 1x30 0x10}
      - {series: 'btxminer_tries_total{instance="bad",device="cuda:1"}', values: 0+60x60 3600x41}
      - {series: 'btxminer_tries_per_second{instance="bad",device="cuda:1",window="60s"}', values: 1x60 0x41}
      - {series: 'btxminer_device_held{instance="bad",device="cuda:1",reason="heat"}', values: 0x60 1x41}
    alert_rule_test:
      - alertname: RigSlow
        eval_time: 90m
        exp_alerts: &hot
          - exp_labels: {severity: warning, instance: bad, device: "cuda:1"}
            exp_annotations: {summary: "cuda:1 of bad is well below its usual rate"}
      - {alertname: RigSlow, eval_time: 95m, exp_alerts: *hot}
