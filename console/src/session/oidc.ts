// The authorization code flow with PKCE, for a public client.
import * as oauth from "oauth4webapi";
import { recall, remember } from "./storage.ts";

export interface Provider {
  issuer: string;
  clientId: string;
  scope: string;
  audience: string;
  authorizationEndpoint?: string;
  tokenEndpoint?: string;
  algorithms?: string[];
  unavailable?: boolean;
}

export interface Tokens {
  token: string;
  refreshToken?: string;
  /** When to renew the token, in milliseconds by this browser's clock. */
  renewAt?: number;
}

interface Attempt {
  state: string;
  nonce: string;
  verifier: string;
  returnTo: string;
}

export async function fetchProvider(): Promise<Provider | null> {
  const response = await fetch("/assets/sign-in.json");
  if (!response.ok) throw new Error(`the server answered with status ${response.status}`);
  return ((await response.json()) as { oidc: Provider | null }).oidc;
}

const redirectUri = () => `${location.origin}/`;

export async function leaveForProvider(provider: Provider): Promise<void> {
  if (!isSecureContext) throw new Error("Single sign-on needs the console to be served over HTTPS.");
  const attempt: Attempt = {
    state: oauth.generateRandomState(),
    nonce: oauth.generateRandomNonce(),
    verifier: oauth.generateRandomCodeVerifier(),
    returnTo: location.href,
  };
  remember("sessionStorage", "attempt", attempt);
  const address = new URL(provider.authorizationEndpoint ?? "");
  const parameters = {
    response_type: "code",
    client_id: provider.clientId,
    redirect_uri: redirectUri(),
    scope: provider.scope,
    state: attempt.state,
    nonce: attempt.nonce,
    code_challenge: await oauth.calculatePKCECodeChallenge(attempt.verifier),
    code_challenge_method: "S256",
  };
  for (const [name, value] of Object.entries(parameters)) address.searchParams.set(name, value);
  location.assign(address);
}

export function isProviderReply(parameters: URLSearchParams): boolean {
  return parameters.has("state") && (parameters.has("code") || parameters.has("error"));
}

/** Redeems the code in the address bar, and puts back the address from before the sign-in. */
export async function acceptProviderReply(): Promise<Tokens> {
  const reply = new URL(location.href);
  const attempt = recall<Attempt>("sessionStorage", "attempt");
  remember("sessionStorage", "attempt", null);
  history.replaceState(null, "", attempt?.returnTo ?? "/");
  if (!attempt) throw new Error("it was not started in this tab");

  const { server, client, options, audience } = await connect();
  const grant = oauth.validateAuthResponse(server, client, reply, attempt.state);
  const response = await oauth.authorizationCodeGrantRequest(
    server,
    client,
    oauth.None(),
    grant,
    redirectUri(),
    attempt.verifier,
    options,
  );
  const expected = { expectedNonce: attempt.nonce, requireIdToken: true };
  return chooseTokens(await oauth.processAuthorizationCodeResponse(server, client, response, expected), audience);
}

export async function renew(refreshToken: string): Promise<Tokens> {
  const { server, client, options, audience } = await connect();
  const response = await oauth.refreshTokenGrantRequest(server, client, oauth.None(), refreshToken, options);
  const tokens = chooseTokens(await oauth.processRefreshTokenResponse(server, client, response), audience);
  return { ...tokens, refreshToken: tokens.refreshToken ?? refreshToken };
}

export function explainFailure(error: unknown): string {
  if (error instanceof oauth.AuthorizationResponseError || error instanceof oauth.ResponseBodyError) {
    return `the provider answered “${error.error_description ?? error.error}”`;
  }
  if (error instanceof TypeError)
    return `the provider cannot be reached, or does not allow the origin ${location.origin}`;
  return error instanceof Error ? error.message : String(error);
}

async function connect() {
  const provider = await fetchProvider();
  if (!provider?.tokenEndpoint) throw new Error("the server cannot reach the provider");
  const server: oauth.AuthorizationServer = {
    issuer: provider.issuer,
    token_endpoint: provider.tokenEndpoint,
    id_token_signing_alg_values_supported: provider.algorithms,
  };
  // Whether an issuer may use plain HTTP is for the gateway's settings to decide.
  const options = { [oauth.allowInsecureRequests]: provider.issuer.startsWith("http:") };
  return { server, client: { client_id: provider.clientId }, options, audience: provider.audience };
}

/** Providers differ in which of their tokens is a JWT for the gateway's audience. */
function chooseTokens(result: oauth.TokenEndpointResponse, audience: string): Tokens {
  const addressed = [claimsOf(result.access_token).aud].flat().includes(audience);
  const token = addressed ? result.access_token : (result.id_token ?? result.access_token);
  const { iat, exp } = claimsOf(token);
  const renewAt = iat && exp ? Date.now() + (exp - iat) * 1000 * 0.8 : undefined;
  return { token, refreshToken: result.refresh_token, renewAt };
}

/** Reads without verifying, which is the gateway's job. */
function claimsOf(token: string): { aud?: string | string[]; iat?: number; exp?: number } {
  try {
    return JSON.parse(atob((token.split(".")[1] ?? "").replaceAll("-", "+").replaceAll("_", "/"))) as object;
  } catch {
    return {};
  }
}
