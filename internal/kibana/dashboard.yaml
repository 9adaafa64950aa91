# The source of dashboard.json: see "Changing the dashboard" in docs/kibana.md.
# TRAIL stands for the index prefix.
dashboards:
  - id: TRAIL-overview
    name: "Audit trail (TRAIL)"
    description: Who did what, in every organization and project. Role scope does not apply here.
    time_range: {from: now-7d}
    panels:
      - id: by-service
        title: Events over time by service
        size: {w: 48, h: 14}
        lens:
          type: bar
          data_view: TRAIL-events
          dimension: {type: date_histogram, field: "@timestamp"}
          breakdown: {type: values, field: service, size: 10}
          metrics: [{aggregation: count, label: Events}]
      - id: top-users
        title: Top users
        size: {w: 24, h: 14}
        lens:
          type: datatable
          data_view: TRAIL-events
          breakdowns: [{type: values, field: user, size: 10, label: User}]
          metrics: [{aggregation: count, label: Events}]
      - id: failures
        title: Failures over time by action
        size: {w: 24, h: 14}
        lens:
          type: bar
          data_view: TRAIL-events
          query: {kql: "outcome: failure"}
          dimension: {type: date_histogram, field: "@timestamp"}
          breakdown: {type: values, field: name, size: 10}
          metrics: [{aggregation: count, label: Failures}]
      - id: organization-events
        title: Organization events
        size: {w: 48, h: 16}
        # A table, not the saved search: the compiler names a search panel's reference in a way
        # that Kibana 8 cannot resolve.
        lens:
          type: datatable
          data_view: TRAIL-events
          query: {kql: "type: organization"}
          breakdowns:
            - {type: values, field: organization, size: 10, label: Organization}
            - {type: values, field: name, size: 20, label: Action}
            - {type: values, field: user, size: 5, label: User}
          metrics: [{aggregation: count, label: Events}]
