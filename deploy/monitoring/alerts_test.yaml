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

  - name: a surge fires for six hours, and neither a steady stream nor an unsure or slight rise does
    interval: 4m
    input_series:
      # The shares of a steady stream move as labels come, but the usual one moves with the present.
      - {series: 'dynlp_live_records{job="steady", instance="a", shard="0"}', values: 9000x120}
      - {series: 'dynlp_class_share{job="steady", instance="a", shard="0", class="x", period="present", bound="estimate"}', values: 0.2x15 0.5x104}
      - {series: 'dynlp_class_share{job="steady", instance="a", shard="0", class="x", period="present", bound="low"}', values: 0.18x15 0.48x104}
      - {series: 'dynlp_class_share{job="steady", instance="a", shard="0", class="x", period="usual", bound="estimate"}', values: 0.2x15 0.5x104}
      - {series: 'dynlp_class_share{job="steady", instance="a", shard="0", class="x", period="usual", bound="high"}', values: 0.22x15 0.52x104}

      - {series: 'dynlp_live_records{job="wave", instance="b", shard="0"}', values: 3000x120}
      - {series: 'dynlp_class_share{job="wave", instance="b", shard="0", class="x", period="present", bound="estimate"}', values: 0.1x15 0.7x104}
      - {series: 'dynlp_class_share{job="wave", instance="b", shard="0", class="x", period="present", bound="low"}', values: 0.07x15 0.64x104}
      - {series: 'dynlp_class_share{job="wave", instance="b", shard="0", class="x", period="usual", bound="estimate"}', values: 0.1x120}
      - {series: 'dynlp_class_share{job="wave", instance="b", shard="0", class="x", period="usual", bound="high"}', values: 0.13x120}
      - {series: 'dynlp_live_records{job="wave", instance="c", shard="1"}', values: 1000x120}
      - {series: 'dynlp_class_share{job="wave", instance="c", shard="1", class="x", period="present", bound="estimate"}', values: 0.1x15 0.3x104}
      - {series: 'dynlp_class_share{job="wave", instance="c", shard="1", class="x", period="present", bound="low"}', values: 0.07x15 0.24x104}
      - {series: 'dynlp_class_share{job="wave", instance="c", shard="1", class="x", period="usual", bound="estimate"}', values: 0.1x120}
      - {series: 'dynlp_class_share{job="wave", instance="c", shard="1", class="x", period="usual", bound="high"}', values: 0.13x120}

      - {series: 'dynlp_live_records{job="rare", instance="d", shard="0"}', values: 9000x120}
      - {series: 'dynlp_class_share{job="rare", instance="d", shard="0", class="x", period="present", bound="estimate"}', values: 0.045x120}
      - {series: 'dynlp_class_share{job="rare", instance="d", shard="0", class="x", period="present", bound="low"}', values: 0.035x120}
      - {series: 'dynlp_class_share{job="rare", instance="d", shard="0", class="x", period="usual", bound="estimate"}', values: 0.015x120}
      - {series: 'dynlp_class_share{job="rare", instance="d", shard="0", class="x", period="usual", bound="high"}', values: 0.02x120}

      - {series: 'dynlp_live_records{job="unsure", instance="e", shard="0"}', values: 9000x120}
      - {series: 'dynlp_class_share{job="unsure", instance="e", shard="0", class="x", period="present", bound="estimate"}', values: 0.5x120}
      - {series: 'dynlp_class_share{job="unsure", instance="e", shard="0", class="x", period="present", bound="low"}', values: 0.35x120}
      - {series: 'dynlp_class_share{job="unsure", instance="e", shard="0", class="x", period="usual", bound="estimate"}', values: 0.3x120}
      - {series: 'dynlp_class_share{job="unsure", instance="e", shard="0", class="x", period="usual", bound="high"}', values: 0.4x120}

      - {series: 'dynlp_live_records{job="slight", instance="f", shard="0"}', values: 9000x120}
      - {series: 'dynlp_class_share{job="slight", instance="f", shard="0", class="x", period="present", bound="estimate"}', values: 0.47x120}
      - {series: 'dynlp_class_share{job="slight", instance="f", shard="0", class="x", period="present", bound="low"}', values: 0.46x120}
      - {series: 'dynlp_class_share{job="slight", instance="f", shard="0", class="x", period="usual", bound="estimate"}', values: 0.4x120}
      - {series: 'dynlp_class_share{job="slight", instance="f", shard="0", class="x", period="usual", bound="high"}', values: 0.41x120}
    promql_expr_test:
      - expr: count by (job) (ALERTS{alertname="DynlpClassSurge", alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{job="rare"}', value: 1}
      - expr: count by (job) (ALERTS{alertname="DynlpClassSurge", alertstate="firing"})
        eval_time: 70m
        exp_samples:
          - {labels: '{job="rare"}', value: 1}
          - {labels: '{job="wave"}', value: 1}
      - expr: round(100 * job_class:dynlp_class_share:mean{job="wave", period="present", bound="estimate"})
        eval_time: 70m
        exp_samples:
          - {labels: '{job="wave", class="x", period="present", bound="estimate"}', value: 60}
      - expr: count(ALERTS{alertname="DynlpClassSurge"})
        eval_time: 450m
        exp_samples: []
