//go:build benchmark && linux

package scale

import (
	"maps"
	"slices"
	"testing"
	"time"
)

// question is a page of fifty and an exact count. In each form of it, VALUE stands for the value.
type question struct {
	name string
	// pattern finds a value in an event. Without it, the question has none.
	pattern string
	// query is in the search language, and logsQL in that of VictoriaLogs, if it can be asked there.
	query, logsQL string
	// console adds a daily histogram and five facets. pageOnly leaves the count out.
	console, pageOnly bool
}

const (
	instanceID = `"(i-0[0-9a-f]{16})"`
	ownID      = "one event by its ID, ms"
)

var questions = []question{
	{name: "the first page alone, ms", logsQL: "*", pageOnly: true},
	{name: ownID, query: "id:VALUE"},
	{name: "one request ID, ms", pattern: `"requestID":"([\w-]+)"`, query: "requestID:VALUE", logsQL: `requestID:="VALUE"`},
	{name: "one access key, ms", pattern: `"accessKeyId":"([\w-]{16,})","(?:userName|sessionContext)`,
		query: "userIdentity.accessKeyId:VALUE", logsQL: `userIdentity.accessKeyId:="VALUE"`},
	{name: "an instance ID as a free word, ms", pattern: instanceID, query: "VALUE", logsQL: `*:"VALUE"`},
	{name: "the console, for that word, ms", pattern: instanceID, query: "VALUE", logsQL: `*:"VALUE"`, console: true},
	{name: "one action, ms", pattern: `"eventName":"(\w+)"`, query: "name:VALUE", logsQL: `_msg:="VALUE"`},
	{name: "a pattern in one key, ms", pattern: `"userName":"user-(\d{3,})"`,
		query: "userIdentity.arn:*VALUE*", logsQL: `userIdentity.arn:~"VALUE"`},
	// VictoriaLogs passes over the blocks that lack such a word.
	{name: "a pattern around a whole rare word, ms", pattern: `"requestParameters":\{"bucketName":"(app-\d+-)`,
		query: "requestParameters.bucketName:*VALUE*", logsQL: `requestParameters.bucketName:~"VALUE"`},
	{name: "the console unfiltered, ms", logsQL: "*", console: true},
}

func (q question) values(t *testing.T, c contender, log *eventLog) []string {
	switch {
	case q.name == ownID:
		return c.(*trail).idsOf(t, log.sample(t, `"eventID":"([\w-]+)"`))
	case q.pattern == "":
		return make([]string, *rounds)
	default:
		return log.sample(t, q.pattern)
	}
}

// answer is what both stores must agree on. They break ties in other ways, so a page is only its times.
type answer struct {
	count int
	page  []time.Time
	// days has the histogram, and facets the counts of each facet's top values.
	days   map[string]int
	facets [5][]int
}

func (a answer) equal(other answer) bool {
	return a.count == other.count && slices.EqualFunc(a.page, other.page, time.Time.Equal) &&
		maps.Equal(a.days, other.days) && slices.EqualFunc(a.facets[:], other.facets[:], slices.Equal)
}
