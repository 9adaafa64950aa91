package format

// A log stream puts the event below data, and may deliver it twice. Codes for failures begin with f, and those for
// successes with s.
func init() {
	register(&format{
		label: "Auth0 tenant logs",
		Definition: Definition{
			Name:   "auth0",
			Marks:  []string{"log_id", "date", "type"},
			Within: "data",
			Time:   "date",
			Fields: map[string]string{
				"event_id":          "^data.log_id ^log_id?^data.date",
				"event_name":        "type",
				"user_id":           "user_id",
				"user_name":         "user_name",
				"source_ip_address": "ip details.request.ip",
				"user_agent":        "user_agent details.request.userAgent",
				"resource_type":     "details.request.path>api | client_id>application",
				"resource_name":     "details.request.path | client_name",
				"resource_id":       "| client_id",
			},
			Defaults: map[string]string{"event_source": "Auth0"},
			Title:    "description?type=sapi|mgmt_api_read",
			Alias:    "details.request.auth.user.email",
			Outcome: OutcomeRules{
				Neither: "type=sys_*",
				Failure: "type=f*|*_failed|*_failure|*_rejected|*_exceed|limit_*|api_limit|*pwd_leak",
				Success: "type=s*|*_succeed|*_complete|mgmt_api_read",
			},
			Effect: EffectRules{
				Read: "type=mgmt_api_read details.request.method=get",
				Change: "details.request.method=post|put|patch|delete?type=sapi|fapi " +
					"type=ss|fs|du|sdu|fdu|sce|fce|scp|fcp|scpn|fcpn|scu|fcu|sui|fui|ublkdu",
			},
			State: "details.request.body",
			Repeats: map[string]string{
				"user_name": "details.request.auth.user.name details.request.auth.user.user_id " +
					"details.request.auth.subject details.prompts.user_name details.prompts.user_id " +
					"details.body.email details.body.username details.qs.login_hint details.email " +
					"details.to",
				"source_ip_address": "client_ip",
				"user_agent":        "details.headers.user-agent",
			},
		},
		otherMarks: [][]string{
			{"_id", "date", "type", "client_id tenant_name"},
		},
	})
}
