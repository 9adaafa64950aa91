package format

// result is an error code. param.user is the one who signs in, and otherwise the one who is acted on.
func init() {
	register(&format{
		label: "MongoDB audit",
		Definition: Definition{
			Name:  "mongodb",
			Marks: []string{"atype", "ts.$date ts.$date.$numberLong ts", "result result.$numberInt"},
			Time:  "ts.$date ts.$date.$numberLong ts",
			Fields: map[string]string{
				"event_name":        "atype",
				"user_name":         "param.user?atype=authenticate users[].user param.initialUsers[].user",
				"source_ip_address": "remote.ip",
				"user_agent":        "param.clientMetadata.application.name",
				"resource_type": "param.ns>collection | param.user>user?atype=*User | param.role>role | " +
					"param.db>database",
				"resource_name": "param.ns | param.user?atype=*User | param.role | param.db",
			},
			Defaults: map[string]string{"event_source": "MongoDB"},
			Title:    "event_name param.command",
			Outcome: OutcomeRules{
				Failure: "result result.$numberInt",
				Success: "result=0 result.$numberInt=0",
			},
			Effect: EffectRules{
				Read:   "param.command=aggregate|distinct",
				Change: "param.command=findAndModify",
				From:   "param.command atype?!atype=authCheck",
			},
			State: "param",
		},
	})
}
