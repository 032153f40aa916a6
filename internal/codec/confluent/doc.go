// Package confluent decodes messages written by Confluent's serializers: Avro, Protobuf or JSON,
// under a schema that the message's first bytes or one of its headers name in a registry.
//
// Invariants:
//
//   - A message is read by the schema that it was written with, and every schema that Confluent's
//     own readers take is meant to be taken.
//   - An error is the message's fault unless it is a [*Failure]. An outage or a wrong address
//     therefore never sends a record to the dead letters.
//   - No message makes it allocate or recurse beyond its parse.Limits.
//
// Avro is read here and not by a library. The kept libraries decode into maps, which lose the
// order of fields that a composite key needs, and they cannot hold a record to dynlp's limits on
// values and depth. That leaves only their schema parsers of use, which check more than a reader
// may, and cost more to compile than this whole package. The tests encode with
// github.com/twmb/avro, so the reader is held to an independent implementation.
//
// Protobuf is parsed, and its options interpreted, by github.com/bufbuild/protocompile. Its
// linker and its validation are left out: they refuse the map_entry option that registries print,
// and imports that serializers never register, such as confluent/meta.proto.
package confluent
