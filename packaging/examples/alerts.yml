# Example Prometheus rules. They expect the scrape job to be called "faceplate".
groups:
  - name: faceplate
    rules:
      - alert: FaceplateDown
        expr: up{job="faceplate"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "faceplate on {{ $labels.instance }} does not answer"
      - alert: FaceplateModuleMissing
        expr: faceplate_link_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no module"
      # No `for`: the module's watchdog is already counting down, and the daemon has waited out a brief replug.
      - alert: FaceplateWatchdogWillReset
        expr: faceplate_alert_active{id="lost-module"} and ignoring (id, level) faceplate_watchdog_timeout_seconds > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has lost its module, whose watchdog will reset the host"
      - alert: FaceplateModuleFaulty
        expr: faceplate_link_ok == 0 and faceplate_link_up == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The module on {{ $labels.instance }} keeps restarting or loses its page"
      - alert: FaceplateLinkUnreliable
        expr: increase(faceplate_link_timeouts_total[15m]) > 10 or increase(faceplate_module_reboots_total[1h]) > 2
        labels: {severity: warning}
        annotations:
          summary: "Check the module's cable and power on {{ $labels.instance }}"
      - alert: FaceplateConfigRefused
        expr: faceplate_config_ok == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The config on {{ $labels.instance }} is broken, and faceplate would not start with it"
      - alert: FaceplateRuleHasNoValue
        expr: faceplate_alert_active{id=~"no-value:.*"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "An alert rule on {{ $labels.instance }} cannot fire: {{ $labels.id }}"
      - alert: FaceplateHealthCritical
        expr: faceplate_health_state{state="critical"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.id }} on {{ $labels.instance }} has failed"
      - alert: FaceplateHealthWarning
        expr: faceplate_health_state{state="warning"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.id }} on {{ $labels.instance }} needs attention"
      - alert: FaceplateHealthUnknown
        expr: faceplate_health_state{state="unknown"} == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.id }} on {{ $labels.instance }} cannot be checked; `faceplate status` says why"
      - alert: FaceplateProbeHot
        expr: faceplate_probe_temperature_celsius > 45
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Probe {{ $labels.name }} on {{ $labels.instance }} reads {{ $value }} °C"
      - alert: FaceplateProbeLost
        expr: faceplate_probe_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Probe {{ $labels.name }} on {{ $labels.instance }} has no reading"
      - alert: FaceplateFanStalled
        expr: faceplate_fan_stalled == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Fan {{ $labels.port }} on {{ $labels.instance }} has stopped or is far too slow"
      - alert: FaceplateFanHasNoTemperature
        expr: faceplate_alert_active{id=~"blind-fan:.*"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A fan on {{ $labels.instance }} runs at 100% for lack of a temperature: {{ $labels.id }}"
      - alert: FaceplateCriticalAlert
        expr: faceplate_alerts{level="critical"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The panel of {{ $labels.instance }} shows a critical alert"
