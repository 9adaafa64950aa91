package settings

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"trailkeep/internal/archive/storage"
	"trailkeep/internal/base/s3conn"
)

// Archive says where and when records are archived.
type Archive struct {
	// Destination is a folder or s3://BUCKET/PREFIX. Without one the embedded store uses a folder
	// in the data folder, and Elasticsearch has no archive.
	Destination string        `yaml:"destination"`
	Interval    time.Duration `yaml:"interval"`
	// KeyFile holds the key that signs manifests. Without one a key is made in the data folder.
	KeyFile string     `yaml:"key_file"`
	S3      storage.S3 `yaml:"s3"`
}

// Storage gives the destination as it is set, without a default.
func (a Archive) Storage() storage.Options {
	return storage.Options{Destination: a.Destination, S3: a.S3}
}

func (a Archive) check(report report) {
	report("archive.destination", a.checkDestination())
	if a.Interval < time.Second || a.Interval > 24*time.Hour {
		report("archive.interval", errors.New("use 1s to 24h, such as 15m"))
	}
	a.S3.Check(func(key string, problem error) { report("archive.s3."+key, problem) })
}

func (a Archive) checkDestination() error {
	if _, _, isBucket := a.Storage().Bucket(); isBucket {
		return s3conn.CheckAddress(a.Destination)
	}
	if strings.Contains(a.Destination, "://") {
		return errors.New("use a folder or s3://BUCKET/PREFIX; a server's URL goes in archive.s3.endpoint")
	}
	if a.Destination != "" && a.S3.Endpoint != "" {
		return fmt.Errorf("%q is a folder, but archive.s3.endpoint is set: write a bucket as s3://BUCKET",
			a.Destination)
	}
	return nil
}
