# Prometheus alert rules. They take one scrape job to be one dynlp group.
groups:
  - name: dynlp
    # Prometheus's default minute could miss a short outage.
    interval: 15s
    rules:
      - alert: DynlpNoActiveInstance
        # Looking back covers a job whose processes have all gone.
        expr: |
          max by (job) (max_over_time(dynlp_build_info[6h]))
            unless max by (job) (dynlp_role{role="active"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No instance of {{ $labels.job }} is labelling.
          description: Read the log of the last one that ran. It names the cause and the way forward.

      - alert: DynlpBrokersUnreachable
        expr: max by (job, instance) (dynlp_broker_silence_seconds) > 40
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} gets no answer from its brokers."
          description: It retries, and loses nothing. Its log names the broker or the partition that it waits for.

      - alert: DynlpInputHeldBack
        expr: max by (job) (dynlp_held_back_seconds) > 45
        labels: {severity: warning}
        annotations:
          summary: An open transaction holds back the input of {{ $labels.job }}.
          description: Nothing behind it can be read until it ends. kafka-transactions.sh finds its producer, and aborts one that hangs.

      - alert: DynlpStalled
        expr: |
          sum by (job, instance) (dynlp_lag_messages) > 0
            and sum by (job, instance) (increase(dynlp_windows_total[5m])) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has input waiting and commits no window."
          description: Look in its log for an outage of the brokers or the schema registry, and at dynlp_held_back_messages.

      - alert: DynlpFallingBehind
        expr: |
          sum by (job) (dynlp_lag_messages) > 10000
            and sum by (job) (deriv(dynlp_lag_messages[10m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The lag of {{ $labels.job }} keeps growing.
          description: See which stage takes the time. Add cores, lengthen --window, or split the input with --shards.

      - alert: DynlpDeadLetters
        expr: sum by (job) (increase(dynlp_dead_letters_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} could not use some messages."
          description: Each message on the dead-letter topic carries its origin and the reason.

      - alert: DynlpInputDropped
        expr: sum by (job, reason) (increase(dynlp_dropped_total{reason=~"expired_on_arrival|gap"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} has dropped input without labelling it ({{ $labels.reason }})."
          description: Its log gives the likely cause, such as a producer's timestamps or the input's retention.

      - alert: DynlpWaitingForLabels
        expr: max by (job) (dynlp_waiting_for_labels) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} has too few given labels to infer any."
          description: Check --label-field, or give examples of each class in the console.

      - alert: DynlpSolverUnfinished
        expr: |
          sum by (job) (rate(dynlp_unfinished_windows_total[10m]))
            / sum by (job) (rate(dynlp_windows_total[10m])) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The solver of {{ $labels.job }} does not reach its tolerance.
          description: dynlp_error_bound says how far off the scores may be. Raise --tolerance or give more labels.

      - alert: DynlpAccuracyFell
        expr: |
          (
            sum by (job) (increase(dynlp_trials_total{outcome="right"}[1h]))
              / sum by (job) (increase(dynlp_trials_total[1h]))
            <
            sum by (job) (increase(dynlp_trials_total{outcome="right"}[1d]))
              / sum by (job) (increase(dynlp_trials_total[1d])) - 0.1
          )
          and sum by (job) (increase(dynlp_trials_total[1h])) >= 100
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} predicts new given labels 10 points worse than over the last day."
          description: The stream may have drifted, or people may be labelling only the doubtful records.

  - name: dynlp-trends
    rules:
      # A job's share is the mean of its shards', weighed by their records.
      - record: job_class:dynlp_class_share:mean
        expr: |
          sum by (job, class, period, bound) (dynlp_class_share * on (job, instance, shard) group_left dynlp_live_records)
            / on (job) group_left sum by (job) (dynlp_live_records and on (job, instance, shard) dynlp_class_share)

      - alert: DynlpClassSurge
        # The share is clear of its usual interval, and has risen by 10 points, or doubled and risen by 2.
        # A steady stream has one period, so its present share is its usual one. The last line ends the alert once the rise is 6 hours old.
        expr: |
          (
            job_class:dynlp_class_share:mean{period="present", bound="estimate"}
              >= on (job, class) job_class:dynlp_class_share:mean{period="usual", bound="estimate"}
                + on (job, class) clamp(job_class:dynlp_class_share:mean{period="usual", bound="estimate"}, 0.02, 0.1)
          )
          and on (job, class) (
            job_class:dynlp_class_share:mean{period="present", bound="low"}
              > on (job, class) job_class:dynlp_class_share:mean{period="usual", bound="high"}
          )
          unless on (job, class) (
            job_class:dynlp_class_share:mean{period="present", bound="low"}
              <= on (job, class) job_class:dynlp_class_share:mean{period="present", bound="estimate"} offset 6h
          )
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.class }} has surged to {{ $value | humanizePercentage }} of the new records of {{ $labels.job }}."
          description: The console shows when it began, and its Themes view whether a new kind of record is behind it.
