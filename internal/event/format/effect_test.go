package format

import (
	"strings"
	"testing"

	"trailkeep/internal/event"
)

func TestANamesVerbTellsItsEffect(t *testing.T) {
	for want, names := range map[event.Effect]string{
		event.EffectRead: "Get Secret Version Value,Invoice Project View,View Cost Report,Download Cost Report PDF," +
			"DescribeStackSet,BatchGetItem,ListTags,GetBucketPolicy20150331v2,v1.compute.instances.aggregatedList," +
			"file_downloaded,Run View,Microsoft.Storage/storageAccounts/listKeys/action,watch",
		event.EffectChange: "Instance Create,Create Saved Query,Backup Create Complete,Instance Stop,Access List Update," +
			"Instance Group Update Backup Schedule," +
			"List Delete,Hadoop Eco Terminate(Failed to view),PutBucketPolicy,CreateDBInstance,repo.destroy,USER_DELETE," +
			"User added to group,created.project,Set-Mailbox,v1.instances.setMetadata,deletecollection,Update application.",
		"": ",Console Login,Console Login Fail,Instance Error,user.session.start,access_granted,Start Query,getaway," +
			"failed to get a lease in time,access_list.review,Address Book,서버 생성,(,...",
	} {
		for name := range strings.SplitSeq(names, ",") {
			if got := effectOf(name); got != want {
				t.Errorf("%q: %q, want %q", name, got, want)
			}
		}
	}
}
