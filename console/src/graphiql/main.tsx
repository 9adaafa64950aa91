import { setNonce } from "get-nonce";
import { GraphiQL, type GraphiQLProps } from "graphiql";
import "graphiql/style.css";
import { getOperationAST, parse } from "graphql";
import { createRoot } from "react-dom/client";
import { post } from "../api/client.ts";
import { streams } from "../api/stream.ts";
import { restoreSession } from "../session/session.ts";
import { Gate } from "../shell/Gate.tsx";
import { Brand } from "../shell/Header.tsx";
import "../styles/graphiql.css";
import { theme } from "../view/theme.ts";

const firstQuery = `# Requests carry your console session's token. Ctrl+Enter runs, Ctrl+Space completes.
query RecentFailures {
  events(filter: { query: "outcome:failure since:7d" }, first: 5) {
    totalCount
    nodes {
      time
      name
      user { login }
      resource { type name }
    }
  }
}
`;

type Fetcher = GraphiQLProps["fetcher"];

function isSubscription({ query, operationName }: Parameters<Fetcher>[0]): boolean {
  try {
    return getOperationAST(parse(query), operationName)?.operation === "subscription";
  } catch {
    return false; // The gateway says what is wrong with it.
  }
}

const fetcher: Fetcher = (request, options) =>
  (isSubscription(request)
    ? streams.iterate({ ...request, operationName: request.operationName ?? undefined })
    : post(request, undefined, options?.headers)) as ReturnType<Fetcher>;

setNonce(document.querySelector<HTMLElement>("meta[name=style-nonce]")?.nonce ?? "");
await restoreSession();
createRoot(document.getElementById("root") as HTMLElement).render(
  <Gate>
    <GraphiQL fetcher={fetcher} defaultQuery={firstQuery} forcedTheme={theme.get()} showPersistHeadersSettings={false}>
      <GraphiQL.Logo>
        <a href="/" title="Back to the console">
          <Brand />
        </a>
      </GraphiQL.Logo>
    </GraphiQL>
  </Gate>,
);
