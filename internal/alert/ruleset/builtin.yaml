- id: trail-refused-requests
  title: Many requests to the trail were refused
  author: Trailkeep
  severity: medium
  query: source:"trail serve" service:Trailkeep outcome:failure
  group_by: user
  count: 10
  within: 10m
