package action

import "testing"

func TestWhichActionFollowsWhich(t *testing.T) {
	for _, c := range []struct {
		later, earlier string
		want           bool
	}{
		{"PutBucketPolicy", "PutBucketPolicy", true},
		{"PutBucketPolicy", "DeleteBucket", true},
		{"PutBucketPolicy", "DeleteBucketLifecycle", false},
		{"UpdateAssumeRolePolicy", "PutRolePolicy", false},
		{"UpdateFunctionConfiguration20150331v2", "CreateFunction20150331", true},
		{"ModifyDBInstance", "CreateDBInstance", true},
		{"ModifyDBInstance", "CreateDBSnapshot", false},
		{"patch deployments", "update deployments", true},
		{"patch pods", "create pods/exec", false},
		{"v1.compute.firewalls.patch", "v1.compute.firewalls.insert", true},
		{"repo.updated", "repo.created", true},
		{"PutRolePolicy", "AttachRolePolicy", false},
	} {
		later := Of(c.later)
		if got := later.Follows(Of(c.earlier)); got != c.want || later.Kind != Sets {
			t.Errorf("%s (%+v) after %s: got %v", c.later, later, c.earlier, got)
		}
	}
}
