package kafka

// Differs reports whether two ids prove that a topic is not the one that had its
// name before. An empty id, as from a broker before 2.8, proves nothing.
func (id TopicID) Differs(other TopicID) bool { return id != "" && other != "" && id != other }
