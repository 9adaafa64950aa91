// Package demo makes up the logs of two organizations, for trail demo.
package demo

import "trailkeep/internal/auth/access"

// organization is a made-up customer. Its people are named for their jobs.
type organization struct {
	name     string
	projects []string
	accounts []string
	// perDay is the number of events on a working day, before the growth of the last weeks.
	perDay int
	// hasStory is set for the one that is broken into.
	hasStory bool
}

// Both have a project called checkout, to show that a role in one gives no access to the other.
var organizations = []organization{
	{
		name:     "acme",
		projects: []string{"checkout", "checkout", "analytics", "platform", "mobile"},
		accounts: []string{
			"deploy-bot", "deploy-bot", "terraform", "on-call", "backend-dev", "frontend-dev",
			"data-engineer", "dba", "security", "intern",
		},
		perDay:   260,
		hasStory: true,
	},
	{
		name:     "northwind",
		projects: []string{"checkout", "warehouse"},
		accounts: []string{"deploy-bot", "on-call", "developer", "finance"},
		perDay:   70,
	},
}

// Organizations names the organizations.
func Organizations() (names []string) {
	for _, o := range organizations {
		names = append(names, o.name)
	}
	return names
}

// Persona is a made-up user whom a visitor can sign in as.
type Persona struct {
	Label  string
	Caller access.Caller
}

type projectRoles = map[string]access.Role

func persona(label, account, organization string, role access.Role, projects projectRoles) Persona {
	return Persona{Label: label, Caller: access.Caller{
		Login:            account + "@" + organization + ".example",
		Organization:     organization,
		OrganizationRole: role,
		Projects:         projects,
	}}
}

// Personas has one for each role. The first sees the most.
func Personas() []Persona {
	everywhere := projectRoles{access.EveryProject: access.ProjectAdmin}
	return []Persona{
		persona("Auditor (all of acme)", "auditor", "acme", access.OrganizationAdmin, everywhere),
		persona("Organization Admin", "admin", "acme", access.OrganizationAdmin, nil),
		persona("Trail Viewer, Reader of analytics", "security", "acme", access.OrganizationViewer,
			projectRoles{"analytics": access.ProjectReader}),
		persona("Project Admin of checkout", "on-call", "acme", "", projectRoles{"checkout": access.ProjectAdmin}),
		persona("Project Member of checkout and mobile", "backend-dev", "acme", "",
			projectRoles{"checkout": access.ProjectMember, "mobile": access.ProjectMember}),
		persona("Project Reader of checkout", "intern", "acme", "", projectRoles{"checkout": access.ProjectReader}),
		persona("No role", "guest", "acme", "", nil),
		persona("Auditor of northwind", "auditor", "northwind", access.OrganizationAdmin, everywhere),
	}
}

// Policy keeps addresses and one attribute from project Readers, to show a reserved field.
func Policy() access.Policy {
	allButReaders := []access.Role{
		access.OrganizationAdmin, access.OrganizationViewer, access.ProjectAdmin, access.ProjectMember,
	}
	return access.Policy{access.SourceIP: allButReaders, access.AttributePrefix + "tags.cost_center": allButReaders}
}

// kind is a type of resource, with what is done to it.
type kind struct {
	service, resourceType string
	// organizationWide is set for a kind that belongs to no project.
	organizationWide bool
	names            []string
	// reads leave the settings alone. Each of changes gives one setting a new value.
	reads, changes []string
	settings       map[string][]any
}

// kinds repeats the busier ones, so that they are picked more often.
var kinds = []*kind{
	instances, instances, instances, buckets, buckets, clusters, databases, firewalls, secrets,
	logins, members, invoices,
}

var (
	instances = &kind{
		service:      "Virtual Machine",
		resourceType: "Instance",
		names:        []string{"web-1", "web-2", "worker-1", "bastion", "결제-서버"},
		reads:        []string{"Instance Start", "Instance Stop", "Instance Reboot"},
		changes:      []string{"Instance Resize", "Instance Update"},
		settings: map[string][]any{
			"flavor":  {"m2a.large", "m2a.xlarge", "c2a.2xlarge"},
			"disk_gb": {50, 100, 500},
			"zone":    {"a", "b"},
		},
	}
	buckets = &kind{
		service:      "Object Storage",
		resourceType: "Bucket",
		names:        []string{"invoices", "assets", "backups"},
		reads:        []string{"Object Get", "Object Put", "Object Delete"},
		changes:      []string{"Bucket Policy Update"},
		settings: map[string][]any{
			"public":      {false, false, true},
			"versioning":  {true, false},
			"quota_bytes": {uint64(1 << 40), uint64(1 << 63)},
		},
	}
	clusters = &kind{
		service:      "Kubernetes Engine",
		resourceType: "Cluster",
		names:        []string{"production", "staging"},
		reads:        []string{"Kubeconfig Download"},
		changes:      []string{"Cluster Upgrade", "Node Pool Scale"},
		settings:     map[string][]any{"version": {"1.33", "1.34", "1.35"}, "nodes": {3, 5, 8, 13}},
	}
	databases = &kind{
		service:      "PostgreSQL",
		resourceType: "Database",
		names:        []string{"orders", "reports"},
		reads:        []string{"Backup Create", "Backup Delete"},
		changes:      []string{"Database Update"},
		settings: map[string][]any{
			"replicas":    {0, 1, 2},
			"backup_days": {7, 14, 35},
			"note":        {"야간 점검", "failover drill", "정기 백업"},
		},
	}
	firewalls = &kind{
		service:      "VPC",
		resourceType: "Security Group",
		names:        []string{"web", "database"},
		reads:        []string{"Security Group View"},
		changes:      []string{"Security Group Rule Update"},
		settings: map[string][]any{
			"ports":        {[]int{443}, []int{80, 443}, []int{22, 443}},
			"allowed_from": {"10.0.0.0/8", "0.0.0.0/0"},
		},
	}
	secrets = &kind{
		service:      "Secrets Manager",
		resourceType: "Secret",
		names:        []string{"payment-api", "smtp"},
		reads:        []string{"Secret Read"},
		changes:      []string{"Secret Rotate"},
		settings:     map[string][]any{"rotation_days": {30, 60, 90}},
	}
	logins = &kind{
		service:          "IAM",
		resourceType:     "Auth",
		organizationWide: true,
		names:            []string{"console"},
		reads:            []string{"Console Login", "Console Login", "Console Logout"},
		changes:          []string{"Domain MFA Update"},
		settings:         map[string][]any{"mfa": {"otp", "passkey"}},
	}
	members = &kind{
		service:          "IAM",
		resourceType:     "Group",
		organizationWide: true,
		names:            []string{"developers", "operators"},
		reads:            []string{"Group Member Add", "Group Member Remove"},
		changes:          []string{"Domain Group Assign"},
		settings:         map[string][]any{"role": {"viewer", "admin"}},
	}
	invoices = &kind{
		service:          "Billing",
		resourceType:     "Billing Group",
		organizationWide: true,
		names:            []string{"engineering"},
		reads:            []string{"Invoice Service View", "Download Cost Report PDF"},
		changes:          []string{"Billing Group Update"},
		settings:         map[string][]any{"budget": {12000, 15000, 20000}},
	}
)
