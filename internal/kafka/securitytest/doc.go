// Package securitytest holds tests alone. They start a secured Apache Kafka and run the built
// program against it, as a platform team would. Set DYNLP_TEST_SECURITY and DYNLP_BIN.
package securitytest
