# The rules of --rules builtin. Vendors have no common names for their actions, so most queries list
# each vendor's. docs/rules.md says which logs each rule covers.

- id: failed-sign-ins
  title: Many failed sign-ins of one user
  description: Someone may be guessing this user's password.
  author: Trailkeep
  severity: medium
  query: &failedSignIn >
    outcome:failure user:* -name:*LoginProfile
    name:(*login* OR *logon* OR "Sign-in activity" OR "sign in" OR sign_in OR signin OR authenticate
    OR authentication_failed OR UserAuthentication OR CredentialVerification
    OR user.session.start OR user.authentication.*)
  group_by: user
  count: 10
  within: 10m

- id: password-spraying
  title: Failed sign-ins of many users from one address
  description: Someone may be trying a common password on every account.
  author: Trailkeep
  severity: high
  query: *failedSignIn
  except: -ip:*
  group_by: ip
  distinct: user
  count: 10
  within: 30m

- id: role-granted
  title: A role or a policy was granted
  description: Check that whoever got it should have it.
  author: Trailkeep
  severity: medium
  query: >
    -outcome:failure name:(Attach*Policy OR PutUserPolicy OR PutRolePolicy OR PutGroupPolicy OR AddUserToGroup
    OR *SetIamPolicy OR Microsoft.Authorization/roleAssignments/write OR "Add member to role"*
    OR ASSIGN_ROLE OR GRANT_ADMIN_PRIVILEGE OR user.account.privilege.grant OR group.privilege.grant
    OR org.update_member OR business.add_admin OR "create rolebindings" OR "create clusterrolebindings"
    OR grantRolesToUser OR created.role_assignment OR role_change_to_admin OR role_change_to_owner
    OR "Role Grant" OR "Role Assign" OR role.grant*)
  group_by: user

- id: access-key-created
  title: A lasting credential was created
  description: A key outlives the session that made it, and a change of password.
  author: Trailkeep
  severity: medium
  query: >
    -outcome:failure name:(CreateAccessKey OR CreateServiceSpecificCredential OR *.CreateServiceAccountKey
    OR "Add service principal credentials"* OR system.api_token.create OR public_key.create
    OR personal_access_token.access_granted OR "Personal access token created" OR personal_access_token_created
    OR API_key_created OR token_create OR create_apikey OR "Access Key Create" OR api_key.create*)
  group_by: user

- id: logging-turned-off
  title: Audit logging was turned off
  description: What happens next may not reach the trail.
  author: Trailkeep
  severity: high
  query: >
    -outcome:failure (name:(StopLogging OR DeleteTrail OR DeleteEventDataStore OR StopEventDataStoreIngestion
    OR DeleteFlowLogs OR StopConfigurationRecorder OR google.logging.*.DeleteSink
    OR Microsoft.Insights/diagnosticSettings/delete OR system.log_stream.lifecycle.deactivate
    OR system.log_stream.lifecycle.delete OR audit_log_streaming.destroy)
    OR name:Set-AdminAuditLogConfig Parameters.Name:UnifiedAuditLogIngestionEnabled Parameters.Value:False)
  group_by: user

- id: mfa-turned-off
  title: A second factor was turned off
  description: A password alone may now open the account.
  author: Trailkeep
  severity: medium
  query: >
    -outcome:failure name:(DeactivateMFADevice OR "Disable Strong Authentication"* OR 2sv_disable
    OR TURN_OFF_2_STEP_VERIFICATION OR user.mfa.factor.deactivate OR user.mfa.factor.reset_all
    OR *.disable_two_factor_requirement OR two_factor_authentication.disabled)
  group_by: user

- id: mass-deletion
  title: One user deleted many things
  description: This may be a script gone wrong, or sabotage.
  author: Trailkeep
  severity: high
  query: name:(*delete* OR *destroy* OR Terminate*) user:* -outcome:failure -is:read
  except: [channel:service, "user:system:*"]
  group_by: user
  count: 50
  within: 10m

- id: new-region
  title: A user changed something in a new region
  description: Stolen credentials are often used where nobody looks.
  author: Trailkeep
  severity: medium
  query: is:change region:* user:* -outcome:failure
  group_by: user
  first_seen: region
  learn: 7d

- id: many-actions-denied
  title: One user was denied many different actions
  description: Someone may be finding out what a stolen credential can do.
  author: Trailkeep
  severity: medium
  query: >
    outcome:failure user:* (errorCode:(*AccessDenied* OR *Unauthorized* OR Forbidden)
    OR protoPayload.status.code:7)
  group_by: user
  distinct: name
  count: 10
  within: 10m

- id: aws-root-used
  title: The root user of an AWS account was used
  description: No policy of the account limits it, and it is nobody's own.
  author: Trailkeep
  severity: high
  query: userIdentity.type:Root -userIdentity.invokedBy:* -channel:service

- id: trail-reads-refused
  title: Many reads of the trail were refused
  description: Someone asks for more than their token allows.
  author: Trailkeep
  severity: medium
  query: source:"trail serve" (name:"Request Refuse" OR error_code:FORBIDDEN)
  group_by: user
  count: 10
  within: 10m

- id: trail-reads-unrecorded
  title: Reads of the trail went unrecorded
  description: The gateway could not store its record of who read what.
  author: Trailkeep
  severity: high
  query: source:"trail serve" name:"Read Events Lose"

- id: trail-health
  title: The trail needs a person
  description: trail status names the problem and its remedy.
  author: Trailkeep
  severity: high
  query: source:"trail serve" name:"Health Problem"
  group_by: code
  fold: 24h

- id: source-silent
  title: A source has sent nothing for a day
  description: Its agent may be down, or its log may have moved.
  author: Trailkeep
  severity: low
  query: -source:"trail serve"
  group_by: source
  silence: 24h
