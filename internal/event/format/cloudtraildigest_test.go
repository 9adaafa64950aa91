package format_test

func init() {
	addSamples("cloudtrail-digest", []sample{
		{
			about: "a digest",
			line:  `{"awsAccountId":"111","digestEndTime":"2026-12-18T05:00:00Z","digestS3Object":"d.json.gz","logFiles":[{"hashValue":"ab"}]}`,
			want:  `name=CloudTrail digest; service=cloudtrail.amazonaws.com; channel=service; resource_type=AWS::S3::Object; resource_name=d.json.gz`,
		},
	})
}
