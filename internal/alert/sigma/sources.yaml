# How Sigma's log sources and field names stand in the formats that we read. source.go says what each
# key means. A rule is compiled once for each entry that its log source fits.

- product: aws
  services: [cloudtrail]
  format: cloudtrail
  fields:
    status: field:outcome
    src_ip: sourceIPAddress
  documents: [requestParameters, responseElements, additionalEventData, serviceEventDetails]
  missing: [src_country]

- product: gcp
  services: [gcp.audit]
  format: google-cloud
  optional_prefix: data.
  fields:
    gcp.audit.method_name: protoPayload.methodName
    gcp.audit.service_name: protoPayload.serviceName
    gcp.audit.resource_name: protoPayload.resourceName
    protoPayload.resource.type: resource.type
  documents: [protoPayload.request, protoPayload.response, protoPayload.serviceData]
  missing: [protoPayload.logName]

# Google Workspace, as Cloud Logging has it and as the Reports API does. Its parameters are a list of
# names and values, so a rule's setting_name or new_value is compared with each value in the list.
- product: gcp
  services: [google_workspace.admin]
  format: google-cloud
  only: protoPayload.serviceName:admin.googleapis.com
  fields: &workspaceInCloudLogging
    eventService: protoPayload.serviceName
    eventName: protoPayload.metadata.event.eventName
    setting_name: protoPayload.metadata.event.parameter.value
    new_value: protoPayload.metadata.event.parameter.value
- product: gcp
  services: [google_workspace.login]
  format: google-cloud
  only: protoPayload.serviceName:login.googleapis.com
  fields: *workspaceInCloudLogging
- product: gcp
  services: [google_workspace.admin]
  format: google-workspace
  only: id.applicationName:admin
  constants: {eventService: admin.googleapis.com, protoPayload.serviceName: admin.googleapis.com}
  fields: &workspaceInReports
    eventName: events.name
    protoPayload.metadata.event.eventName: events.name
    setting_name: events.parameters.value
    new_value: events.parameters.value
- product: gcp
  services: [google_workspace.login]
  format: google-workspace
  only: id.applicationName:login
  constants: {eventService: login.googleapis.com, protoPayload.serviceName: login.googleapis.com}
  fields: *workspaceInReports

# Azure has three shapes: those of a diagnostic setting, of its APIs, and of Log Analytics.
- product: azure
  services: [activitylogs]
  format: azure-activity
  fields:
    operationName: &operation operationName operationName.value OperationNameValue
    OperationNameValue: *operation
    CategoryValue: CategoryValue category category.value properties.eventCategory
    ResourceProviderValue: ResourceProviderValue resourceProviderName.value
  documents: [properties.requestbody, properties.responseBody]
- product: azure
  services: [auditlogs]
  format: azure-audit
  within: properties
  fields:
    message: &activity operationName activityDisplayName
    operationName: *activity
    activityType: *activity
    status: field:outcome resultReason
    failure_status_reason: resultReason
    additionalDetails.additionalInfo: additionalDetails.value
  documents: [targetResources, initiatedBy, additionalDetails]
  missing: [ConsentContext.IsAdminConsent, Target]
- product: azure
  services: [signinlogs]
  format: azure-signin
  within: properties
  fields:
    resultType: resultType status.errorCode
    resultDescription: resultDescription status.failureReason
    status: field:outcome status.failureReason status.additionalDetails
    callerIpAddress: callerIpAddress ipAddress
    clientApp: clientAppUsed
    username: userPrincipalName
  missing: [message, ActivityDetails]

- product: m365
  services: [audit]
  format: microsoft-365
  fields:
    RequestType: ExtendedProperties.Value
  documents: [Parameters, OperationProperties, ModifiedProperties, ExtendedProperties]
- product: m365
  services: [exchange, threat_management, threat_detection]
  format: microsoft-365
  fields:
    eventSource: Workload
    eventName: Operation Name
    status: field:outcome
  documents: [Parameters]
  missing: [Payload]

- product: kubernetes
  services: [audit]
  format: kubernetes
  fields:
    apiGroup: objectRef.apiGroup
    hostPath: requestObject.spec.volumes.hostPath
    capabilities: requestObject.spec.containers.securityContext.capabilities
  documents: [requestObject, responseObject, requestURI]

- {product: okta, services: [okta], format: okta, documents: [debugContext.debugData]}
- {product: github, services: [audit], format: github}
- {product: bitbucket, services: [audit], format: atlassian}
