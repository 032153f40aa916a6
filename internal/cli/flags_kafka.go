package cli

import (
	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/security"
)

// addKafkaFlags adds the flags that say how to reach a cluster. None has a default of its own,
// so that --kafka-properties can fill in what they leave unset.
func addKafkaFlags(parent *pflag.FlagSet, c *kafka.Config) {
	fs := section(parent, "Kafka connection")
	fs.StringSliceVar(&c.Brokers, "brokers", c.Brokers, "bootstrap servers, as `host:port` (default: "+kafka.DefaultBroker+")")
	fs.StringVar(&c.Properties, "kafka-properties", c.Properties, "take brokers and security from this Java or librdkafka client `file`")
	fs.StringVar(&c.ClientID, "client-id", c.ClientID, "`name` in the brokers' logs and quotas (default: dynlp)")
	choiceVar(fs.FlagSet, &c.Compression, "compression", "how written messages are compressed (default: snappy)", "none", "gzip", "snappy", "lz4", "zstd")
	fs.IntVar(&c.MaxRequestBytes, "max-request-bytes", c.MaxRequestBytes, "largest request that the brokers take, in `bytes` (default: about 5 MB, and 1 MB once a broker hangs up on more)")
	durationVar(fs.FlagSet, &c.RequestTimeout, "request-timeout", "send a request again if its answer takes longer (default: 30s)")
	durationVar(fs.FlagSet, &c.RetryTimeout, "broker-wait", "give up when Kafka has been out of reach for this long; run waits for ever unless it is set")
	fs.done()

	t := &c.TLS
	fs = section(parent, "Kafka TLS")
	fs.BoolVar(&t.Enabled, "tls", t.Enabled, "connect with TLS; the flags below imply it")
	fs.StringVar(&t.CA, "tls-ca", t.CA, "PEM, PKCS#12 or JKS `file` of the CAs to trust (default: the system's)")
	fs.Var(&t.CAPassword, "tls-ca-password", "password of a PKCS#12 or JKS --tls-ca")
	fs.StringVar(&t.CAPasswordFile, "tls-ca-password-file", t.CAPasswordFile, "`file` that holds that password")
	fs.StringVar(&t.Cert, "tls-cert", t.Cert, "PEM `file` of the client certificate, for mutual TLS")
	fs.Var(&t.Key, "tls-key", "PEM `file` of that certificate's key")
	fs.StringVar(&t.Keystore, "tls-keystore", t.Keystore, "PKCS#12, JKS or PEM `file` with both certificate and key")
	fs.Var(&t.KeyPassword, "tls-key-password", "password of the key or key store")
	fs.StringVar(&t.KeyPasswordFile, "tls-key-password-file", t.KeyPasswordFile, "`file` that holds that password")
	fs.Var(&t.KeystorePassword, "tls-keystore-password", "password of the key store, if the key has another")
	fs.StringVar(&t.KeystorePasswordFile, "tls-keystore-password-file", t.KeystorePasswordFile, "`file` that holds that password")
	fs.StringVar(&t.ServerName, "tls-server-name", t.ServerName, "the `name` in the brokers' certificates, if it is not their host")
	fs.BoolVar(&t.AnyHost, "tls-any-host", t.AnyHost, "check who signed the brokers' certificates, but not the names in them")
	fs.BoolVar(&t.Insecure, "tls-insecure", t.Insecure, "do not check the brokers' certificates at all")
	fs.done()

	s, o := &c.SASL, &c.SASL.OAuth
	fs = section(parent, "Kafka login")
	fs.StringVar(&s.Mechanism, "sasl-mechanism", s.Mechanism, "`name`: "+security.Mechanisms)
	fs.StringVar(&s.Username, "sasl-username", s.Username, "user `name` for PLAIN and SCRAM")
	fs.Var(&s.Password, "sasl-password", "its password; other users can see flags, so prefer the variable or the file")
	fs.StringVar(&s.PasswordFile, "sasl-password-file", s.PasswordFile, "`file` that holds that password")
	fs.StringVar(&o.TokenURL, "oauth-token-url", o.TokenURL, "`URL` that gives OAUTHBEARER tokens for client credentials")
	fs.StringVar(&o.ClientID, "oauth-client-id", o.ClientID, "the OAuth client's `id`")
	fs.Var(&o.ClientSecret, "oauth-client-secret", "its secret")
	fs.StringVar(&o.ClientSecretFile, "oauth-client-secret-file", o.ClientSecretFile, "`file` that holds that secret")
	fs.StringVar(&o.Scope, "oauth-scope", o.Scope, "`scopes` to ask for, with spaces between")
	fs.StringToStringVar(&o.Extensions, "oauth-extension", o.Extensions, "SASL extension to send with the token, as `name=value`")
	fs.StringVar(&o.CA, "oauth-ca", o.CA, "PEM `file` of the CAs to trust for the token URL (default: the system's)")
	k, a := &s.Kerberos, &s.AWS
	fs.StringVar(&k.Keytab, "kerberos-keytab", k.Keytab, "keytab `file` for GSSAPI; without it, tickets come from kinit's cache")
	fs.StringVar(&k.Principal, "kerberos-principal", k.Principal, "`principal` to log in as (default: the only one in the keytab, or the cache's)")
	fs.StringVar(&k.Service, "kerberos-service", k.Service, "`name` that the brokers' principals start with (default: kafka)")
	fs.StringVar(&k.Config, "kerberos-config", k.Config, "krb5.conf `file` (default: $KRB5_CONFIG, or /etc/krb5.conf)")
	fs.StringVar(&k.Cache, "kerberos-cache", k.Cache, "ticket cache `file` (default: $KRB5CCNAME, or the one that kinit writes)")
	fs.StringVar(&a.Region, "aws-region", a.Region, "the cluster's `region`, for AWS_MSK_IAM (default: the one in the brokers' names, or the AWS SDK's)")
	fs.StringVar(&a.Profile, "aws-profile", a.Profile, "`profile` in the AWS configuration (default: the AWS SDK's chain of credentials)")
	fs.StringVar(&a.RoleARN, "aws-role-arn", a.RoleARN, "`ARN` of a role to assume with those credentials")
	fs.done()
}

func addPartitionsFlag(fs *pflag.FlagSet, partitions *int) {
	fs.IntVar(partitions, "partitions", 0, "`number` of partitions of a new input topic (default: the cluster's; 1 for dynlp broker)")
}

// connect returns a client. A mistake in its settings is wrong usage.
func (a *app) connect(config kafka.Config) (*kafka.Client, error) {
	config.Notice = a.notice
	client, err := kafka.NewClient(config)
	if err != nil {
		return nil, usageError{err}
	}
	return client, nil
}
