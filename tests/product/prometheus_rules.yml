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
