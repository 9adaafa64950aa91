import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { buildClientSchema, buildSchema, findBreakingChanges, getIntrospectionQuery, isInputObjectType, isEnumType, validateSchema } from "graphql";
import { serverAudits } from "graphql-http";
import { createClient as createSSEClient } from "graphql-sse";
import { createClient as createWSClient } from "graphql-ws";
import WebSocket from "ws";
import { startGateway } from "./gateway.js";

const gateway = await startGateway();
const token = gateway.token();
const url = `${gateway.url}/graphql`;

test("the graphql-http audit suite passes", async (t) => {
  const fetchFn = (target, init = {}) => fetch(target, { ...init, headers: { ...init.headers, authorization: `Bearer ${token}` } });
  const passed = {};
  const failed = [];
  for (const audit of serverAudits({ url, fetchFn })) {
    const { status, name, reason } = await audit.fn();
    const level = name.split(" ")[0];
    if (status === "ok") passed[level] = (passed[level] ?? 0) + 1;
    else failed.push(`${name}: ${reason}`);
  }
  t.diagnostic(JSON.stringify(passed));
  assert.deepEqual(failed, []);
  assert.ok(passed.MUST > 0 && passed.SHOULD > 0);
});

test("introspection gives the schema file, with a description on everything", async () => {
  const everything = { specifiedByUrl: true, directiveIsRepeatable: true, schemaDescription: true, inputValueDeprecation: true, oneOf: true };
  const { data, errors } = await gateway.ask(token, getIntrospectionQuery(everything));
  assert.equal(errors, undefined);
  const served = buildClientSchema(data);
  const written = buildSchema(readFileSync(new URL("../../schema.graphqls", import.meta.url), "utf8"));
  assert.deepEqual([...validateSchema(served), ...findBreakingChanges(written, served)], []);
  for (const type of Object.values(served.getTypeMap()).filter(({ name }) => !name.startsWith("__"))) {
    const members = isEnumType(type) ? type.getValues() : Object.values(type.getFields?.() ?? {});
    const parts = [type, ...members, ...(isInputObjectType(type) ? [] : members.flatMap((member) => member.args ?? []))];
    assert.deepEqual(parts.filter((part) => !part.description).map((part) => `${type.name} ${part.name}`), []);
  }
});

const clients = {
  "graphql-ws": (bearer) =>
    createWSClient({ url: url.replace("http", "ws"), webSocketImpl: WebSocket, retryAttempts: 0, connectionParams: { authorization: `Bearer ${bearer}` } }),
  "graphql-sse": (bearer) => createSSEClient({ url, retryAttempts: 0, headers: { authorization: `Bearer ${bearer}` } }),
};

/** Gives the results, where an operation's final errors are one too: graphql-ws throws those. */
async function results(client, query) {
  const all = [];
  try {
    for await (const result of client.iterate({ query })) all.push(result);
  } catch (errors) {
    if (!Array.isArray(errors)) throw errors;
    all.push({ errors });
  }
  return all;
}

const codes = (all) => all.map((result) => result.errors?.[0].extensions.code);

for (const [name, connect] of Object.entries(clients)) {
  test(`${name} queries, subscribes and unsubscribes`, async () => {
    const client = connect(token);
    assert.deepEqual(await results(client, "{ viewer { login } }"), [{ data: { viewer: { login: "kim@example.com" } } }]);
    assert.deepEqual(codes(await results(client, "{ nope }")), ["BAD_USER_INPUT"]);
    assert.deepEqual(codes(await results(client, 'subscription { events(filter: {query: "("}) { id } }')), ["BAD_USER_INPUT"]);

    const live = client.iterate({ query: `subscription { events(filter: {services: "${name}"}) { name } }` });
    await gateway.subscriptions(1);
    gateway.append({ event_name: "hidden", event_source: name, project_id: "other" },
      { event_name: "삭제\nheld", event_source: name, event_time: new Date(Date.now() - 3_600_000) });
    assert.deepEqual((await live.next()).value, { data: { events: { name: "삭제\nheld" } } });
    await live.return();
    await gateway.subscriptions(0);
    await client.dispose();
  });

  test(`${name} is told when its token expires, and is refused with a bad one`, async () => {
    const query = 'subscription { events(filter: {names: "none"}) { id } }';
    assert.deepEqual(codes(await results(connect(gateway.token("--ttl", "5s")), query)), ["UNAUTHENTICATED"]);
    await assert.rejects(results(connect("bad"), query), (failure) => failure.code === 4403 || failure.response?.status === 401);
  });
}
