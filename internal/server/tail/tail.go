// Package tail runs an agent inside the server, and keeps it away from the server's own files.
package tail

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"

	"github.com/hashicorp/go-hclog"

	"trailkeep/agent"
	"trailkeep/internal/auth/identity"
	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

// Options say what the agent inside the server reads, and what it takes over from the server.
type Options struct {
	// Paths are globs, and ConfigFile is a config file of trail-agent. Either may be empty.
	Paths      []string
	ConfigFile string
	// Organization replaces the file's. If neither names one, it is event.DefaultOrganization.
	Organization string
	// IndexPrefix and RetentionDays are the server's. They replace the file's.
	IndexPrefix   string
	RetentionDays int
	// MaxEventBytes and MaxEventDepth are used if the file sets none. Zero means the agent's default.
	MaxEventBytes int
	MaxEventDepth int
}

// LoadConfig gives the agent's config, or nil if the options name nothing to read.
func LoadConfig(o Options) (*agent.Config, error) {
	if len(o.Paths) == 0 && o.ConfigFile == "" {
		return nil, nil
	}
	config, err := agent.LoadConfig(o.ConfigFile, o.apply)
	if err != nil {
		return nil, err
	}
	if len(config.Inputs) == 0 {
		return nil, fmt.Errorf("%s lists no inputs", o.ConfigFile)
	}
	// The agent gets one ingest key, and a key is good for one organization.
	for _, input := range config.Inputs {
		if input.Organization != "" && input.Organization != config.Organization {
			return nil, fmt.Errorf("an input is for %q, but trail serve tails for %q alone: "+
				"run trail-agent for other organizations", input.Organization, config.Organization)
		}
	}
	return &config, checkBuckets(config)
}

func (o Options) apply(c *agent.Config) {
	if len(o.Paths) > 0 {
		c.Inputs = append(c.Inputs, agent.Input{Paths: o.Paths})
	}
	c.Organization = cmp.Or(o.Organization, c.Organization, event.DefaultOrganization)
	c.IndexPrefix = o.IndexPrefix
	c.RetentionDays = o.RetentionDays
	c.MaxEventBytes = cmp.Or(c.MaxEventBytes, o.MaxEventBytes)
	c.MaxEventDepth = cmp.Or(c.MaxEventDepth, o.MaxEventDepth)

	// Requests never leave the process, so what the file says of the network does not apply.
	c.URL = ""
	c.CAFile = ""
	c.APIKeyFile = ""
	c.Compress = false
}

// Shipper runs agents whose requests go straight to the gateway's handler.
type Shipper struct {
	Gateway http.Handler
	// Signer makes each agent's ingest key.
	Signer *identity.Signer
	// Store describes the store behind the gateway.
	Store store.Info
	// DataDir is the server's data folder. The agents keep their state in it.
	DataDir string
	// PrivateFiles lists how the names of the server's own files in DataDir begin. They are never read.
	PrivateFiles []string
	// PrivateFolders are never read either.
	PrivateFolders []string
	// Logger may be nil.
	Logger hclog.Logger
}

// Follow ships the files as they grow, until ctx ends.
func (s Shipper) Follow(ctx context.Context, config agent.Config) error {
	return s.run(ctx, config, false)
}

// Once ships what the files hold now.
func (s Shipper) Once(ctx context.Context, config agent.Config) error {
	return s.run(ctx, config, true)
}

func (s Shipper) run(ctx context.Context, config agent.Config, once bool) error {
	key, err := s.Signer.IngestKey(config.Organization, 0)
	if err != nil {
		return err
	}

	config.StateDir = stateFolder(s.DataDir, s.Store, config.Organization)
	options := agent.Options{
		Config:    config,
		Once:      once,
		Logger:    s.Logger,
		Transport: handlerTransport{s.Gateway},
		APIKey:    func() (string, error) { return key, nil },
		Private:   append([]string{filepath.Join(s.DataDir, allStates)}, s.PrivateFolders...),
	}
	if err := protectDataFolder(&options, s.DataDir, s.PrivateFiles); err != nil {
		return err
	}
	return agent.Run(ctx, options)
}

const allStates = "tail"

// stateFolder is for one store and organization. After a change of either, all is read again.
func stateFolder(dataDir string, s store.Info, organization string) string {
	return filepath.Join(dataDir, allStates, strings.ReplaceAll(s.Name, "/", "-"), organization)
}
