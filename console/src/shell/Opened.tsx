// The console under trail open: it shows the time that the events span, and tells how the loading goes.
import { useQuery } from "@tanstack/react-query";
import { useEffect, useState, type ReactNode } from "react";
import { fetchOpened, type OpenedOrganization } from "../session/opened.ts";
import { setSession } from "../session/session.ts";
import { useViewer } from "../session/viewer.ts";
import { Failure, Loading } from "../ui/states.tsx";
import { minute } from "../view/time.ts";
import { refreshView, setLoadedSpan, type Span } from "../view/view.ts";
import { ViewLink } from "../view/ViewLink.tsx";

const pollTime = 500;
const number = new Intl.NumberFormat("en");

function spanOf({ first, last }: OpenedOrganization): Span | undefined {
  if (!first || !last) return undefined;
  const floor = (time: string) => Math.floor(Date.parse(time) / minute) * minute;
  return { from: floor(first), to: floor(last) + minute };
}

export function Opened({ secret, children }: { secret: string; children: ReactNode }) {
  const { organization } = useViewer();
  const { data, error, refetch } = useQuery({
    queryKey: ["opened"],
    queryFn: ({ signal }) => fetchOpened(secret, signal),
    refetchInterval: (query) => query.state.data?.loading !== false && pollTime,
  });
  const [ready, setReady] = useState(false);
  const own = data?.organizations.find(({ name }) => name === organization);
  const signInTo = ({ token }: OpenedOrganization) => setSession({ token, opened: secret });

  // An archive's organizations are not known until its first events are in.
  const better = own ? undefined : data?.organizations[0];
  useEffect(() => better && setSession({ token: better.token, opened: secret }), [better, secret]);
  useEffect(() => own && setLoadedSpan(spanOf(own)), [own]);
  // The list is fetched for the first events and for all of them. In between, it would move under its reader.
  const stage = own && (data?.loading === false ? "all" : own.events > 0 && "some");
  useEffect(() => {
    if (!stage) return;
    refreshView();
    // oxlint-disable-next-line react/set-state-in-effect -- the pages must not ask before the span is set
    setReady(true);
  }, [stage]);

  if (!data || !own || !ready) {
    return <main>{error ? <Failure error={error} retry={refetch} /> : <Loading what="the logs" />}</main>;
  }
  const { loading, percent, rejected, faults, organizations } = data;
  return (
    <>
      {(loading || rejected > 0 || faults > 0 || organizations.length > 1) && (
        <p className="remark opened">
          {organizations.length > 1 && (
            <label>
              Organization{" "}
              <select
                value={organization}
                onChange={({ target }) => signInTo(organizations[target.selectedIndex] ?? own)}
              >
                {organizations.map(({ name }) => (
                  <option key={name}>{name}</option>
                ))}
              </select>
            </label>
          )}
          {loading && (
            <span>
              Still loading: {number.format(own.events)} events so far{percent >= 0 && `, ${percent}%`}.{" "}
              <button type="button" className="link" onClick={refreshView}>
                Search them now
              </button>
            </span>
          )}
          {rejected > 0 && (
            <ViewLink to={{ page: "health" }}>Texts that are no event: {number.format(rejected)}</ViewLink>
          )}
          {faults > 0 && <span className="bad">Some sources could not be read to their end: see the terminal.</span>}
        </p>
      )}
      {children}
    </>
  );
}
