package cluster

import (
	"fmt"
	"net/url"
	"slices"

	"trailkeep/internal/store/elastic"
)

type object = map[string]any

// Kind is a kind of thing that setup installs.
type Kind string

// The kinds, in the order of installation: each may name those before it.
const (
	KindRepository        Kind = "snapshot repository"
	KindSnapshotPolicy    Kind = "SLM policy"
	KindLifecyclePolicy   Kind = "ILM policy"
	KindComponentTemplate Kind = "component template"
	KindIndexTemplate     Kind = "index template"
	KindRole              Kind = "role"
)

var routes = map[Kind]string{
	KindRepository:        "/_snapshot/",
	KindSnapshotPolicy:    "/_slm/policy/",
	KindLifecyclePolicy:   "/_ilm/policy/",
	KindComponentTemplate: "/_component_template/",
	KindIndexTemplate:     "/_index_template/",
	KindRole:              "/_security/role/",
}

// Definition is one thing that setup installs, by a PUT of Body to Path.
type Definition struct {
	Kind Kind
	Name string
	Body any
}

// Path is the definition's address in the cluster.
func (d Definition) Path() string { return routes[d.Kind] + url.PathEscape(d.Name) }

func (d Definition) String() string { return string(d.Kind) + " " + d.Name }

// Definitions lists all that a complete cluster gets, in the order of installation.
func (p Plan) Definitions() []Definition {
	return p.definitions(features{lifecycle: true, security: true})
}

func (p Plan) definitions(has features) []Definition {
	all := []Definition{{KindRepository, p.RepositoryName(), p.Repository}}
	components := []string{p.Prefix + "-mappings"}
	if has.lifecycle {
		components = append(components, p.lifecycleComponent())
		lifecycle := object{"settings": p.lifecycleSettings()}
		all = append(all,
			Definition{KindSnapshotPolicy, p.Prefix, p.snapshotPolicy()},
			Definition{KindLifecyclePolicy, p.Prefix, p.lifecyclePolicy()},
			Definition{KindComponentTemplate, components[1], object{"template": lifecycle}})
	}
	mappings := object{"mappings": elastic.Mapping(), "settings": elastic.IndexSettings()}
	all = append(all,
		Definition{KindComponentTemplate, components[0], object{"template": mappings}},
		Definition{KindIndexTemplate, p.Prefix, p.indexTemplate(components)})
	if has.security {
		for _, role := range Roles {
			all = append(all, Definition{KindRole, role.Name(p.Prefix), role.descriptor(p.Prefix)})
		}
	}
	return all
}

func (p Plan) lifecycleComponent() string { return p.Prefix + "-lifecycle" }

func days(n int) string { return fmt.Sprintf("%dd", n) }

// snapshotPolicy takes every index each time, because ILM looks for an index in the latest snapshot alone.
func (p Plan) snapshotPolicy() object {
	policy := object{
		"name":       "<" + p.Prefix + "-{now/d}>",
		"schedule":   p.SnapshotSchedule,
		"repository": p.RepositoryName(),
		"config":     object{"indices": patterns(p.Prefix), "include_global_state": false},
	}
	if p.SnapshotRetentionDays > 0 {
		// No max_count: it would delete a snapshot whatever its age.
		policy["retention"] = object{"expire_after": days(p.SnapshotRetentionDays), "min_count": 1}
	}
	return policy
}

// lifecyclePolicy ends writes before it waits for a snapshot, so that nothing is deleted unsaved.
func (p Plan) lifecyclePolicy() object {
	// An index ages from the start of its day, and the day's last event is a day younger.
	age := days(p.RetentionDays + 1)
	return object{"policy": object{"phases": object{
		"hot": object{"min_age": "0ms", "actions": object{"set_priority": object{"priority": 100}}},
		// To migrate is to wait for every replica, which a small cluster may never have.
		"warm": object{"min_age": age, "actions": object{"readonly": object{}, "migrate": object{"enabled": false}}},
		"delete": object{"min_age": age, "actions": object{
			"wait_for_snapshot": object{"policy": p.Prefix},
			"delete":            object{"delete_searchable_snapshot": true},
		}},
	}}}
}

func (p Plan) lifecycleSettings() object {
	return object{settingPolicy: p.Prefix, settingAgeFromName: true}
}

func (p Plan) replicaRange() string { return fmt.Sprintf("0-%d", p.Replicas) }

// templatePriority is above that of Elastic's own templates, and of those that Fleet installs.
const templatePriority = 500

func (p Plan) indexTemplate(components []string) object {
	settings := object{"index.number_of_shards": p.Shards, settingReplicas: p.replicaRange()}
	meta := elastic.TemplateMeta()
	meta["trailkeep"] = p
	return object{
		"index_patterns": patterns(p.Prefix),
		"composed_of":    components,
		"priority":       templatePriority,
		// The first write of a day makes its index, whatever action.auto_create_index says.
		"allow_auto_create": true,
		"template":          object{"settings": settings},
		"_meta":             meta,
	}
}

// Role is the least that one kind of client needs.
type Role string

// The roles.
const (
	RoleAgent   Role = "agent"
	RoleGateway Role = "gateway"
	RoleReader  Role = "reader"
)

// Roles lists every Role.
var Roles = []Role{RoleAgent, RoleGateway, RoleReader}

// Name is the role's name in the cluster.
func (r Role) Name(prefix string) string { return prefix + "-" + string(r) }

// createOnly is narrower than create_doc, which would let a writer hide a field behind a runtime field.
var createOnly = []string{"auto_configure", "indices:data/write/bulk*", "indices:data/write/index:op_type/create"}

func (r Role) descriptor(prefix string) object {
	indices, privileges, cluster := patterns(prefix), []string{"read", "view_index_metadata"}, []string{}
	applications := []object{}
	switch r {
	case RoleAgent:
		privileges = createOnly
	case RoleGateway:
		privileges = slices.Concat(privileges, createOnly, []string{"indices:admin/refresh*", "monitor"})
		cluster = []string{"monitor", "read_ilm", "read_slm"}
	case RoleReader:
		indices = append(indices, patterns(RestoredPrefix(prefix))...)
		// This is how Kibana itself grants Discover and dashboards, to read, in its default space.
		applications = []object{{
			"application": "kibana-.kibana", "resources": []string{"space:default"},
			"privileges": []string{"feature_dashboard.read", "feature_discover.read"},
		}}
	}
	return object{
		"cluster":      cluster,
		"applications": applications,
		"indices":      []object{{"names": indices, "privileges": privileges, "allow_restricted_indices": false}},
	}
}
