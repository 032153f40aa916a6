package security

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
	"github.com/aws/aws-sdk-go-v2/credentials/stscreds"
	"github.com/aws/aws-sdk-go-v2/service/sts"
	"github.com/aws/smithy-go/logging"
	"github.com/segmentio/kafka-go/sasl"
)

const mskIAMName = "AWS_MSK_IAM"

// AWS holds the settings for Amazon MSK's IAM access. Credentials come from the AWS SDK's chain.
type AWS struct {
	Region  string // of the cluster; by default the one in a broker's name, or else the SDK's
	Profile string

	// A role to assume with the credentials that the chain gives.
	RoleARN, RoleSession, RoleExternalID, STSRegion string
}

// mskIAM is the AWS_MSK_IAM mechanism: a request for kafka-cluster:Connect, presigned with SigV4.
type mskIAM struct {
	settings AWS

	mu     sync.Mutex
	sdk    *aws.Config // loaded on first use, when a broker's name can give the region
	worked bool
}

var regionInHost = regexp.MustCompile(`\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com(?:\.cn)?\.?$`)

func (*mskIAM) Name() string { return mskIAMName }

func (m *mskIAM) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	host, region := sasl.MetadataFromContext(ctx).Host, m.settings.Region
	if match := regionInHost.FindStringSubmatch(host); match != nil {
		region = cmp.Or(region, match[1])
	}
	keys, region, err := m.credentials(ctx, region)
	if err != nil {
		return nil, nil, err
	}
	query := url.Values{"Action": {"kafka-cluster:Connect"}, "X-Amz-Expires": {"900"}}
	request := &http.Request{Method: http.MethodGet, URL: &url.URL{Scheme: "kafka", Host: host, Path: "/", RawQuery: query.Encode()}, Header: http.Header{}}
	signed, _, err := v4.NewSigner().PresignHTTP(ctx, keys, request, fmt.Sprintf("%x", sha256.Sum256(nil)), "kafka-cluster", region, time.Now())
	if err == nil {
		_, signed, _ = strings.Cut(signed, "?")
		query, err = url.ParseQuery(signed)
	}
	if err != nil { // its text may quote the session token
		return nil, nil, fmt.Errorf("the login to %s cannot be signed", host)
	}
	payload := map[string]string{"version": "2020_10_22", "host": host, "user-agent": "dynlp"}
	for name := range query {
		payload[strings.ToLower(name)] = query.Get(name)
	}
	message, err := json.Marshal(payload)
	return m, message, err
}

// Next sees only the id of the request. A refusal comes as an error code.
func (*mskIAM) Next(context.Context, []byte) (done bool, response []byte, err error) {
	return true, nil, nil
}

// credentials returns keys that are good for some minutes more, and the region to sign for.
func (m *mskIAM) credentials(ctx context.Context, region string) (keys aws.Credentials, _ string, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.sdk == nil {
		if m.sdk, err = m.settings.loadSDK(ctx, region); err != nil {
			return keys, "", err
		}
	}
	if region = cmp.Or(region, m.sdk.Region); region == "" {
		return keys, "", errors.New("the broker's name does not show its AWS region: set --aws-region")
	}
	keys, err = m.sdk.Credentials.Retrieve(ctx)
	if errors.As(err, new(*processcreds.ProviderError)) { // its text quotes what the program printed
		err = errors.New("the profile's credential_process failed, or printed something else")
	}
	switch {
	case err == nil:
		m.worked = true
	case ctx.Err() != nil:
		err = ctx.Err()
	case m.worked:
		err = unavailable("the AWS credentials cannot be renewed: %v", err)
	default:
		err = fmt.Errorf("there are no AWS credentials (%w): set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or run under a role", err)
	}
	return keys, region, err
}

func (a AWS) loadSDK(ctx context.Context, region string) (*aws.Config, error) {
	renewEarly := func(o *aws.CredentialsCacheOptions) { o.ExpiryWindow = 5 * time.Minute }
	sdk, err := config.LoadDefaultConfig(ctx,
		config.WithDefaultRegion(region), config.WithSharedConfigProfile(a.Profile),
		config.WithCredentialsCacheOptions(renewEarly), config.WithLogger(logging.Nop{}))
	if err != nil {
		return nil, fmt.Errorf("the AWS configuration cannot be used: %w", err)
	}
	if a.RoleARN != "" {
		service := sts.NewFromConfig(sdk, func(o *sts.Options) { o.Region = cmp.Or(a.STSRegion, o.Region) })
		sdk.Credentials = aws.NewCredentialsCache(stscreds.NewAssumeRoleProvider(service, a.RoleARN, func(o *stscreds.AssumeRoleOptions) {
			o.RoleSessionName = cmp.Or(a.RoleSession, "dynlp")
			if a.RoleExternalID != "" {
				o.ExternalID = &a.RoleExternalID
			}
		}), renewEarly)
	}
	return &sdk, nil
}

// mskAdvice picks the cause out of the broker's words, which may go on to quote the session token.
func mskAdvice(detail string) string {
	switch detail = strings.ToLower(detail); {
	case strings.Contains(detail, "signature expired"), strings.Contains(detail, "not yet current"):
		return "the clock skew between this machine and AWS is too great: set its clock right"
	case strings.Contains(detail, "access denied"):
		return "access is denied: allow this identity kafka-cluster:Connect on the cluster"
	}
	return "check the AWS keys and --aws-region, and that the identity is allowed kafka-cluster:Connect on the cluster"
}
