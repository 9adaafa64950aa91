import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, test } from "node:test";
import Provider from "oidc-provider";
import { eventually, examples, startGateway } from "./gateway.js";

const newKey = (kid, type = "rsa") => ({
  ...generateKeyPairSync(type, { modulusLength: 2048, namedCurve: "P-256" }).privateKey.export({ format: "jwk" }), kid,
});

/** A provider on loopback, whose keys can be changed and which can be switched off. */
async function startProvider() {
  let handler;
  const state = { down: false, next: {} };
  const server = createServer((request, response) => (state.down ? response.writeHead(503).end() : handler(request, response)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  after(() => server.close().closeAllConnections());
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const useKey = (key) => {
    const alg = key.kty === "EC" ? "ES256" : "RS256";
    handler = new Provider(issuer, {
      jwks: { keys: [key] },
      cookies: { keys: ["unused"] },
      clients: [{ client_id: "app", client_secret: "secret", grant_types: ["client_credentials"], redirect_uris: [], response_types: [], id_token_signed_response_alg: alg }],
      ttl: { ClientCredentials: () => state.next.ttl },
      extraTokenClaims: () => state.next.claims,
      features: {
        devInteractions: { enabled: false },
        clientCredentials: { enabled: true },
        resourceIndicators: {
          defaultResource: () => "urn:trailkeep",
          getResourceServerInfo: () => ({ scope: "", audience: state.next.audience, accessTokenFormat: "jwt", jwt: { sign: { alg } } }),
        },
      },
    }).callback();
  };
  const token = async (groups, { audience = "trailkeep", ttl = 600 } = {}) => {
    state.next = { audience, ttl, claims: { groups, email: "lee@example.com", email_verified: true, preferred_username: "lee" } };
    const response = await fetch(`${issuer}/token`, {
      method: "POST", headers: { authorization: `Basic ${btoa("app:secret")}` }, body: new URLSearchParams({ grant_type: "client_credentials" }),
    });
    const body = await response.json();
    assert.ok(body.access_token, JSON.stringify(body));
    return body.access_token;
  };
  return { issuer, state, useKey, token };
}

const provider = await startProvider();
const firstKey = newKey("first");
provider.useKey(firstKey);
const keycloak = examples("access.md", "yaml trail").find((block) => block.startsWith("oidc:"));
const gateway = await startGateway(keycloak.replace(/issuer: .*/, `issuer: ${provider.issuer}`));

const readers = ["/acme/projects/web/readers"];
const refusal = async (token) => {
  const { errors } = await gateway.ask(token, "{ viewer { login } }");
  return errors ? `${errors[0].extensions.code}: ${errors[0].message}` : "accepted";
};

test("the gateway starts without its provider, and finds it later", async () => {
  const token = await provider.token(readers);
  provider.state.down = true;
  assert.match(await refusal(token), /^UNAVAILABLE/);
  assert.equal(await refusal(gateway.token()), "accepted");
  provider.state.down = false;
  assert.equal(await refusal(token), "accepted");
});

test("groups become an organization and roles", async () => {
  gateway.append({ event_name: "in web" }, { event_name: "in db", project_id: "db" });
  const query = '{ viewer { login organization organizationRole projects { id role } } events(filter: {types: PROJECT}) { totalCount } }';
  const auditor = await provider.token(["/acme/auditors"]);
  await eventually(async () => (await gateway.ask(auditor, query)).data.events.totalCount === 2);
  const viewer = (organization, organizationRole, projects) => ({ login: "lee@example.com", organization, organizationRole, projects });
  for (const [groups, expected, totalCount] of [
    [[...readers, "/acme/projects/web/admins", "/lunch"], viewer("acme", null, [{ id: "web", role: "ADMIN" }]), 1],
    [["/acme/admins", "/acme/projects/*/readers"], viewer("acme", "ADMIN", []), 0],
    [["/other/auditors"], viewer("other", "VIEWER", [{ id: "*", role: "READER" }]), 0],
  ]) {
    assert.deepEqual(await gateway.ask(await provider.token(groups), query), { data: { viewer: expected, events: { totalCount } } });
  }
});

test("a token for another audience, of another issuer, expired or altered is refused", async () => {
  assert.match(await refusal(await provider.token(readers, { audience: "wiki" })), /^UNAUTHENTICATED.*audience/);
  assert.match(await refusal(await provider.token(["/lunch"])), /^UNAUTHENTICATED.*organization/);
  assert.match(await refusal(await provider.token(["/acme/admins", "/other/admins"])), /^UNAUTHENTICATED.*several/);

  const twin = await startProvider();
  twin.useKey(firstKey);
  assert.match(await refusal(await twin.token(readers)), /^UNAUTHENTICATED.*issuer/);

  const [header, , signature] = (await provider.token(readers)).split(".");
  const [, claims] = (await provider.token(["/acme/admins"])).split(".");
  assert.match(await refusal([header, claims, signature].join(".")), /^UNAUTHENTICATED/);
  assert.match(await refusal([Buffer.from('{"alg":"none"}').toString("base64url"), claims, ""].join(".")), /^UNAUTHENTICATED/);

  const brief = await provider.token(readers, { ttl: 1 });
  await eventually(async () => /^UNAUTHENTICATED.*expired/.test(await refusal(brief)));
});

test("a new key is taken up, a withdrawn one is dropped, and a known one outlasts the provider", async () => {
  const before = await provider.token(readers);
  provider.useKey(newKey("second", "ec"));
  const since = await provider.token(readers);
  assert.equal(await refusal(since), "accepted");
  assert.match(await refusal(before), /^UNAUTHENTICATED.*does not list/);
  provider.state.down = true;
  assert.equal(await refusal(since), "accepted");
});
