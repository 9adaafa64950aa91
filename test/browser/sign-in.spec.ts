import { writeFileSync } from "node:fs";
import { demoOrigin, hour } from "./support/demo.ts";
import { expect, test } from "./support/fixtures.ts";
import { clientId, login, startProvider } from "./support/provider.ts";

test("trail serve takes a pasted token, and has no demo door", async ({ ui, page, context, server }) => {
  await server.start();
  await page.goto(`${server.origin}/?q=user:kim#demo=anything`);
  await expect(page.getByRole("alert")).toContainText("This demo link does not work here");
  await expect(page.getByText("trail token --user")).toBeVisible();
  await ui.signIn(server.token("--org-role", "admin").slice(0, -8));
  await expect(page.getByRole("alert")).toContainText(/token/i);

  const token = server.token("--org-role", "admin");
  await ui.signIn(` Bearer ${token.slice(0, 40)} ${token.slice(40)} `);
  await expect(ui.search).toHaveValue("user:kim");
  await expect(page.getByLabel("View as")).toHaveCount(0);
  await page.reload();
  await expect(ui.button(/^Account/)).toContainText("admin@example.com");
  expect(JSON.stringify(await context.storageState()) + page.url()).not.toContain(token);

  await test.step("signing out ends the session in every tab", async () => {
    const other = await context.newPage();
    await other.goto(server.origin);
    await other.getByRole("button", { name: /^Account/ }).click();
    await other.getByRole("button", { name: "Sign out" }).click();
    await expect(ui.heading("Sign in")).toBeVisible();
    expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
  });
});

test("a token that the gateway no longer takes leads back to the sign-in, with the view kept", async ({
  ui,
  page,
  server,
}) => {
  await server.start();
  await page.goto(server.origin);
  await ui.signIn(server.token("--org-role", "viewer"));
  await expect(ui.heading("No events in this time range")).toBeVisible();
  await server.stop();
  const signing_key_file = `${server.log}.key`;
  writeFileSync(signing_key_file, "another key, which is long enough to sign with");
  await server.start({ signing_key_file });
  await ui.button("Search all time").click();
  await expect(page.getByRole("alert")).toContainText("You were signed out");
  expect(ui.parameter("range")).toBe("all");
});

test("a wrong demo link says where to find the right one", async ({ page }) => {
  await page.goto(`${demoOrigin()}/#demo=stale`);
  await expect(page.getByRole("alert")).toContainText("Open the one that trail demo printed");
});

test("single sign-on runs the code flow with PKCE, and renews its token", async ({ ui, page, server, watch }) => {
  // The provider has to know the console's address, and the server the provider's.
  await server.start();
  await server.stop();
  const provider = await startProvider(server.origin);
  try {
    watch.allowed.add(provider.issuer);
    const events = ["checkout", "billing"].map((id) =>
      JSON.stringify({ event_name: `In ${id}`, project_id: id, event_time: new Date() }),
    );
    writeFileSync(server.log, events.join("\n") + "\n");
    const grants = [{ value: "{project}-readers", role: "project-reader" }];
    await server.start({ oidc: { issuer: provider.issuer, client_id: clientId, grants } });
    await page.goto(`${server.origin}/?q=name:In*&live=1`);
    const signOn = ui.button("Continue with single sign-on");
    await expect(signOn).toBeVisible();
    expect(await ui.findings()).toEqual([]);

    await signOn.click();
    await page.getByRole("link", { name: "Refuse" }).click();
    await expect(page.getByRole("alert")).toContainText("the visitor declined");

    await signOn.click();
    await page.getByRole("link", { name: "Accept" }).click();
    await expect(ui.button(/^Account/)).toContainText(login);
    await expect(ui.names).toHaveText(["In checkout"]);
    expect(page.url()).toBe(`${server.origin}/?q=name:In*&live=1`);
    expect(provider.grants).toMatchObject([
      { grant_type: "authorization_code", code_verifier: expect.stringMatching(/^.{43,}$/) },
    ]);

    await page.clock.setSystemTime(Date.now() + 0.9 * hour);
    await ui.find("project:checkout");
    await expect
      .poll(() => provider.grants.map((grant) => grant.grant_type))
      .toEqual(["authorization_code", "refresh_token"]);
    await ui.settled();
    await expect(ui.names).toHaveText(["In checkout"]);

    await page.goto(`${server.origin}/?code=stray&state=stray`);
    await expect(page.getByRole("alert")).toContainText("it was not started in this tab");
  } finally {
    provider.stop();
  }
});
