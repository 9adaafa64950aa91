import { createClient } from "graphql-sse";
import { send } from "./client.ts";

/** Subscriptions over server-sent events. Its users decide whether to try again. */
export const streams = createClient({ url: "/graphql", fetchFn: send, retryAttempts: 0 });
