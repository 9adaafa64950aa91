package format

import "trailkeep/internal/event"

// A digest lists the hashes of an hour's log files. It is one event, which keeps them for a later check.
func init() {
	register(&format{
		label: "AWS CloudTrail digest file",
		Definition: Definition{
			Name:  "cloudtrail-digest",
			Marks: []string{"digestEndTime", "digestS3Object digestS3Bucket"},
			Time:  "digestEndTime",
			Fields: map[string]string{
				"resource_name": "digestS3Object",
			},
			Defaults: map[string]string{
				"event_name":    "CloudTrail digest",
				"event_source":  "cloudtrail.amazonaws.com",
				"resource_type": "AWS::S3::Object",
			},
			State: "logFiles",
		},
		defaultChannel:    event.ChannelService,
		undatedInVersion1: true,
	})
}
