# For `promtool test rules`: one host that is well but for brief faults, and one with everything wrong.
rule_files: [../../packaging/examples/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="faceplate", instance="well"}', values: 1+0x20}
      - {series: 'up{job="faceplate", instance="ill"}', values: 0+0x20}
      - {series: 'faceplate_link_up{instance="well"}', values: 1+0x18 0 0}
      - {series: 'faceplate_link_up{instance="ill"}', values: 0+0x20}
      - {series: 'faceplate_link_timeouts_total{instance="well"}', values: 500+0x20}
      - {series: 'faceplate_link_timeouts_total{instance="ill"}', values: 0+2x20}
      - {series: 'faceplate_config_ok{instance="well"}', values: 1+0x15 0+0x4}
      - {series: 'faceplate_config_ok{instance="ill"}', values: 0+0x20}
      - {series: 'faceplate_probe_temperature_celsius{instance="well", name="inlet"}', values: 45+0x20}
      - {series: 'faceplate_probe_temperature_celsius{instance="ill", name="inlet"}', values: 46+0x20}
      - {series: 'faceplate_probe_up{instance="well", name="inlet"}', values: 1+0x20}
      - {series: 'faceplate_probe_up{instance="ill", name="inlet"}', values: 0+0x20}
      - {series: 'faceplate_fan_stalled{instance="well", port="1"}', values: 0+0x20}
      - {series: 'faceplate_fan_stalled{instance="ill", port="1"}', values: 1+0x20}
      - {series: 'faceplate_alerts{instance="well", level="critical"}', values: 0+0x20}
      - {series: 'faceplate_alerts{instance="ill", level="critical"}', values: 1+0x20}
      - {series: 'faceplate_alerts{instance="well", level="warning"}', values: 1+0x20}
      - {series: 'faceplate_module_reboots_total{instance="rebooting"}', values: 0+1x20}
      - {series: 'faceplate_watchdog_timeout_seconds{instance="well"}', values: 60+0x20}
      - {series: 'faceplate_watchdog_timeout_seconds{instance="ill"}', values: 60+0x20}
      - {series: 'faceplate_alert_active{instance="ill", id="lost-module", level="critical"}', values: 1+0x20}
      - {series: 'faceplate_alert_active{instance="ill", id="no-value:ups", level="warning"}', values: 1+0x20}
      - {series: 'faceplate_alert_active{instance="ill", id="blind-fan:1", level="warning"}', values: 1+0x20}
      - {series: 'faceplate_alert_active{instance="well", id="load", level="warning"}', values: 1+0x20}
      - {series: 'faceplate_link_ok{instance="well"}', values: 1+0x18 0 0}
      - {series: 'faceplate_link_ok{instance="ill"}', values: 0+0x20}
      - {series: 'faceplate_link_ok{instance="rebooting"}', values: 0+0x20}
      - {series: 'faceplate_link_up{instance="rebooting"}', values: 1+0x20}
      - {series: 'faceplate_health_state{instance="well", id="raid:md0", state="ok"}', values: 1+0x20}
      - {series: 'faceplate_health_state{instance="well", id="raid:md0", state="critical"}', values: 0+0x20}
      - {series: 'faceplate_health_state{instance="ill", id="raid:md0", state="critical"}', values: 1+0x20}
      - {series: 'faceplate_health_state{instance="ill", id="drive:sda", state="warning"}', values: 1+0x20}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="FaceplateDown", instance="ill"}', value: 1}
          - {labels: '{alertname="FaceplateModuleMissing", instance="ill"}', value: 1}
          - {labels: '{alertname="FaceplateLinkUnreliable", instance="ill"}', value: 1}
          - {labels: '{alertname="FaceplateConfigRefused", instance="ill"}', value: 1}
          - {labels: '{alertname="FaceplateProbeHot", instance="ill"}', value: 1}
          - {labels: '{alertname="FaceplateProbeLost", instance="ill"}', value: 1}
          - {labels: '{alertname="FaceplateFanStalled", instance="ill"}', value: 1}
          - {labels: '{alertname="FaceplateCriticalAlert", instance="ill"}', value: 1}
          - {labels: '{alertname="FaceplateLinkUnreliable", instance="rebooting"}', value: 1}
          - {labels: '{alertname="FaceplateWatchdogWillReset", instance="ill"}', value: 1}
          - {labels: '{alertname="FaceplateModuleFaulty", instance="rebooting"}', value: 1}
          - {labels: '{alertname="FaceplateRuleHasNoValue", instance="ill"}', value: 1}
          - {labels: '{alertname="FaceplateHealthCritical", instance="ill"}', value: 1}
          - {labels: '{alertname="FaceplateHealthWarning", instance="ill"}', value: 1}
          - {labels: '{alertname="FaceplateFanHasNoTemperature", instance="ill"}', value: 1}
  - interval: 1m
    input_series:
      - {series: 'faceplate_health_state{instance="ill", id="drive:sdb", state="unknown"}', values: 1+0x70}
    promql_expr_test:
      - expr: count by (alertname, id) (ALERTS{alertstate="firing"})
        eval_time: 70m
        exp_samples:
          - {labels: '{alertname="FaceplateHealthUnknown", id="drive:sdb"}', value: 1}
