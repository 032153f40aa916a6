package kafka_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

func TestPreferredSettingsGiveWayToAPolicy(t *testing.T) {
	t.Parallel()
	for name, validates := range map[string]bool{"when validating too": true, "only when creating": false} {
		c := kafkatest.Embedded(t)
		c.Fake.ControlKey(int16(kmsg.CreateTopics), func(q kmsg.Request) (kmsg.Response, error, bool) {
			c.Fake.KeepControl()
			request := q.(*kmsg.CreateTopicsRequest)
			for _, setting := range request.Topics[0].Configs {
				if (validates || !request.ValidateOnly) && (setting.Name == "segment.ms" || *setting.Value == "1000") {
					response := request.ResponseKind().(*kmsg.CreateTopicsResponse)
					response.Topics = []kmsg.CreateTopicsResponseTopic{{Topic: request.Topics[0].Topic, ErrorCode: kerr.PolicyViolation.Code, ErrorMessage: &setting.Name}}
					return response, nil, true
				}
			}
			return nil, nil, false
		})
		var notices noticeLog
		config := c.Config()
		config.Notice = notices.add
		client := c.NewClient(config)
		spec := kafka.TopicSpec{Name: "t", Config: map[string]string{"cleanup.policy": "compact"}, Otherwise: "it is slower", Preferred: []kafka.Preference{
			{Name: "retention.ms", Values: []string{"1000", "7000"}}, {Name: "segment.ms", Values: []string{"5"}}, {Name: "retention.bytes", Values: []string{"9"}},
		}}
		const want = "retention.ms=1000 (7000 in its place), segment.ms=5 (left to the cluster): it is slower"
		warning, err := client.Access().PlanCreation(t.Context(), spec)
		if _, missing := client.Admin().Topic(t.Context(), "t"); err != nil || strings.HasSuffix(warning, want) != validates || !errors.Is(missing, kafka.ErrNoTopic) {
			t.Errorf("%s: the plan gave %q, %v, and then the topic %v", name, warning, err, missing)
		}
		_, err = client.Admin().CreateTopic(t.Context(), spec)
		must(t, err)
		got, err := client.Admin().TopicConfig(t.Context(), "t")
		if err != nil || got["cleanup.policy"] != "compact" || (got["retention.ms"] == "7000" && got["retention.bytes"] == "9") != validates || notices.count("does not allow") != 1 {
			t.Errorf("%s: got %v, %v, and the notices %s", name, got, err, notices.text)
		}

		spec.Name, spec.Config = "required", map[string]string{"segment.ms": "5"}
		_, err = client.Admin().CreateTopic(t.Context(), spec)
		wantError(t, err, "segment.ms")
	}
}
