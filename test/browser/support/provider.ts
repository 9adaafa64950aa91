// An OpenID provider on loopback: the oidc-provider library, behind a login page with two links.
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import Provider from "oidc-provider";

export const clientId = "trailkeep-console";
export const login = "sso-user@example.com";

/** It refuses a code flow without PKCE, a wrong verifier, and a refresh token's second use. */
export async function startProvider(consoleOrigin: string) {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" });
  const hour = 3600;
  const provider = new Provider(issuer, {
    clients: [
      {
        client_id: clientId,
        redirect_uris: [`${consoleOrigin}/`],
        token_endpoint_auth_method: "none",
        grant_types: ["authorization_code", "refresh_token"],
      },
    ],
    jwks: { keys: [key] },
    cookies: { keys: [randomUUID()] },
    pkce: { required: () => true },
    features: { devInteractions: { enabled: false } },
    claims: { openid: ["sub"], email: ["email", "email_verified"], profile: ["groups"] },
    conformIdTokenClaims: false,
    clientBasedCORS: (_, origin) => origin === consoleOrigin,
    issueRefreshToken: () => true,
    ttl: { AccessToken: hour, IdToken: hour, RefreshToken: hour, Grant: hour, Session: hour, Interaction: hour },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({ sub, email: login, email_verified: true, groups: ["checkout-readers"] }),
    }),
  });

  /** The parameters of each request for tokens that was granted. */
  const grants: Record<string, string>[] = [];
  provider.on("grant.success", (context) => grants.push(context.oidc.params));

  const serveProvider = provider.callback();
  server.on("request", async (request, response) => {
    const { pathname, search } = new URL(request.url!, issuer);
    if (!pathname.startsWith("/interaction/")) return serveProvider(request, response);
    if (search === "?refuse")
      return provider.interactionFinished(request, response, {
        error: "access_denied",
        error_description: "the visitor declined",
      });
    if (search === "?accept") {
      const grant = new provider.Grant({ accountId: "user-1", clientId });
      grant.addOIDCScope("openid profile email");
      return provider.interactionFinished(request, response, {
        login: { accountId: "user-1" },
        consent: { grantId: await grant.save() },
      });
    }
    response
      .writeHead(200, { "Content-Type": "text/html" })
      .end('<a href="?accept">Accept</a> <a href="?refuse">Refuse</a>');
  });
  return { issuer, grants, stop: () => void server.close().closeAllConnections() };
}
