import { authorization, endRefusedSession } from "../session/session.ts";
import type { PageFragment, TypedDocumentString } from "./generated.ts";
import { parseExact } from "./json.ts";

interface ReplyError {
  message: string;
  extensions?: { code?: string; position?: number };
}

export interface Reply<T> {
  data?: T | null;
  errors?: readonly ReplyError[];
}

export class ApiError extends Error {
  /** The gateway's code, or UNREACHABLE where it gave no answer. */
  readonly code: string;
  /** Where a search went wrong, in characters from 1. */
  readonly position?: number;
  /** The error as the reply had it. */
  readonly reported: ReplyError;

  constructor(reported: ReplyError) {
    super(reported.message);
    this.code = reported.extensions?.code ?? "";
    this.position = reported.extensions?.position;
    this.reported = reported;
  }
}

export const unreachable = (message = "The gateway did not answer.") =>
  new ApiError({ message, extensions: { code: "UNREACHABLE" } });

/** Whether the same request may work in a moment. */
export const isPassing = (error: unknown) =>
  error instanceof ApiError && ["UNREACHABLE", "UNAVAILABLE", "RATE_LIMITED"].includes(error.code);

/** Fetches with the session's token unless the request has its own, and throws the cause of any refusal. */
export async function send(address: string, request: RequestInit): Promise<Response> {
  const headers = new Headers(request.headers);
  const credentials = headers.get("Authorization") ?? (await authorization());
  headers.set("Authorization", credentials);
  const response = await fetch(address, { ...request, headers }).catch((error: unknown) => {
    throw request.signal?.aborted ? error : unreachable();
  });
  if (response.ok) return response;
  const reply = (await response.json().catch(() => null)) as Reply<never> | null;
  const cause = reply?.errors?.[0];
  if (!cause) throw unreachable(`The server answered with status ${response.status}.`);
  if (cause.extensions?.code === "UNAUTHENTICATED") endRefusedSession(credentials, cause.message);
  throw new ApiError(cause);
}

/** A reserved field leaves the rest of a reply standing: reservedFields tells of it. Any other error fails it all. */
export function unwrap<T>({ data, errors = [] }: Reply<T>): T {
  const failure = errors.find((error) => !data || error.extensions?.code !== "FORBIDDEN");
  if (failure) throw new ApiError(failure);
  if (!data) throw unreachable("The gateway's answer was empty.");
  return data;
}

export async function post(body: object, signal?: AbortSignal, headers?: object): Promise<unknown> {
  const response = await send("/graphql", {
    method: "POST",
    headers: { "Content-Type": "application/json", Accept: "application/graphql-response+json", ...headers },
    body: JSON.stringify(body),
    signal,
  });
  try {
    return parseExact(await response.text());
  } catch {
    throw unreachable("The gateway's answer was cut short.");
  }
}

export async function ask<Result, Variables>(
  document: TypedDocumentString<Result, Variables>,
  variables: NoInfer<Variables>,
  signal?: AbortSignal,
  headers?: object,
): Promise<Result> {
  return unwrap((await post({ query: document.toString(), variables }, signal, headers)) as Reply<Result>);
}

/** The options that make useInfiniteQuery follow a connection's cursors. */
export const paging = {
  initialPageParam: null as string | null,
  getNextPageParam: (page: { pageInfo: PageFragment } | null) =>
    page?.pageInfo.hasNextPage ? page.pageInfo.endCursor : undefined,
};
