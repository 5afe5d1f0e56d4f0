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
          summary: "Fan {{ $labels.port }} on {{ $labels.instance }} has stopped"
      - alert: FaceplateCriticalAlert
        expr: faceplate_alerts{level="critical"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The panel of {{ $labels.instance }} shows a critical alert"
