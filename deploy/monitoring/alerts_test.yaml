# promtool test rules deploy/monitoring/alerts_test.yaml
rule_files: [alerts.yaml]
tests:
  - name: a healthy job raises nothing, and a troubled one raises what fits
    interval: 1m
    input_series:
      - {series: 'dynlp_build_info{job="well", instance="a"}', values: 1x240}
      - {series: 'dynlp_role{job="well", instance="a", role="active"}', values: 1x240}
      - {series: 'dynlp_lag_messages{job="well", instance="a"}', values: 40x240}
      - {series: 'dynlp_windows_total{job="well", instance="a"}', values: 0+60x240}
      - {series: 'dynlp_unfinished_windows_total{job="well", instance="a"}', values: 0+1x240}
      - {series: 'dynlp_dead_letters_total{job="well", instance="a"}', values: 3x240}
      - {series: 'dynlp_waiting_for_labels{job="well", instance="a"}', values: 0x240}
      - {series: 'dynlp_trials_total{job="well", instance="a", outcome="right"}', values: 0+9x240}
      - {series: 'dynlp_trials_total{job="well", instance="a", outcome="wrong"}', values: 0+1x240}
      - {series: 'dynlp_broker_silence_seconds{job="well", instance="a"}', values: 4x240}
      - {series: 'dynlp_held_back_seconds{job="well", instance="a"}', values: 5x240}
      - {series: 'dynlp_dropped_total{job="well", instance="a", reason="expired"}', values: 0+50x240}

      - {series: 'dynlp_broker_silence_seconds{job="cut", instance="e"}', values: 0+60x240}
      - {series: 'dynlp_held_back_seconds{job="held", instance="f"}', values: 0+60x240}
      - {series: 'dynlp_dropped_total{job="poor", instance="d", reason="expired_on_arrival"}', values: 0+1x240}

      - {series: 'dynlp_build_info{job="gone", instance="b"}', values: 1x100}
      - {series: 'dynlp_role{job="gone", instance="b", role="active"}', values: 1x100}

      - {series: 'dynlp_lag_messages{job="stuck", instance="c"}', values: 0+1000x240}
      - {series: 'dynlp_windows_total{job="stuck", instance="c"}', values: 7x240}

      - {series: 'dynlp_windows_total{job="poor", instance="d"}', values: 0+60x240}
      - {series: 'dynlp_unfinished_windows_total{job="poor", instance="d"}', values: 0+50x240}
      - {series: 'dynlp_dead_letters_total{job="poor", instance="d"}', values: 0+1x240}
      - {series: 'dynlp_waiting_for_labels{job="poor", instance="d"}', values: 1x240}
      - {series: 'dynlp_trials_total{job="poor", instance="d", outcome="right"}', values: 0+9x160 1445+5x79}
      - {series: 'dynlp_trials_total{job="poor", instance="d", outcome="wrong"}', values: 0+1x160 165+5x79}
    promql_expr_test:
      - expr: count by (alertname, job) (ALERTS{alertstate="firing"})
        eval_time: 4h
        exp_samples:
          - {labels: '{alertname="DynlpNoActiveInstance", job="gone"}', value: 1}
          - {labels: '{alertname="DynlpBrokersUnreachable", job="cut"}', value: 1}
          - {labels: '{alertname="DynlpInputHeldBack", job="held"}', value: 1}
          - {labels: '{alertname="DynlpInputDropped", job="poor"}', value: 1}
          - {labels: '{alertname="DynlpStalled", job="stuck"}', value: 1}
          - {labels: '{alertname="DynlpFallingBehind", job="stuck"}', value: 1}
          - {labels: '{alertname="DynlpDeadLetters", job="poor"}', value: 1}
          - {labels: '{alertname="DynlpWaitingForLabels", job="poor"}', value: 1}
          - {labels: '{alertname="DynlpSolverUnfinished", job="poor"}', value: 1}
          - {labels: '{alertname="DynlpAccuracyFell", job="poor"}', value: 1}
