package configfile

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// checkKinds finds values of the wrong kind in a decoded document. The YAML library would speak
// of Go's types, give no line for a duration, and round a fraction in silence.
func checkKinds(value any, want reflect.Type, key string, report func(key string, problem error)) {
	for want.Kind() == reflect.Pointer {
		want = want.Elem()
	}
	if wanted := mismatch(value, want); value != nil && wanted != "" {
		report(key, fmt.Errorf("use %s", wanted))
		return
	}
	switch value := value.(type) {
	case []any:
		for i, item := range value {
			checkKinds(item, want.Elem(), fmt.Sprintf("%s[%d]", key, i), report)
		}
	case map[string]any:
		for name, member := range value {
			if inner := memberType(want, name); inner != nil {
				checkKinds(member, inner, strings.TrimPrefix(key+"."+quoteKey(name), "."), report)
			}
		}
	}
}

// mismatch says what to write instead, or gives "".
func mismatch(value any, want reflect.Type) string {
	var fits bool
	var wanted string
	kind := reflect.ValueOf(value).Kind()
	switch {
	case want == reflect.TypeFor[time.Duration]():
		text, _ := value.(string)
		_, err := time.ParseDuration(text)
		fits, wanted = err == nil, "a duration in ms, s, m or h, such as 30s or 24h"
	case want.Kind() == reflect.Int:
		_, err := strconv.Atoi(fmt.Sprint(value))
		fits, wanted = err == nil, "a whole number, without a unit"
	case want.Kind() == reflect.Bool:
		fits, wanted = kind == reflect.Bool, "true or false"
	case want.Kind() == reflect.Slice:
		fits, wanted = kind == reflect.Slice, "a list, such as [a, b]"
	case want.Kind() == reflect.Struct || want.Kind() == reflect.Map:
		fits, wanted = kind == reflect.Map, "keys with their values"
	default:
		fits, wanted = kind != reflect.Slice && kind != reflect.Map, "a single value, in quotes if it begins with [ or {"
	}
	if fits {
		return ""
	}
	return wanted
}

// memberType gives nil for an unknown key, which strict decoding reports.
func memberType(parent reflect.Type, name string) reflect.Type {
	if parent.Kind() == reflect.Map {
		return parent.Elem()
	}
	for field := range parent.Fields() {
		switch field.Tag.Get("yaml") {
		case name:
			return field.Type
		case ",inline":
			if inner := memberType(field.Type, name); inner != nil {
				return inner
			}
		}
	}
	return nil
}

func quoteKey(name string) string {
	if strings.ContainsAny(name, ".*") {
		return "'" + name + "'"
	}
	return name
}
