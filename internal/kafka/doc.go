// Package kafka reads and writes Kafka topics. Nothing else in dynlp knows the wire protocol.
//
// A [Client] holds the connections, and each kind of work has a small type of its own:
//
//   - [Admin] looks up, creates and deletes topics, and reads and sets a group's offsets.
//   - [Reader] lists offsets, and its [Fetcher] reads committed records.
//   - [Producer] writes idempotently, or in transactions.
//   - [Group] is a member of a consumer group.
//   - [Access] finds out what would work, and changes nothing.
//
// Under them, cluster picks the broker, pool lends a connection to it, dialer opens and
// authenticates new ones, and retrier repeats what failed.
//
// The package uses kafka-go's messages, codecs and SASL mechanisms, but not its Reader, Writer or
// Transport: those deliver aborted records, skip gaps, repeat writes on a retry and let
// SASL sessions expire.
//
// Invariants:
//
//   - A record is delivered only if its transaction committed and its checksum holds. A gap in
//     the offsets or a recreated topic is an error, never a skip.
//   - A retried write carries the same sequence numbers, so it lands once and in order.
//   - Every call retries with back-off through leader moves, outages and lost acknowledgements,
//     until its context ends or Config.RetryTimeout runs out, and tells Config.Notice while it
//     waits. An error that it returns is final.
//   - Looking a topic up never creates it.
//   - No error or notice holds a secret.
package kafka
