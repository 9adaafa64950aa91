import { QueryClient, QueryClientProvider, useQuery } from "@tanstack/react-query";
import { useEffect, useState } from "react";
import { ask, isPassing } from "../api/client.ts";
import { ViewerDocument } from "../api/generated.ts";
import { keepsDigits } from "../api/json.ts";
import { AlertsPage } from "../alerts/AlertsPage.tsx";
import { EventsPage } from "../events/EventsPage.tsx";
import { NoRole } from "../events/NoEvents.tsx";
import { HealthPage } from "../health/HealthPage.tsx";
import { currentSession, signOut } from "../session/session.ts";
import { hasRole, useViewer, ViewerContext } from "../session/viewer.ts";
import { Failure, Loading } from "../ui/states.tsx";
import { titleCase } from "../ui/text.ts";
import { useView } from "../view/view.ts";
import { Header } from "./Header.tsx";
import { MissingClaims } from "./MissingClaims.tsx";
import { Opened } from "./Opened.tsx";

// Each read is recorded in the trail, so nothing is fetched again unless the visitor asks.
const createClient = () =>
  new QueryClient({
    defaultOptions: {
      queries: {
        staleTime: Infinity,
        gcTime: 30_000,
        networkMode: "always",
        structuralSharing: false,
        retry: (failures, error) => failures < 1 && isPassing(error),
      },
    },
  });

export function App() {
  const [client] = useState(createClient);
  return (
    <QueryClientProvider client={client}>
      <Pages />
    </QueryClientProvider>
  );
}

function Pages() {
  const { page, query } = useView();
  const {
    data: viewer,
    error,
    refetch,
  } = useQuery({
    queryKey: ["viewer"],
    queryFn: async ({ signal }) => (await ask(ViewerDocument, {}, signal)).viewer,
  });
  useEffect(() => {
    document.title = `${page === "events" ? query || "Events" : titleCase(page)} · Trailkeep`;
  }, [page, query]);

  if (!viewer) {
    const leave = (
      <button type="button" className="link" onClick={signOut}>
        Sign out
      </button>
    );
    return (
      <main>
        {error ? (
          <Failure error={error} retry={refetch}>
            {leave}
          </Failure>
        ) : (
          <Loading what="the console" />
        )}
      </main>
    );
  }
  const secret = currentSession()?.opened;
  return (
    <ViewerContext value={viewer}>
      <Header />
      <MissingClaims />
      {!keepsDigits && (
        <p className="remark">
          This browser rounds numbers of more than 15 digits. Raw JSON and exports keep them exact.
        </p>
      )}
      {secret ? (
        <Opened secret={secret}>
          <Page />
        </Opened>
      ) : (
        <Page />
      )}
    </ViewerContext>
  );
}

function Page() {
  const { page } = useView();
  const viewer = useViewer();
  if (page === "health") return <HealthPage />;
  if (hasRole(viewer)) return page === "alerts" ? <AlertsPage /> : <EventsPage />;
  return (
    <main>
      <h1 className="unseen">Events</h1>
      <NoRole />
    </main>
  );
}
