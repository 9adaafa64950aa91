package format

import (
	"cmp"
	"slices"
	"strings"

	"trailkeep/internal/event"
)

// Most CloudTrail events have no resources. Their target is under a key such as roleName or vpcId, whose
// stem (role, vpc) is in the event's name too.
//
// A resource's history goes by its type and ID, or by its name where it has no ID. So each event of one
// resource must give the same: the name that the service's calls use, and an ID only where all can have it.

var (
	statedARN     = newEvidence()
	statedARNType = newEvidence()
	awsTarget     = newEvidence()
	// taggedKind says what a resourceId stands for.
	taggedKind = newEvidence()
)

// awsKey is a path that may name a resource.
type awsKey struct {
	// stem is in small letters. It is empty for a bare name, id or arn.
	stem              string
	plural, inRequest bool
	// order decides between keys with the same stem. The lowest wins.
	order int
}

var (
	awsSections = []string{"requestParameters", "responseElements", "serviceEventDetails", "additionalEventData"}
	awsSuffixes = []string{"name", "identifier", "arn", "url", "id"}
)

func noteAWSKey(path string) any {
	top, rest, _ := strings.Cut(path, ".")
	section := slices.Index(awsSections, top)
	if section < 0 {
		return nil
	}
	// EC2 writes a list's values as Name.content or nameSet.item.
	rest = strings.TrimSuffix(strings.TrimSuffix(rest, ".content"), "Set.item")
	parts := strings.Split(strings.ToLower(rest), ".")
	if len(parts) > 4 || strings.Contains(parts[0], "filter") {
		return nil
	}
	last, plural := strings.CutSuffix(parts[len(parts)-1], "s")
	for i, suffix := range awsSuffixes {
		stem, found := strings.CutSuffix(last, suffix)
		if !found || stem == "attribute" || stem == "region" {
			continue
		}
		k := &awsKey{stem: stem, plural: plural, inRequest: section == 0, order: 100*section + 10*len(parts) + i}
		switch {
		case stem != "" || len(parts) == 1:
			return k
		case len(parts) == 2 && !k.inRequest:
			// A reply describes what was made, as in role.arn.
			k.stem, k.order = parts[0], k.order+len(awsSuffixes)
			return k
		}
	}
	return nil
}

// The reasons to take a key for the target, best first.
const (
	inEventName = iota
	ownerOfPart
	bareName
	minorStem
	noReason
)

// awsMatch is a leaf that may name the target.
type awsMatch struct {
	ordinal int32
	reason  int
	// score decides between matches for the same reason. The lowest wins.
	score int
	// kind is what the event's name or the key calls the resource. It is empty where they do not tell.
	kind string
}

func deriveAWSResource(e *event.Event, found *findings) {
	if e.ResourceName != "" || e.ResourceID != "" {
		// The input's fields: map has spoken.
		e.ResourceID = found.keepStated(e.ResourceID, resourceIDSlot, statedARN)
		e.ResourceType = found.keepStated(e.ResourceType, resourceTypeSlot, statedARNType)
		return
	}
	if found.has(statedARN) {
		fillStatedResource(e, found)
		return
	}
	serviceName, _, _ := strings.Cut(e.Service, ".")
	var service awsService
	if len(found.notes) > 0 {
		service = awsServices[serviceName]
	}
	best := awsMatch{reason: noReason}
	for _, n := range found.notes {
		l := &found.leaves[n.ordinal]
		if isBlank(l) || l.Text == "[]" || l.Text == "{}" || strings.HasPrefix(l.Text, "HIDDEN_") {
			continue
		}
		m := service.match(n.value.(*awsKey), e.Name, l.Text)
		if m.reason < best.reason || m.reason == best.reason && m.score < best.score {
			best, best.ordinal = m, n.ordinal
		}
	}
	if best.reason == noReason {
		e.ResourceType = found.keepStated(e.ResourceType, resourceTypeSlot, statedARNType)
		return
	}
	found.winners[awsTarget] = winner{text: found.leaves[best.ordinal].Text, ordinal: best.ordinal, rank: 2}
	fillFoundResource(e, found, serviceName, best.kind)
}

// keepStated gives a field's value, or without one that of another slot.
func (f *findings) keepStated(value string, field, stated slot) string {
	if value != "" {
		return value
	}
	f.madeFrom(field, stated)
	return f.text(stated)
}

func fillStatedResource(e *event.Event, found *findings) {
	e.ResourceID = found.text(statedARN)
	a := parseARN(e.ResourceID)
	kind, name := a.split()
	e.ResourceName = name
	found.madeFrom(resourceIDSlot, statedARN)
	found.madeFrom(resourceNameSlot, statedARN)

	// A listing names a prefix of objects first, and then the bucket, which alone has an ARN.
	isListing := kind == "bucket" && found.text(statedARNType) == "AWS::S3::Object"
	if e.ResourceType == "" && kind != "" && (isListing || !found.has(statedARNType)) {
		e.ResourceType = found.awsType(a.service, kind)
		found.madeFrom(resourceTypeSlot, statedARN)
	}
	e.ResourceType = found.keepStated(e.ResourceType, resourceTypeSlot, statedARNType)
}

func fillFoundResource(e *event.Event, found *findings, service, kind string) {
	name := found.text(awsTarget)
	if a := parseARN(name); a.resource != "" {
		var kindInARN string
		kindInARN, name = a.split()
		service, kind = a.service, cmp.Or(kind, kindInARN)
	} else if strings.HasPrefix(name, "https://") {
		name = afterLast(name, '/')
	}
	if kind == "" {
		kind = found.text(taggedKind)
		found.madeFrom(resourceTypeSlot, taggedKind)
	}

	// SSM and S3 state the ARN in most events, and it follows from the name in the rest.
	switch ec2Kind := ec2KindOf(name); {
	case ec2Kind != "":
		service, kind, e.ResourceID = "ec2", ec2Kind, name
	case service == "s3" && strings.EqualFold(kind, "bucket"):
		e.ResourceID = found.join("arn:", partitionOf(e.Region), ":s3:::", name)
	case service == "ssm" && kind == "Parameter" && e.Region != "" && e.ProjectID != "":
		e.ResourceID = found.join("arn:", partitionOf(e.Region), ":ssm:", e.Region, ":", e.ProjectID,
			":parameter/", strings.TrimPrefix(name, "/"))
		found.madeFrom(resourceIDSlot, regionSlot, projectSlot)
	}
	e.ResourceName = name
	found.madeFrom(resourceIDSlot, awsTarget)
	found.madeFrom(resourceNameSlot, awsTarget)
	if e.ResourceType == "" && kind != "" {
		e.ResourceType = found.awsType(service, kind)
		found.madeFrom(resourceTypeSlot, awsTarget, serviceSlot, nameSlot)
	}
}

func ec2KindOf(id string) string {
	end := strings.LastIndexByte(id, '-')
	if digits := id[end+1:]; end < 0 || len(digits) != 8 && len(digits) != 17 {
		return ""
	}
	return ec2Kinds[id[:end]]
}

func (s *awsService) match(k *awsKey, eventName, value string) awsMatch {
	m := awsMatch{reason: noReason, score: k.order, kind: k.stem}
	owner := slices.Index(s.owners, k.stem)
	switch at := indexOfWords(eventName, k.stem); {
	case k.stem == "":
		m.reason, m.kind = bareName, cmp.Or(s.mainKind, nounOf(eventName, k.plural))
	case k.stem == "resource" && k.inRequest:
		m.reason, m.kind = ownerOfPart, ""
	case at > 0 && minorStems[k.stem]:
		m.reason, m.kind = minorStem, eventName[at:at+len(k.stem)]
	case at > 0:
		m.reason, m.kind = inEventName, eventName[at:at+len(k.stem)]
		// The role of AttachRolePolicy, the group of AddUserToGroup, the route table of CreateRouteTable.
		if strings.HasSuffix(eventName[:at], "To") || strings.HasSuffix(eventName[:at], "From") {
			at = 0
		}
		m.score += 1000 * (1000*at - 2*len(k.stem))
		if ec2KindOf(value) != "" {
			m.score -= 1000
		}
	case owner >= 0 && (k.inRequest || k.stem == "allocation"):
		m.reason = ownerOfPart
		m.score += 1000 * owner
	}
	return m
}

// indexOfWords finds whole words of a name in CamelCase, or their plural, by their small letters.
func indexOfWords(name, words string) int {
	if words == "" || len(name) > maxVerbName {
		return -1
	}
	for at := 1; at+len(words) <= len(name); at++ {
		if !isUpper(name[at]) || lower(name[at]) != words[0] || !strings.EqualFold(name[at:at+len(words)], words) {
			continue
		}
		if rest := strings.TrimPrefix(name[at+len(words):], "s"); rest == "" || !isLower(rest[0]) {
			return at
		}
	}
	return -1
}

// nounOf gives a name without its verb, and without the version that some services add.
func nounOf(eventName string, plural bool) string {
	_, noun := nextWord(eventName)
	if version := strings.Index(noun, "20"); version >= 0 {
		noun = noun[:version]
	}
	if plural {
		return strings.TrimSuffix(noun, "s")
	}
	return noun
}

// awsType gives a type as CloudFormation spells them.
func (f *findings) awsType(serviceName, kind string) string {
	service, start := awsServices[serviceName], len(f.buffer)
	if service.kinds != nil {
		f.buffer = event.AppendLower(f.buffer, kind)
		kind = cmp.Or(service.kinds[f.since(start)], kind)
	}
	f.buffer = append(f.buffer[:start], "AWS::"...)
	f.buffer = appendCapitalised(f.buffer, cmp.Or(service.label, serviceName))
	f.buffer = append(f.buffer, "::"...)
	f.buffer = appendCapitalised(f.buffer, kind)
	return f.since(start)
}

// appendCapitalised makes LogGroup of log-group.
func appendCapitalised(dst []byte, words string) []byte {
	for i := range len(words) {
		switch c := words[i]; {
		case c == '-':
		case isLower(c) && (i == 0 || words[i-1] == '-'):
			dst = append(dst, c-'a'+'A')
		default:
			dst = append(dst, c)
		}
	}
	return dst
}
