package cluster

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"trailkeep/internal/elasticsearch/esconn"
	"trailkeep/internal/event"
	"trailkeep/internal/store/elastic"
)

const (
	settingPolicy      = "index.lifecycle.name"
	settingAgeFromName = "index.lifecycle.parse_origination_date"
	settingReplicas    = "index.auto_expand_replicas"
	settingWriteBlock  = "index.blocks.write"
	settingFloodBlock  = "index.blocks.read_only_allow_delete"
	settingReadOnly    = "index.blocks.read_only"
	settingCreated     = "index.creation_date"
)

// Index is one index under a trail's patterns.
type Index struct {
	Name      string
	Partition event.Partition
	Lifecycle Lifecycle
	// MissingFields are in the template's mapping and can be added. WrongFields cannot be mended in place.
	MissingFields, WrongFields []string
	// SetAside says that the index holds a day's records while Rebuild is at work on it.
	SetAside      bool
	settings      object
	wantedMapping json.RawMessage
}

// Lifecycle is an index's place in its policy, as _ilm/explain gives it.
type Lifecycle struct {
	Policy     string   `json:"policy"`
	Phase      string   `json:"phase"`
	Step       string   `json:"step"`
	FailedStep string   `json:"failed_step"`
	StepMillis int64    `json:"step_time_millis"`
	StepInfo   StepInfo `json:"step_info"`
	// ILM retries a failed step by itself, which clears the failure and resets the step's time.
	// These three outlast that. Older releases do not give PreviousStepInfo.
	Retries          int      `json:"failed_step_retry_count"`
	ActionMillis     int64    `json:"action_time_millis"`
	PreviousStepInfo StepInfo `json:"previous_step_info"`
}

// StepInfo has the Reason why a step failed, or a Message on what it waits for.
type StepInfo struct{ Reason, Message string }

// Failing reports whether the current step has failed and not succeeded since.
func (l Lifecycle) Failing() bool { return l.Step == "ERROR" || l.Retries > 0 }

// Dated reports whether the index is named after a day, as each of the trail's own is.
func (i Index) Dated() bool { return !i.Partition.Day.IsZero() }

func (i Index) created() time.Time {
	text, _ := i.settings[settingCreated].(string)
	millis, _ := strconv.ParseInt(text, 10, 64) // Every index has this setting.
	return time.UnixMilli(millis)
}

// WriteBlock names the setting by which an admin or the policy has stopped writes, or gives "".
func (i Index) WriteBlock() string {
	for _, block := range []string{settingWriteBlock, settingReadOnly} {
		if i.settings[block] == "true" {
			return block
		}
	}
	return ""
}

// ReadOnly reports whether the index has a WriteBlock.
func (i Index) ReadOnly() bool { return i.WriteBlock() != "" }

// FloodStage reports whether the cluster has stopped writes because a disk that holds the index is full.
func (i Index) FloodStage() bool { return i.settings[settingFloodBlock] == "true" }

// Follows reports whether the index is under the policy, and ages from the day in its name.
func (i Index) Follows(policy string) bool {
	return i.settings[settingPolicy] == policy && i.settings[settingAgeFromName] == "true"
}

// Due is when the day's last event leaves a retention.
func (i Index) Due(retentionDays int) time.Time {
	return i.Partition.Day.AddDate(0, 0, retentionDays+1)
}

// Leaving reports whether the policy has begun to retire the index.
func (i Index) Leaving() bool { return i.Lifecycle.Phase == "warm" || i.Lifecycle.Phase == "delete" }

// ignoreMissing passes over an index that the policy deletes after the server has expanded the pattern.
const ignoreMissing = "expand_wildcards=open,closed&ignore_unavailable=true"

func readIndices(ctx context.Context, client *esconn.Client, prefix string, withLifecycle bool) ([]Index, error) {
	path := "/" + strings.Join(patterns(prefix), ",")
	var described map[string]struct{ Settings, Mappings object }
	if err := client.Do(ctx, http.MethodGet, path+"?flat_settings=true&"+ignoreMissing, nil, &described); err != nil {
		return nil, fmt.Errorf("read the indices: %w", err)
	}
	var explained struct{ Indices map[string]Lifecycle }
	if withLifecycle && len(described) > 0 {
		if err := client.Do(ctx, http.MethodGet, path+"/_ilm/explain?"+ignoreMissing, nil, &explained); err != nil {
			return nil, fmt.Errorf("read the indices' lifecycle: %w", err)
		}
	}
	var indices []Index
	for _, name := range slices.Sorted(maps.Keys(described)) {
		index := Index{Name: name, Lifecycle: explained.Indices[name], settings: described[name].Settings}
		index.Partition, _ = event.ParseIndex(prefix, name)
		index.SetAside = isSetAside(prefix, name)
		index.wantedMapping = elastic.MappingFor(described[name].Mappings)
		index.MissingFields, index.WrongFields = compareMapping(described[name].Mappings, leaves(index.wantedMapping))
		indices = append(indices, index)
	}
	return indices, nil
}

// compareMapping passes over fields that only the index has, which a newer release may have added.
func compareMapping(mapping object, wanted map[string]string) (missing, wrong []string) {
	have := map[string]string{}
	addLeaves(have, "", mapping)
	for key, value := range wanted {
		if have[key] == value || strings.HasPrefix(key, "_meta.") {
			continue
		}
		// copy_to is the one parameter that is a list.
		path := strings.TrimSuffix(key[:max(strings.LastIndex(key, "."), 0)], ".copy_to")
		field := strings.NewReplacer("properties.", "", "fields.", "").Replace(path)
		if !strings.HasPrefix(key, "properties.") {
			wrong = append(wrong, key)
		} else if valueAt(mapping, strings.Split(path, ".")...) == nil {
			missing = append(missing, field)
		} else {
			wrong = append(wrong, field)
		}
	}
	// A runtime field hides the real field of its name from every search.
	runtime, _ := mapping["runtime"].(object)
	wrong = slices.AppendSeq(wrong, maps.Keys(runtime))
	slices.Sort(missing)
	slices.Sort(wrong)
	return slices.Compact(missing), slices.Compact(wrong)
}

// align gives the change that brings an existing index in line, which a template does not reach.
func (p Plan) align(client *esconn.Client, index Index, has features, now time.Time) Change {
	change := Change{Action: Unchanged, Subject: "index " + index.Name}
	if !index.Dated() {
		return change
	}
	type request struct {
		method, path string
		body         any
	}
	var requests []request
	step := func(detail string, more ...request) {
		change.Action = Update
		change.Details = append(change.Details, detail)
		requests = append(requests, more...)
	}
	put := func(settings object) request { return request{http.MethodPut, "/_settings", settings} }
	leave := request{http.MethodPost, "/_ilm/remove", nil}

	if len(index.MissingFields) > 0 && len(index.WrongFields) == 0 {
		step("add the fields "+strings.Join(index.MissingFields, ", "),
			request{http.MethodPut, "/_mapping", index.wantedMapping})
	}
	if index.settings[settingReplicas] != p.replicaRange() {
		step("replicas: "+p.replicaRange(), put(object{settingReplicas: p.replicaRange()}))
	}
	rejoin := p.lifecycleSettings()
	if now.Before(index.Due(p.RetentionDays)) {
		rejoin[settingWriteBlock] = nil
	}
	switch {
	case !has.lifecycle:
	case !index.Follows(p.Prefix):
		step("put it under the ILM policy", leave, put(rejoin))
	case index.Leaving() && now.Before(index.Due(p.RetentionDays)):
		// ILM never goes back a phase, so a longer retention alone would not save this day.
		step("keep it: it was about to be deleted", leave, put(rejoin))
	}
	change.apply = func(ctx context.Context) error {
		for _, r := range requests {
			// The policy may have deleted the index meanwhile.
			err := client.Do(ctx, r.method, "/"+index.Name+r.path, r.body, nil)
			if err != nil && esconn.StatusOf(err) != http.StatusNotFound {
				return err
			}
		}
		return nil
	}
	return change
}
