# These rules serve rigs that are scraped, under any job name, and rigs that push.
groups:
  - name: btxminer
    rules:
      # Every rig, with its worker's name. One that no longer answers is remembered
      # for as long as Prometheus has it as a target. One that has never answered
      # is known only if its job is named btxminer.
      - record: btxminer:rig
        expr: |
          topk by (instance) (1,
            group by (job, instance, worker) (btxminer_worker_info)
            or on (instance) btxminer:rig and on (job, instance) up
            or on (instance) last_over_time(btxminer:rig[1d]) and on (job, instance) up
            or on (instance) group by (job, instance) (up{job="btxminer"})
            or on (instance) group by (job, instance) ({__name__=~"btxminer_.+"}))

      # A Pushgateway repeats a silent rig's last figures for ever, so the other
      # alerts look only at these.
      - record: btxminer:rig_up
        expr: btxminer:rig unless on (job, instance) (up == 0 or time() - push_time_seconds > 60)

      - alert: RigDown
        expr: btxminer:rig unless btxminer:rig_up
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ or $labels.worker $labels.instance }} does not answer"

      - alert: PushgatewayDown
        expr: up == 0 and on (job, instance) last_over_time(pushgateway_build_info[1d])
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "the Pushgateway {{ $labels.instance }} does not answer, so nothing watches its rigs"

      - alert: RigWithoutWork
        expr: (btxminer_source_up == 0) * on (instance) group_left (worker) btxminer:rig_up
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ or $labels.worker $labels.instance }} has no job from any pool or node"

      - alert: RigOnBackup
        expr: (btxminer_source_backup == 1) * on (instance) group_left (worker) btxminer:rig_up
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ or $labels.worker $labels.instance }} mines at a backup pool or node"

      # Against the device's own day, so that unlike cards need no thresholds.
      - alert: RigSlow
        expr: |
          (rate(btxminer_tries_total[10m])
            < ignoring (window) 0.8 * quantile_over_time(0.9, btxminer_tries_per_second{window="60s"}[1d])
          unless on (instance) (max_over_time(btxminer_paused[10m]) == 1 or btxminer_source_up == 0)
          unless on (instance, device) max_over_time(btxminer_device_held{reason!="heat"}[10m]) == 1)
          * on (instance) group_left (worker) btxminer:rig_up
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} of {{ or $labels.worker $labels.instance }} is well below its usual rate"

      # A dead driver leaves out every card.
      - alert: RigCardLeftOut
        expr: (btxminer_device_state{state=~"left_out|unfit"} == 1) * on (instance) group_left (worker) btxminer:rig_up
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.device }} of {{ or $labels.worker $labels.instance }} does not mine; /summary has the reason"

      - alert: RigHot
        expr: |
          (btxminer_device_temperature_celsius >= 85 or on (instance, device) max_over_time(btxminer_device_state{state="hot"}[5m]) == 1)
          * on (instance) group_left (worker) btxminer:rig_up
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} of {{ or $labels.worker $labels.instance }} is too hot"

      # Stale shares are left out: some are normal, and they are not the rig's fault.
      - alert: RigRejected
        expr: |
          (sum by (instance) (increase(btxminer_shares_total{outcome=~"invalid|duplicate|refused"}[30m])) > 2
            > 0.05 * sum by (instance) (increase(btxminer_shares_total[30m])))
          * on (instance) group_left (worker) btxminer:rig_up
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "over 5% of the shares of {{ or $labels.worker $labels.instance }} are being rejected"

      - alert: RigHardwareErrors
        expr: |
          (increase(btxminer_hardware_errors_total[30m]) + increase(btxminer_device_restarts_total[30m]) > 0)
          * on (instance) group_left (worker) btxminer:rig_up
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} of {{ or $labels.worker $labels.instance }} gives wrong results or had to be restarted"
