// Package s3conn makes the client for an S3-compatible server.
package s3conn

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"trailkeep/internal/base/tlsconfig"
)

// Options say how to reach a server. The zero value is Amazon's service, with the key in the AWS_ variables.
type Options struct {
	// Endpoint is the server's URL, and empty for Amazon's.
	Endpoint string `yaml:"endpoint"`
	Region   string `yaml:"region"`
	CAFile   string `yaml:"ca_file"`
	// CredentialsFile is in the format of ~/.aws/credentials, and wins over the AWS_ variables.
	CredentialsFile string `yaml:"credentials_file"`
	// InstanceRole takes credentials from the cloud's metadata service.
	InstanceRole bool `yaml:"instance_role"`
}

// Check reports what is wrong, by the option's key.
func (o Options) Check(report func(key string, problem error)) {
	if o.Endpoint != "" && !isServerURL(o.Endpoint) {
		report("endpoint", errors.New("use https://HOST[:PORT] or http://HOST[:PORT], without a login or a path"))
	}
	if o.InstanceRole && o.CredentialsFile != "" {
		report("instance_role",
			errors.New("credentials come from the instance's role or from credentials_file, not from both"))
	}
}

// isServerURL accepts a scheme and a host, with nothing else.
func isServerURL(text string) bool {
	u, err := url.Parse(text)
	if err != nil || u.Host == "" {
		return false
	}
	isHTTP := u.Scheme == "http" || u.Scheme == "https"
	return isHTTP && u.Scheme+"://"+u.Host == strings.TrimSuffix(text, "/")
}

// SplitAddress takes s3://BUCKET/PREFIX apart. The prefix is empty or ends with a slash.
func SplitAddress(address string) (bucket, prefix string, ok bool) {
	rest, ok := strings.CutPrefix(address, "s3://")
	bucket, prefix, _ = strings.Cut(rest, "/")
	prefix = strings.Trim(prefix, "/")
	if prefix != "" {
		prefix += "/"
	}
	return bucket, prefix, ok
}

// CheckAddress refuses one that begins with s3:// and names no bucket and prefix.
func CheckAddress(address string) error {
	bucket, prefix, _ := SplitAddress(address)
	if len(bucket) < 3 || strings.ContainsAny(bucket, ":@ ") || !fs.ValidPath(prefix+"file") {
		return errors.New("write a bucket as s3://BUCKET or s3://BUCKET/PREFIX")
	}
	return nil
}

// NoKeyError says why there is no access key.
type NoKeyError struct{ Why string }

func (e NoKeyError) Error() string { return e.Why }

// New sends nothing. setting is where the options stand in a config file, for errors.
func New(o Options, setting string) (*minio.Client, error) {
	endpoint, err := url.Parse(cmp.Or(o.Endpoint, "https://s3.amazonaws.com"))
	if err != nil {
		return nil, err
	}
	login, err := o.credentials()
	if err != nil {
		return nil, err
	}
	transport, err := minio.DefaultTransport(true)
	if err != nil {
		return nil, err
	}
	if err := (tlsconfig.Trust{CAFile: o.CAFile}).Apply(transport); err != nil {
		return nil, fmt.Errorf("%s.ca_file: %w", setting, err)
	}
	client, err := minio.New(endpoint.Host, &minio.Options{
		Creds:      login,
		Secure:     endpoint.Scheme == "https",
		Transport:  transport,
		Region:     cmp.Or(o.Region, os.Getenv("AWS_REGION")),
		MaxRetries: 3,
	})
	if err != nil {
		return nil, fmt.Errorf("%s.endpoint: %w", setting, err)
	}
	return client, nil
}

// credentials takes the one source that the options name, and never falls back to another.
func (o Options) credentials() (*credentials.Credentials, error) {
	if o.InstanceRole {
		return credentials.NewIAM(""), nil
	}
	login := credentials.NewEnvAWS()
	source := "the environment"
	if o.CredentialsFile != "" {
		login = credentials.NewFileAWSCredentials(o.CredentialsFile, "")
		source = o.CredentialsFile
	}
	key, err := login.GetWithContext(nil)
	if unreadable, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, NoKeyError{Why: unreadable.Error()}
	}
	// The parser's error is left out, because it may quote a secret.
	if err != nil || key.AccessKeyID == "" || key.SecretAccessKey == "" {
		return nil, NoKeyError{Why: source + " holds no access key with its secret"}
	}
	return login, nil
}

// IsBadKey reports whether a server's error code says that it does not accept the access key.
func IsBadKey(code string) bool {
	codes := []string{"InvalidAccessKeyId", "SignatureDoesNotMatch", "ExpiredToken", "InvalidToken"}
	return slices.Contains(codes, code)
}
