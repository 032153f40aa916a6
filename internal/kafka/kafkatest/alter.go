package kafkatest

import (
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// SetConfig changes one setting of a topic, and waits until it shows.
func (c *Cluster) SetConfig(topic, name, value string) {
	c.t.Helper()
	request := &kmsg.IncrementalAlterConfigsRequest{Resources: []kmsg.IncrementalAlterConfigsRequestResource{{
		ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic,
		Configs: []kmsg.IncrementalAlterConfigsRequestResourceConfig{{Name: name, Value: &value}},
	}}}
	c.check(kerr.ErrorForCode(c.Request(request).(*kmsg.IncrementalAlterConfigsResponse).Resources[0].ErrorCode))
	c.Eventually("the setting shows", func() bool {
		settings, err := c.Client.Admin().TopicConfig(c.context(), topic)
		c.check(err)
		return settings[name] == value
	})
}
