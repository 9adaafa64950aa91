package elastic

import (
	"slices"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

// surveyedChart has the names of a chart's aggregations. They are empty if the chart is not in the search.
type surveyedChart struct {
	store.Chart
	totals, groups string
}

const (
	// maxChartCells keeps a chart's groups well below Elasticsearch's default of 65,536 buckets a reply.
	maxChartCells = 40_000
	// shardChartValues is shardValues for values that each have many buckets in a day.
	shardChartValues = 1000
)

// addChart counts by value and then by time, so that the most frequent values need not be known beforehand.
func (p *surveyPlan) addChart(c store.Chart) {
	chart := surveyedChart{Chart: c}
	step := commonStep(c.Edges)
	steps := (c.Edges[len(c.Edges)-1].UnixMilli() - c.Edges[0].UnixMilli()) / step
	if c.By == "" || steps*int64(c.Groups) <= maxChartCells {
		chart.totals = p.add(nil, timeBuckets(c.Edges))
	}
	if c.By != "" && chart.totals != "" {
		terms := object{"field": c.By, "size": c.Groups, "shard_size": shardValues}
		if step < event.Day.Milliseconds() {
			terms["shard_size"] = shardChartValues
		}
		byValue := object{"terms": terms, "aggs": object{"found": evenBuckets(c.Edges[0], step)}}
		chart.groups = p.add(c.GroupsWithin, byValue)
	}
	p.charts = append(p.charts, chart)
}

// commonStep gives the longest step, in milliseconds, that leads from the first edge to each of the others.
func commonStep(edges []time.Time) (step int64) {
	for _, edge := range edges[1:] {
		for gap := edge.UnixMilli() - edges[0].UnixMilli(); gap > 0; {
			step, gap = gap, step%gap
		}
	}
	return step
}

// read gives nil if a shard has left out values that may belong to the groups.
func (c surveyedChart) read(found map[string]aggregation) *store.ChartResult {
	groups := found[c.groups].inner()
	if c.totals == "" || groups.ErrorBound != 0 {
		return nil
	}
	result := &store.ChartResult{Slots: make([]store.Slot, len(c.Edges)-1)}
	for i, count := range countsBetween(c.Edges, found[c.totals]) {
		result.Slots[i].Count = count
	}
	for _, group := range groups.Buckets {
		result.Values = append(result.Values, group.text())
		for i, count := range countsBetween(c.Edges, group.Found) {
			result.Slots[i].Groups = append(result.Slots[i].Groups, count)
		}
	}
	return result
}

// countsBetween adds up the buckets that start in each gap between two edges.
func countsBetween(edges []time.Time, byTime aggregation) []int64 {
	counts := make([]int64, len(edges)-1)
	for _, bucket := range byTime.Buckets {
		start, ok := bucket.start()
		i, isEdge := slices.BinarySearchFunc(edges, start, time.Time.Compare)
		if !isEdge {
			i--
		}
		if ok && 0 <= i && i < len(counts) {
			counts[i] += bucket.Count
		}
	}
	return counts
}
