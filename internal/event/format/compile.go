package format

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"trailkeep/internal/event"
)

// compiled is what follows from a Definition.
type compiled struct {
	// term stands for the format in a provenance.
	term string
	// keys has all that the format says of each key, by its folded form.
	keys  map[string]*knownKey
	rules []*rule
	// shapes has a set of bits for each way to recognise the format, with one bit for each list of marks.
	shapes       []uint64
	marksByValue bool
	hasFamilies  bool
	slots        slot
	blank        pattern
	defaults     []fieldDefault
	titleParts   []titlePart
	issuedUnder  []string
	// state and notInState have folded paths.
	state, notInState []string
	// inferredFrom lists the paths that decide a field also where they are missing.
	inferredFrom map[event.Field][]string
	// inferredTerms is the provenance that follows from inferredFrom.
	inferredTerms []string

	// otherNames remembers Reserved's answer for each event.Guard.
	otherNames sync.Map
	// behind is made at its first use.
	behind     KeysBehind
	behindOnce sync.Once
}

// knownKey is all that a format says of one key, in any spelling.
type knownKey struct {
	marks []mark
	rules []*rule
	// guard has the fields that the key is another name of.
	guard event.Guard
}

type fieldDefault struct {
	slot slot
	text string
}

type titlePart struct {
	separator byte
	slot      slot
}

// The bounds on the work that a stranger's definition can cause.
const (
	maxMarkLists     = 32
	maxDefinedKeys   = 256
	maxDefinedLeaves = 32
)

// maxArrayLeaves is how many values of an array a built-in rule looks at.
const maxArrayLeaves = 256

var formatName = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]{0,63}$`)

// compiler fills in a format's compiled part.
type compiler struct {
	*format
	problems []Problem
	// member is that of the Definition which is being read.
	member string
	// ranks has the last rank of each slot.
	ranks map[slot]int
	// conditions has the slot of each condition that keys depend on.
	conditions map[string]slot
}

func (f *format) compile() []Problem {
	f.term = formatTerm + f.Name
	if f.text != "" {
		f.term = formatTerm + "defined:" + f.Name
	}
	f.keys, f.inferredFrom = map[string]*knownKey{}, map[event.Field][]string{}
	f.slots, f.blank = slotCount, newPattern(f.Blank)

	c := &compiler{format: f, member: "name", ranks: map[slot]int{}, conditions: map[string]slot{}}
	if !formatName.MatchString(f.Name) {
		c.fail(errors.New("use 1 to 64 small letters, digits, '.', '_' or '-'"))
	}
	if f.Within != "" {
		c.member = "within"
		c.fail(checkPath(f.Within))
	}
	c.addMarks()
	c.addFields()
	c.addTitle()
	c.addChoices()
	c.addState()
	c.addRepeats()
	if f.text != "" && len(f.rules) > maxDefinedKeys {
		c.member = ""
		c.fail(fmt.Errorf("the definition has %d keys, over the limit of %d", len(f.rules), maxDefinedKeys))
	}
	return c.problems
}

func (c *compiler) fail(err error) {
	if err != nil {
		c.problems = append(c.problems, Problem{c.member, err})
	}
}

func (c *compiler) known(path string) *knownKey {
	folded := event.FoldKey(path)
	if c.keys[folded] == nil {
		c.keys[folded] = new(knownKey)
	}
	return c.keys[folded]
}

// places gives a key in each place where it may stand.
func (c *compiler) places(k key) []key {
	if c.Within == "" || k.topOnly {
		return []key{k}
	}
	return []key{k.under(c.Within), k}
}

func (c *compiler) parse(list string) (keys []key) {
	for text := range strings.FieldsSeq(list) {
		k, err := parseKey(text)
		c.fail(err)
		if err == nil {
			keys = append(keys, c.places(k)...)
		}
	}
	return keys
}

// parsePaths is parse for a list that takes nothing but paths.
func (c *compiler) parsePaths(list string) (paths []string) {
	for _, k := range c.parse(list) {
		if !k.isPlain() || k.pattern != nil || k.condition != nil {
			c.fail(fmt.Errorf("%q: use a path alone here", k.path))
		}
		paths = append(paths, k.path)
	}
	return paths
}

func (c *compiler) newSlot() slot {
	c.slots++
	return c.slots - 1
}

// add makes a rule like the model of each key in a list.
func (c *compiler) add(member, list string, model rule) {
	c.member = member
	var family []string
	for _, text := range append(strings.Fields(list), "|") {
		if text != "|" {
			family = append(family, text)
			continue
		}
		for _, k := range c.parse(strings.Join(family, " ")) {
			c.addRule(k, model)
		}
		family = nil
		model.family++
	}
}

func (c *compiler) addRule(k key, r rule) {
	if k.word != "" && !r.slot.takesWords() {
		c.fail(fmt.Errorf("%q: >WORD serves only in fields, and not for event_id", k.path))
	}
	if k.condition != nil {
		r.when = c.conditionSlot(*k.condition)
	}
	c.hasFamilies = c.hasFamilies || r.family > 0
	r.key = k
	r.foldedPath, r.foldedList, r.foldedPairKey = event.FoldKey(k.path), event.FoldKey(k.list), event.FoldKey(k.pairKey)
	r.isCondition = r.isCondition || k.word != ""
	r.inArray = r.inArray || r.isCondition
	r.maps = r.slot.takesKey() && k.isPlain()
	converts := r.isCondition || r.slot == outcomeSlot || r.slot == effectSlot
	r.takesAnyText = !converts && k.isPlain() && k.pattern == nil && c.blank == nil
	r.maxLeaves = c.maxLeaves(&r)

	// Ranks go in steps of two, so that another spelling of a key comes right after it.
	c.ranks[r.slot] += 2
	r.rank, r.number = c.ranks[r.slot], len(c.rules)
	c.rules = append(c.rules, &r)
	known := c.known(k.path)
	known.rules = append(known.rules, &r)
	if r.slot < timeSlot {
		d := r.slot.definition()
		known.guard |= event.GuardOf(d.Field, d.ReservedWith)
	}
}

func (c *compiler) maxLeaves(r *rule) int {
	switch {
	case r.first || r.list != "":
		return 1
	case c.text != "":
		return maxDefinedLeaves
	case r.inArray:
		return maxArrayLeaves
	default:
		return math.MaxInt
	}
}

func (c *compiler) conditionSlot(k key) slot {
	text := fmt.Sprint(k)
	s, known := c.conditions[text]
	if !known {
		s = c.newSlot()
		c.conditions[text] = s
		for _, place := range c.places(k) {
			c.addRule(place, rule{slot: s, isCondition: true})
		}
	}
	return s
}

func (c *compiler) addMarks() {
	bit := uint64(1)
	c.member = "marks"
	if len(c.Marks) > maxMarkLists {
		c.fail(fmt.Errorf("use at most %d lists", maxMarkLists))
	}
	for _, lists := range append([][]string{c.Marks}, c.otherMarks...) {
		shape := uint64(0)
		for i, list := range lists {
			c.member = fmt.Sprintf("marks[%d]", i)
			c.addMarkList(list, bit)
			shape |= bit
			bit <<= 1
		}
		c.shapes = append(c.shapes, shape)
	}
}

func (c *compiler) addMarkList(list string, bit uint64) {
	if strings.TrimSpace(list) == "" {
		c.fail(errors.New("name at least one key"))
	}
	for _, k := range c.parse(list) {
		if !k.isPlain() || k.condition != nil {
			c.fail(fmt.Errorf("%q: a mark is a key, or a key with =PATTERN", k.path))
		}
		known := c.known(k.path)
		known.marks = append(known.marks, mark{bit: bit, pattern: k.pattern})
		c.marksByValue = c.marksByValue || k.pattern != nil
	}
}

// eachField visits a map by native key. It reports the keys of the fields that do not pass the test.
func (c *compiler) eachField(member string, texts map[string]string, test func(slot) bool, visit func(slot, string)) {
	slots := map[string]slot{}
	for _, s := range fieldSlots {
		if test(s) {
			slots[s.definition().Key] = s
		}
	}
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		c.member = member + "." + name
		if s, known := slots[name]; known {
			visit(s, texts[name])
		} else {
			c.fail(unknownField(name, slots))
		}
	}
}

func unknownField(name string, known map[string]slot) error {
	return fmt.Errorf("unknown field %q: use one of %s", name, strings.Join(slices.Sorted(maps.Keys(known)), ", "))
}

func (c *compiler) addFields() {
	c.add("time", c.Time, rule{slot: timeSlot})
	c.eachField("fields", c.Fields, slot.takesKey, func(s slot, keys string) {
		c.add(c.member, keys, rule{slot: s})
	})
	c.eachField("defaults", c.Defaults, slot.takesWords, func(s slot, text string) {
		c.fail(checkWord(text))
		c.defaults = append(c.defaults, fieldDefault{s, text})
	})
	c.add("alias", c.Alias, rule{slot: aliasSlot})
	c.add("credential.used", c.Credential.Used, rule{slot: credentialSlot})
	c.member = "credential.issued"
	c.issuedUnder = c.parsePaths(c.Credential.Issued)
	if (c.Credential.Used == "") != (c.Credential.Issued == "") {
		c.member = "credential"
		c.fail(errors.New("give both used and issued"))
	}
	for _, s := range slices.Sorted(maps.Keys(c.evidence)) {
		c.add("evidence", c.evidence[s], rule{slot: s})
	}
}

func (c *compiler) addTitle() {
	for text := range strings.FieldsSeq(c.Title) {
		part := titlePart{separator: ' ', slot: nameSlot}
		if keys, slashed := strings.CutPrefix(text, "/"); slashed {
			part.separator, text = '/', keys
		}
		if text != nameSlot.definition().Key {
			part.slot = c.newSlot()
			c.add("title", strings.ReplaceAll(text, ",", " "), rule{slot: part.slot})
		}
		c.titleParts = append(c.titleParts, part)
	}
}

func (c *compiler) addChoices() {
	choose := func(member, conditions string, s slot, choice string) {
		c.add(member, conditions, rule{slot: s, isCondition: true, choice: choice})
	}
	choose("outcome.neither", c.Outcome.Neither, outcomeSlot, neither)
	choose("outcome.failure", c.Outcome.Failure, outcomeSlot, string(event.OutcomeFailure))
	choose("outcome.success", c.Outcome.Success, outcomeSlot, string(event.OutcomeSuccess))
	c.add("outcome.from", c.Outcome.From, rule{slot: outcomeSlot})
	c.member = "outcome.otherwise"
	if c.Outcome.Otherwise != "" && !slices.Contains(outcomeSlot.definition().Choices, c.Outcome.Otherwise) {
		c.fail(fmt.Errorf("%q: use success or failure", c.Outcome.Otherwise))
	}

	choose("effect.neither", c.Effect.Neither, effectSlot, neither)
	choose("effect.read", c.Effect.Read, effectSlot, string(event.EffectRead))
	choose("effect.change", c.Effect.Change, effectSlot, string(event.EffectChange))
	c.add("effect.from", c.Effect.From, rule{slot: effectSlot})
	for _, channel := range []event.Channel{event.ChannelConsole, event.ChannelService, event.ChannelOpenAPI} {
		choose("channel", c.channel[channel], channelSlot, string(channel))
	}
	c.addInferred()
}

func (c *compiler) addInferred() {
	for _, r := range c.rules {
		r.takesStatus = r.slot == outcomeSlot && namesStatus(r.foldedPath+r.pairName+r.textName)
		if r.slot == channelSlot {
			c.inferredFrom[event.FieldChannel] = append(c.inferredFrom[event.FieldChannel], r.path)
		}
	}
	// An outcome that is assumed tells that the main key for the other one is missing.
	main := slices.IndexFunc(c.rules, func(r *rule) bool {
		return r.slot == outcomeSlot && r.pattern == nil && r.choice != neither && r.choice != c.Outcome.Otherwise
	})
	if main >= 0 && c.Outcome.Otherwise != "" {
		c.inferredFrom[event.FieldOutcome] = []string{c.rules[main].path}
		c.inferredTerms = termsFor(event.FieldOutcome, c.rules[main].path)
	}
}

func (c *compiler) addState() {
	c.member = "state"
	for text := range strings.FieldsSeq(c.State) {
		list := &c.state
		if path, excepted := strings.CutPrefix(text, "!"); excepted {
			list, text = &c.notInState, path
		}
		for _, path := range c.parsePaths(text) {
			*list = append(*list, event.FoldKey(path))
		}
	}
}

func (c *compiler) addRepeats() {
	c.eachField("repeats", c.Repeats, slot.isReservable, func(s slot, keys string) {
		for _, path := range c.parsePaths(keys) {
			c.known(path).guard |= slotGuards[s]
		}
	})
}
