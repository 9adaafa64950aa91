import logo from "../icon.svg";
import { currentSession, setSession, signOut } from "../session/session.ts";
import { roleNames, useViewer } from "../session/viewer.ts";
import { Choice } from "../ui/buttons.tsx";
import { Icon } from "../ui/Icon.tsx";
import { Popover } from "../ui/Popover.tsx";
import { useSignal } from "../ui/signal.ts";
import { titleCase } from "../ui/text.ts";
import { chooseTheme, theme, themes } from "../view/theme.ts";
import { changeView, defaultRange, useView } from "../view/view.ts";
import { ViewLink } from "../view/ViewLink.tsx";

export const Brand = () => (
  <span className="brand">
    <img src={logo} alt="" />
    <span>Trailkeep</span>
  </span>
);

export function Header() {
  const { page, alert, query } = useView();
  // An alert's range of time goes with it.
  const noAlert = alert ? { alert: "", range: defaultRange(query) } : {};
  const viewer = useViewer();
  return (
    <header className="header">
      <Brand />
      <nav aria-label="Pages">
        <ViewLink to={{ page: "events", ...noAlert }} aria-current={page === "events" && "page"}>
          Events
        </ViewLink>
        <ViewLink to={{ page: "alerts", ...noAlert }} aria-current={page === "alerts" && "page"}>
          Alerts
        </ViewLink>
        {viewer.organizationRole === "ADMIN" && (
          <ViewLink to={{ page: "health", ...noAlert }} aria-current={page === "health" && "page"}>
            Health
          </ViewLink>
        )}
        <a href="/graphiql">GraphiQL</a>
      </nav>
      <Personas />
      <Popover
        label="Account"
        className="button quiet"
        button={
          <>
            <Icon name="user" />
            <span className="cut roomy">{viewer.login}</span>
          </>
        }
      >
        {() => <Account />}
      </Popover>
    </header>
  );
}

/** The demo's switch of roles. */
function Personas() {
  const session = currentSession();
  if (!session?.personas) return null;
  const { personas } = session;
  return (
    <label className="personas">
      <span className="badge">Demo</span>
      View as
      <select value={session.token} onChange={({ target }) => setSession({ token: target.value, personas })}>
        {personas.map(({ label, token }) => (
          <option key={label} value={token}>
            {label}
          </option>
        ))}
      </select>
    </label>
  );
}

const zones = [
  ["local", "Local"],
  ["utc", "UTC"],
] as const;
const themeOptions = themes.map((name) => [name, titleCase(name)] as const);

function Account() {
  const viewer = useViewer();
  const { zone } = useView();
  const roles = roleNames(viewer);
  return (
    <>
      <div className="popover-part">
        <p>
          <strong>{viewer.login}</strong>
          <br />
          <span className="muted">in {viewer.organization}</span>
        </p>
        <ul className="badges" aria-label="Roles">
          {(roles.length > 0 ? roles : ["No role"]).map((role) => (
            <li key={role} className="badge">
              {role}
            </li>
          ))}
        </ul>
      </div>
      <div className="popover-part">
        <div className="setting">
          Times
          <Choice
            label="Times"
            options={zones}
            value={zone}
            onChange={(choice) => changeView({ zone: choice }, "replace")}
          />
        </div>
        <div className="setting">
          Theme
          <Choice label="Theme" options={themeOptions} value={useSignal(theme)} onChange={chooseTheme} />
        </div>
      </div>
      <div className="menu">
        <a href="/assets/licenses.txt">Third-party licences</a>
        <button type="button" onClick={signOut}>
          Sign out
        </button>
      </div>
    </>
  );
}
