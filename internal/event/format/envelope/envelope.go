// Package envelope lists the keys by which wrappers around events are known. It is data alone.
package envelope

import "strings"

// Evidence is how plainly an object shows that it is an event.
type Evidence int

// The degrees of evidence. Each includes the ones before it.
const (
	// NoObject is text that is not a JSON object.
	NoObject Evidence = iota
	// AnyObject is any JSON object.
	AnyObject
	// Hinted is an object with a time or a user.
	Hinted
	// Named is an object with an event's name.
	Named
	// NamedAndDated is also given to a wrapper that holds such an event.
	NamedAndDated
)

// Record is a wrapper that holds its events in one member. Keys are dotted paths, in exact spelling.
type Record struct {
	// Payload is the member with the event: an object, or JSON in a string.
	Payload string
	// Marks tell the wrapper from an event that has the same member: it has one of them.
	Marks []string
	// Only, if set, lists all other top-level keys that the wrapper may have.
	Only []string
	// Number, if set, is a key that must hold a number.
	Number string
	// Own lists keys of the wrapper that would be read as an event's name or user.
	Own []string
	// Copies lists members that repeat the payload. They are not kept.
	Copies []string
	// Base64 says that the string may be base64, of text or of gzip.
	Base64 bool
	// Object says that the payload may be an object as well as a string.
	Object bool
	// Needs is the evidence that the payload must give.
	Needs Evidence
	// Summary says that the wrapper states the event's name and time too, in native keys.
	Summary bool
}

var (
	list = strings.Fields

	splunkKeys    = list("time host source sourcetype index fields")
	kinesisKeys   = list("eventName eventSource eventVersion eventID")
	snsKeys       = list("Type Subject")
	sqsKeys       = list("eventSource")
	collectorKeys = list("kubernetes docker container_name container_id stream source_type " +
		"@metadata.beat agent.type input.type log.offset log.file.path")
)

// Records is in the order in which they are tried.
var Records = []Record{
	// AWS CloudTrail's lookup-events, and Microsoft 365's audit search.
	{Payload: "CloudTrailEvent", Own: list("EventId EventName EventSource Username"), Needs: AnyObject, Summary: true},
	{
		Payload: "AuditData", Own: list("Operations Operation RecordType UserIds UserId"),
		Object: true, Needs: NamedAndDated,
	},
	// AWS EventBridge, SNS and SQS.
	{Payload: "detail", Marks: list("detail-type"), Object: true, Needs: Hinted},
	{Payload: "Message", Marks: list("TopicArn"), Own: snsKeys, Needs: AnyObject},
	{Payload: "Sns.Message", Marks: list("Sns.TopicArn"), Own: list("EventSource EventVersion"), Needs: AnyObject},
	{Payload: "Body", Marks: list("ReceiptHandle MD5OfBody MessageId"), Needs: AnyObject},
	{Payload: "body", Marks: list("receiptHandle md5OfBody"), Own: sqsKeys, Needs: AnyObject},
	// AWS Kinesis, Firehose and CloudWatch Logs.
	{Payload: "kinesis.data", Own: kinesisKeys, Base64: true, Needs: AnyObject},
	{Payload: "Data", Marks: list("PartitionKey SequenceNumber"), Base64: true, Needs: AnyObject},
	{Payload: "data", Marks: list("recordId partitionKey messageId publishTime"), Base64: true, Needs: AnyObject},
	{Payload: "data", Only: []string{}, Base64: true, Needs: Hinted},
	{Payload: "awslogs.data", Base64: true, Needs: AnyObject},
	{
		Payload: "message", Number: "timestamp", Needs: AnyObject,
		Only: list("id timestamp ingestionTime logStreamName eventId extractedFields"), Copies: list("extractedFields"),
	},
	// Google Pub/Sub and Cloud Logging.
	{
		Payload: "message.data", Marks: list("subscription ackId message.messageId message.message_id"),
		Base64: true, Needs: AnyObject,
	},
	{Payload: "jsonPayload", Marks: list("logName"), Object: true, Needs: Named},
	{Payload: "textPayload", Marks: list("logName"), Needs: AnyObject},
	// Splunk's HTTP Event Collector, and its search results.
	{Payload: "event", Marks: list("sourcetype index"), Only: splunkKeys, Object: true, Needs: AnyObject},
	{Payload: "event", Only: splunkKeys, Number: "time", Marks: list("host source"), Object: true, Needs: Named},
	{Payload: "event", Only: splunkKeys, Object: true, Needs: NamedAndDated},
	{Payload: "result._raw", Needs: AnyObject},
	// A hit of Elasticsearch or OpenSearch.
	{Payload: "_source", Marks: list("_index _id"), Copies: list("fields highlight"), Object: true, Needs: AnyObject},
	// An OpenTelemetry log record, and a line of Loki's logcli.
	{Payload: "body.stringValue", Marks: list("timeUnixNano observedTimeUnixNano"), Needs: Hinted},
	{Payload: "line", Marks: list("labels"), Only: list("labels timestamp"), Needs: AnyObject},
	// journald, Fluent Bit, Fluentd, Vector and Filebeat.
	{
		Payload: "MESSAGE", Marks: list("__CURSOR __REALTIME_TIMESTAMP _BOOT_ID _SYSTEMD_UNIT SYSLOG_IDENTIFIER"),
		Own: list("_UID _AUDIT_LOGINUID _COMM"), Needs: AnyObject,
	},
	{Payload: "log", Marks: collectorKeys, Needs: AnyObject},
	{Payload: "message", Marks: collectorKeys, Needs: AnyObject},
	{Payload: "log", Marks: collectorKeys, Object: true, Needs: Named},
	{Payload: "message", Marks: collectorKeys, Object: true, Needs: Named},
	{Payload: "json", Marks: collectorKeys, Object: true, Needs: Named},
	{Payload: "log_processed", Marks: collectorKeys, Copies: list("log"), Object: true, Needs: Named},
}

// MarkedBatch is a batch that has an event's keys itself, and is known by one more key.
type MarkedBatch struct {
	Path []string
	Mark string
}

// MarkedBatches has the request of an Okta event hook.
var MarkedBatches = []MarkedBatch{{Path: list("data events"), Mark: "cloudEventsVersion"}}

// The keys below are compared without letter case, _, - and spaces.
var (
	// MessageKeys are the usual ones for a record's text, where no mark tells of a wrapper.
	MessageKeys = list("message msg log line body payload data event record raw text content value")

	// BatchKeys are the usual ones for a page's array of events.
	BatchKeys = list("records items entries events value values result results data logs entities messages " +
		"receivedMessages streams rows list content batch documents auditLogs auditEvents activities")

	// LogBatchPaths hold nothing but log records, however these look.
	LogBatchPaths = list("logEvents resourceLogs scopeLogs logRecords hits.hits")

	// PageKeys say how a listing goes on or how the request went, and nothing of its events.
	PageKeys = list("next nextToken nextPageToken nextPage nextLink @odata.nextLink @odata.context @odata.count " +
		"@odata.deltaLink nextForwardToken nextBackwardToken nextShardIterator millisBehindLatest nextCursor " +
		"cursor hasMore continuationToken searchedLogStreams responseMetadata resultInfo pagingInfo pagination " +
		"paging page perPage pageSize links meta metadata offset start limit size count total totalCount " +
		"kind apiVersion etag ok success status errors messages stats took timedOut shards maxScore")

	// EventKeys are those of an event that is never a wrapper, whether or not they have a value.
	EventKeys = list("eventName eventVersion auditID protoPayload specversion")

	// TypeKeys, together with a time, make an event of an object that has no name.
	TypeKeys = list("type eventType")

	// TimeKeys give a wrapper's time, best first. These are dotted paths in exact spelling.
	TimeKeys = list("time timestamp @timestamp Timestamp date ts EventTime CreationDate __REALTIME_TIMESTAMP " +
		"timeUnixNano observedTimeUnixNano publishTime message.publishTime message.publish_time Sns.Timestamp " +
		"kinesis.approximateArrivalTimestamp approximateArrivalTimestamp ApproximateArrivalTimestamp " +
		"attributes.SentTimestamp Attributes.SentTimestamp _time result._time")
)

// OpenTelemetry writes attributes as a list of objects, each with a key and a typed value.
const (
	AttributeList  = "attributes"
	AttributeKey   = "key"
	AttributeValue = "value"
)
